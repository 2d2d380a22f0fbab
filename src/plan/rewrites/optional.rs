//! A filter on whether an OPTIONAL has matched leaves only one of its two kinds of rows.

use crate::base::{Error, with_stack};
use crate::model::Variable;
use crate::plan::Variables;
use crate::plan::logical::{Block, Element, Item, Lowering};
use crate::sparql::algebra::Expression;

/// If a filter fails without a variable that only an OPTIONAL binds, that is a join. Under `!BOUND`, it is NOT EXISTS.
pub fn decide_optional(element: Element, block: &mut Block, lowering: &Lowering<'_, '_>) -> Result<(), Error> {
    // Within EXISTS, the outer row may bind any variable.
    if let (Item::Filter(condition, _), false) = (&element.item, lowering.in_exists) {
        let mut required = Variables::default();
        let matched = match condition {
            Expression::Not(inner) if let Expression::Bound(variable) = **inner => {
                required.insert(variable);
                false
            }
            _ => {
                add_required(condition, &mut required);
                true
            }
        };
        for variable in required.intersection(&block.facts.possible).without(&block.facts.certain).iter() {
            decide(variable, matched, block);
        }
    }
    block.push(element);
    Ok(())
}

/// Adds variables without which the condition cannot be true.
fn add_required(condition: &Expression, required: &mut Variables) {
    use Expression::{Arithmetic, Bound, Call, Compare, In, Not, SameTerm, UnaryMinus, UnaryPlus};
    if let Bound(variable) = condition {
        required.insert(*variable);
    }
    let mut open = vec![condition];
    while let Some(expression) = open.pop() {
        match expression {
            Expression::Variable(variable) => required.insert(*variable),
            Not(a) | UnaryPlus(a) | UnaryMinus(a) => open.push(a),
            In(a, list) if !list.is_empty() => open.push(a),
            Compare(_, a, b) | SameTerm(a, b) | Arithmetic(_, a, b) => open.extend([&**a, b]),
            Call(_, arguments) => open.extend(arguments),
            _ => {}
        }
    }
}

fn decide(variable: Variable, matched: bool, block: &mut Block) {
    let mut binders = (0..block.elements.len()).filter(|&at| block.elements[at].facts.possible.contains(variable));
    let (Some(at), None) = (binders.next(), binders.next()) else { return };
    if let (Item::Optional(inner, _) | Item::Nested(inner), true) = (&mut block.elements[at].item, matched)
        && !inner.facts.certain.contains(variable)
        && !inner.facts.volatile
    {
        // The rows that this drops would fail the filter, and so would a row that is then left without a partner.
        with_stack(|| decide(variable, matched, inner));
    }
    let Item::Optional(right, _) = &block.elements[at].item else { return };
    // EXISTS would show nested groups and filters the variables that OPTIONAL hides from them.
    let is_flat = |one: &Element| matches!(one.item, Item::Triple(_) | Item::Values(_) | Item::Filter(..));
    let sees_more = block.elements[..at].iter().any(|before| before.facts.possible.meets(&right.loose));
    let unchanged = matched || (right.elements.iter().all(is_flat) && !sees_more);
    if !right.facts.certain.contains(variable) || block.elements[at].facts.volatile || !unchanged {
        return;
    }
    for (position, element) in std::mem::take(block).elements.into_iter().enumerate() {
        match element.item {
            Item::Optional(right, condition) if position == at && matched => {
                block.push(Item::Nested(right));
                block.extend(condition.elements);
            }
            Item::Optional(right, condition) if position == at => {
                let inner = right.elements.into_iter().chain(condition.elements).collect();
                block.push(Item::Exists { inner, negated: true });
            }
            _ => block.push(element),
        }
    }
}
