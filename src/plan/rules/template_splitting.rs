//! Example: `CONSTRUCT { ?a a :First . ?d a :Last }` over a long chain becomes a union of the distinct `?a` and the
//! distinct `?d`, so the pairs of the two are never made.
//!
//! Precondition: the pattern is deterministic and acyclic.

use super::*;
use crate::plan::logical::{LogicalPlan, Output};

pub static RULE: Rule = Rule::RewriteQuery(|LogicalPlan { block, output }, optimization| {
    let Output::Construct(template) = output else { return };
    let mut parts: Vec<Variables> = Vec::new();
    for read in template.iter().map(|triple| triple.iter().filter_map(|own| own.variable()).collect::<Variables>()) {
        if parts.len() <= MOST_COPIES && !parts.iter().any(|part| read.is_subset(part)) {
            parts.retain(|part| !part.is_subset(&read));
            parts.push(read);
        }
    }
    if aggregate_splitting::splits(block, parts.len(), false, optimization) {
        let distinct = |part: &Variables| Item::Modified(block.clone(), Modifier::Distinct(part.iter().collect()));
        *block = Block::of(Item::Union(parts.iter().map(distinct).map(Block::of).collect()));
    }
});
