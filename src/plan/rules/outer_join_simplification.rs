//! Example: in `?a :p ?b OPTIONAL { ?b :q ?c } FILTER(?c > 1)` the OPTIONAL becomes a join. Under `FILTER(!BOUND(?c))`
//! it becomes an anti-join.
//!
//! Precondition: the filter rejects rows that lack a variable, or those that have it. Only the OPTIONAL binds that
//! variable, and it does so whenever it matches. The block is not within EXISTS.

use super::*;

pub static RULE: Rule = Rule::Rewrite(Item::is_filter, |filter, block, scope| {
    if let (Item::Filter(condition, _), false) = (&filter.item, scope.in_exists) {
        let (decided, matches) = match condition {
            Expression::Not(inner) if matches!(**inner, Expression::Bound(_)) => (inner.variables(), false),
            Expression::Bound(_) => (condition.variables(), true),
            _ => (null_rejected(condition), true),
        };
        for variable in decided.intersection(&block.properties.possible).without(&block.properties.certain).iter() {
            simplify(variable, matches, block);
        }
    }
    block.push(filter);
});

/// Variables without which the condition is an error.
fn null_rejected(condition: &Expression) -> Variables {
    use Expression::{Arithmetic, Call, Compare, In, Not, SameTerm, UnaryMinus, UnaryPlus};
    let (mut rejected, mut pending) = (Variables::default(), vec![condition]);
    while let Some(expression) = pending.pop() {
        match expression {
            Expression::Variable(variable) => rejected.insert(*variable),
            In(needle, list) if !list.is_empty() => pending.push(needle),
            Not(_) | UnaryPlus(_) | UnaryMinus(_) | Compare(..) | SameTerm(..) | Arithmetic(..) | Call(..) => {
                pending.extend(expression.operands());
            }
            _ => {}
        }
    }
    rejected
}

fn simplify(variable: Variable, matches: bool, block: &mut Block) {
    let Some(at) = block.sole_binder(variable) else { return };
    if let (Item::Optional(inner, _) | Item::Nested(inner), true) = (&mut block.elements[at].item, matches)
        && !inner.properties.certain.contains(variable)
        && !inner.properties.volatile
    {
        // The rows that this drops would fail the filter, and so would a row that is then left without a partner.
        with_stack(|| simplify(variable, matches, inner));
    }
    let Element { item: Item::Optional(right, _), properties } = &block.elements[at] else { return };
    // EXISTS would show nested groups and filters the variables that OPTIONAL hides from them.
    let is_flat = |own: &Element| matches!(own.item, Item::Triple(_) | Item::Values(_) | Item::Filter(..));
    let sees_more = block.elements[..at].iter().any(|before| before.properties.possible.meets(&right.nullable));
    let means_the_same = matches || (right.elements.iter().all(is_flat) && !sees_more);
    if !right.properties.certain.contains(variable) || properties.volatile || !means_the_same {
        return;
    }
    for (position, element) in std::mem::take(block).elements.into_iter().enumerate() {
        match element.item {
            Item::Optional(right, condition) if position == at && matches => {
                block.push(Item::Nested(right));
                block.extend(condition.elements);
            }
            Item::Optional(mut inner, condition) if position == at => {
                inner.extend(condition.elements);
                block.push(Item::Exists { inner, negated: true });
            }
            _ => block.push(element),
        }
    }
}
