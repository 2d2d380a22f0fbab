//! A filter that offers several ways to link the two sides of a product, or to narrow a join.

use super::ranges::restrict;
use crate::base::Error;
use crate::model::TermRef;
use crate::model::vocabulary::XSD_BOOLEAN;
use crate::plan::Variables;
use crate::plan::logical::{Block, Element, Item, Lowering, conjuncts, variables_of};
use crate::sparql::algebra::{Expression, Function};

const MOST_BRANCHES: usize = 8;

/// An `||` is a union, where each branch can then be joined by one operand, or drop rows by it early.
pub fn comparisons_to_union(element: Element, block: &mut Block, lowering: &Lowering<'_, '_>) -> Result<(), Error> {
    if let Item::Filter(Expression::Or(operands), _) = &element.item
        && (2..=MOST_BRANCHES).contains(&operands.len())
        && !element.facts.volatile
        && element.facts.mentioned.is_subset(&block.facts.certain)
        && !block.elements.iter().any(|own| element.facts.mentioned.is_subset(&own.facts.certain))
        && block.is_repeatable()
        && operands.iter().all(|operand| variables_of(operand).mentioned.len() == 1 || links_two_parts(operand, block))
        && lowering.affords(operands.len() * (block.size() + element.size()))
    {
        let yes = Expression::Constant(TermRef::typed("true", XSD_BOOLEAN).into());
        // The `!` is inside, since it is what fails on a term that has no truth value, such as an IRI.
        let fails = |test: &Expression| Expression::Coalesce(vec![Expression::Not(test.clone().into()), yes.clone()]);
        let branch = |(at, operand): (usize, &Expression)| {
            // A solution that an earlier branch has is not given again.
            let conditions = std::iter::once(operand.clone()).chain(operands[..at].iter().map(fails));
            let mut branch = block.clone();
            for test in conditions.flat_map(|condition| conjuncts(condition, true)) {
                let mut filter = Item::Filter(test, None).into();
                restrict(&mut filter, lowering);
                branch.push(filter);
            }
            branch
        };
        *block = Block::from_iter([Item::Union(operands.iter().enumerate().map(branch).collect())]);
    } else {
        block.push(element);
    }
    Ok(())
}

/// Whether it is a comparison whose variables no chain of the block's patterns connects.
fn links_two_parts(condition: &Expression, block: &Block) -> bool {
    let read = variables_of(condition).mentioned;
    let compares = matches!(
        condition,
        Expression::Compare(..)
            | Expression::SameTerm(..)
            | Expression::Call(Function::StrStarts | Function::StrEnds | Function::Contains, _)
    );
    let (true, Some(first)) = (compares, read.iter().next()) else { return false };
    let mut connected = Variables::default().with(first);
    let mut patterns: Vec<_> = block.elements.iter().map(|element| &element.facts.certain).collect();
    while let Some(at) = patterns.iter().position(|variables| variables.meets(&connected)) {
        connected.add(patterns.swap_remove(at));
    }
    !read.is_subset(&connected)
}
