//! An aggregate needs the terms of its own variables and how often they occur, but not their combinations with others.
//!
//! Example: `SUM(?x)` and `MAX(?y)` at the two ends of a chain become two groupings that are joined by their keys. Each
//! has its own copy of the chain, which only counts the other variables.
//!
//! Precondition: the keys are certain, and the block is deterministic, acyclic and not within EXISTS.

use std::collections::BTreeMap;

use super::*;

use crate::plan::optimizer::Optimization;

pub static RULE: Rule = Rule::Rewrite(Item::is_group_by, |group, block, scope| {
    if let Item::Modified(inner, Modifier::Group { keys, aggregates }) = &group.item
        && !scope.in_exists
        && let key_set = keys.iter().copied().collect::<Variables>()
        && key_set.is_subset(&inner.properties.certain)
    {
        let mut parts = BTreeMap::<Vec<Variable>, Vec<(Variable, Aggregate)>>::new();
        for named @ (_, aggregate) in aggregates {
            parts.entry(aggregate.variables().without(&key_set).iter().collect()).or_default().push(named.clone());
        }
        // The distinct terms at one end of a single pattern are stored, as the rows of a matrix.
        let is_stored = keys.is_empty() && inner.elements.len() == 1 && inner.is_bgp();
        let is_free = is_stored && aggregates.iter().any(|(_, aggregate)| aggregate.ignores_repeats());
        if splits(inner, parts.len(), is_free, scope) {
            let groups = parts.into_values().map(|aggregates| Modifier::Group { keys: keys.clone(), aggregates });
            return block.extend(groups.map(|group| Item::Modified(inner.clone(), group)));
        }
    }
    block.push(group);
});

/// Whether so many results each get their own copy of the block. A cycle gets none: it cannot be counted without being
/// closed, which each copy would do again.
pub fn splits(block: &Block, parts: usize, is_free: bool, query: &Optimization<'_>) -> bool {
    let Optimization { cost, context, .. } = query;
    let pays = || cost::pays(cost.cardinality(&block.elements) * price::ROW, cost.matches(block) * price::GROUPED);
    let may_copy = || block.is_deterministic() && !block.has_cycle() && context.reserve_copies(parts, block.size());
    parts > 1 && (is_free || pays()) && may_copy()
}
