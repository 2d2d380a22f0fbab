//! Example: `FILTER(?a IN (:x, :y))` becomes `VALUES ?a { :x :y }`, a join that can go first.
//!
//! Precondition: the variable is certain, and each listed term equals no term but itself. A number does not.

use super::*;
use crate::model::Term;

pub static RULE: Rule = Rule::Rewrite(Item::is_filter, |filter, block, scope| {
    if let Item::Filter(condition, _) = &filter.item
        && let Some((variable, terms)) = listed_terms(condition)
        && block.properties.certain.contains(variable)
    {
        return block.push(Item::values(variable, scope.context.ids(terms)));
    }
    block.push(filter);
});

/// The one variable of a condition and the terms with which it passes, if the condition names them all.
pub fn listed_terms(condition: &Expression) -> Option<(Variable, Vec<&Term>)> {
    use Expression::{Constant, In, Or, Variable};
    let (mut terms, mut pending) = (Vec::new(), vec![condition]);
    while let Some(operand) = pending.pop() {
        let (list, by_value) = match operand {
            Or(operands) => {
                pending.extend(operands);
                continue;
            }
            In(needle, list) if matches!(**needle, Variable(_)) => (&list[..], true),
            _ => {
                let ways = JoinPredicate::of(operand).filter(JoinPredicate::is_equality)?.both_ways();
                let equality = ways.into_iter().find(|way| matches!(way.left, Variable(_)))?;
                (std::slice::from_ref(equality.right), equality.relation != Relation::SameTerm)
            }
        };
        for item in list {
            match item {
                Constant(term) if !by_value || !matches!(term.into(), TermRef::Typed { .. }) => terms.push(term),
                _ => return None,
            }
        }
    }
    Some((condition.variables().sole()?, terms))
}
