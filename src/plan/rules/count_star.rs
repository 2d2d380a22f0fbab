//! Example: over `?a :p ?b`, `COUNT(?b)` becomes `COUNT(*)`, for which no term need be listed.
//!
//! Precondition: the counted variable is certain. For `COUNT(DISTINCT *)`, the block has no duplicates.

use super::*;

pub static RULE: Rule = Rule::Rewrite(Item::is_group_by, |mut group, block, _| {
    if let Item::Modified(inner, Modifier::Group { aggregates, .. }) = &mut group.item {
        for (_, aggregate) in aggregates {
            let counts_all = match aggregate {
                Aggregate::CountDistinctRows(variables) => inner.has_key(variables),
                _ => counted(aggregate, false).is_some_and(|variable| inner.properties.certain.contains(variable)),
            };
            if counts_all {
                *aggregate = Aggregate::CountRows;
            }
        }
    }
    block.push(group);
});

/// The variable of `COUNT(?v)`, or with `distinct` that of `COUNT(DISTINCT ?v)`.
pub fn counted(aggregate: &Aggregate, distinct: bool) -> Option<Variable> {
    let Aggregate::Of { function: AggregateFunction::Count, argument, distinct: own } = aggregate else { return None };
    if let (Expression::Variable(variable), true) = (argument, *own == distinct) { Some(*variable) } else { None }
}
