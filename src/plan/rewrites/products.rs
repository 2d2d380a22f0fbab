//! A filter that offers several ways to link the two sides of a product.

use crate::Error;
use crate::plan::Variables;
use crate::plan::logical::{Block, Element, Item, Lowering, variables_of};
use crate::sparql::algebra::Expression;
use crate::store::TermRef;
use crate::store::vocabulary::XSD_BOOLEAN;

const MOST_BRANCHES: usize = 8;

/// An `||` of comparisons between unconnected triple patterns is a union, each branch of which is joined by one of them.
pub fn comparisons_to_union(element: Element, block: &mut Block, _: &Lowering<'_, '_>) -> Result<(), Error> {
    if let Item::Filter(Expression::Or(operands), _) = &element.item
        && operands.len() <= MOST_BRANCHES
        && !element.facts.volatile
        && element.facts.mentioned.is_subset(&block.facts.certain)
        && let Some(triples) = block.triples()
        && operands.iter().all(|operand| links_two_parts(operand, block))
    {
        let no = Expression::Constant(TermRef::typed("false", XSD_BOOLEAN).into());
        let fails =
            |operand: &Expression| Expression::Not(Expression::Coalesce(vec![operand.clone(), no.clone()]).into());
        let branch = |(at, operand): (usize, &Expression)| {
            // A solution that an earlier branch has is not given again.
            let conditions = std::iter::once(operand.clone()).chain(operands[..at].iter().map(fails));
            let filters = conditions.map(|condition| Item::Filter(condition, None));
            triples.iter().copied().map(Item::Triple).chain(filters).collect()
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
    let (Expression::Compare(..) | Expression::SameTerm(..), Some(first)) = (condition, read.iter().next()) else {
        return false;
    };
    let mut connected = Variables::default().with(first);
    let mut patterns: Vec<_> = block.elements.iter().map(|element| &element.facts.certain).collect();
    while let Some(at) = patterns.iter().position(|variables| variables.meets(&connected)) {
        connected.add(patterns.swap_remove(at));
    }
    !read.is_subset(&connected)
}
