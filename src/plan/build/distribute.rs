//! A union or VALUES whose rows bind different variables of a later join. Each kind of row gets its own copy of that
//! join, which can then start from what it binds.

use std::collections::BTreeMap;

use super::schedule::{Pending, tests_after, unblocked};
use super::{Builder, Demand, Known};
use crate::plan::logical::{Block, Element, Item};
use crate::store::batch::Batch;

const MOST_BRANCHES: usize = 8;

impl Builder<'_, '_> {
    /// The union that stands for the chosen element and some triple patterns, and the positions of them all.
    pub(super) fn distribute(
        &self,
        chosen: usize,
        pending: &[Pending],
        known: &Known,
        demand: &Demand,
    ) -> Option<(Vec<usize>, Item)> {
        let Element { item: item @ (Item::Union(_) | Item::Values(_)), facts } = &pending[chosen].element else {
            return None;
        };
        let partial = facts.possible.without(&facts.certain).without(&known.certain);
        if partial.is_empty() || facts.volatile {
            return None;
        }
        let free = unblocked(pending);
        let joins = |group: &Vec<usize>| group.iter().any(|&at| pending[at].element.facts.certain.meets(&partial));
        let mut taken = self.triple_groups(pending, &free, known, demand).into_iter().find(joins)?;
        if taken.len() < 2 {
            return None;
        }
        let heads = match item {
            Item::Union(branches) if branches.len() <= MOST_BRANCHES => {
                branches.iter().cloned().map(Item::Nested).collect()
            }
            Item::Values(rows) => by_bound_columns(rows)?,
            _ => return None,
        };
        // Within a branch, a test would not see what the rows before the union have bound.
        let tests = tests_after(&taken, pending, &free, &Known::default());
        let is_firm = |&at: &usize| pending[at].loose.is_empty();
        taken.extend(tests.into_iter().filter(is_firm));
        let rest = || taken.iter().map(|&at| &pending[at].element);
        let size = pending[chosen].element.size() + heads.len() * rest().map(Element::size).sum::<usize>();
        let branch = |head: Item| Block::from_iter(std::iter::once(head.into()).chain(rest().cloned()));
        let union = self.lowering.affords(size).then(|| Item::Union(heads.into_iter().map(branch).collect()))?;
        taken.push(chosen);
        Some((taken, union))
    }
}

/// VALUES without UNDEF that have these rows between them, if a few will do.
fn by_bound_columns(rows: &Batch) -> Option<Vec<Item>> {
    let mut kinds = BTreeMap::<Vec<_>, Vec<u32>>::new();
    for row in 0..rows.len() {
        let bound = rows.columns().filter(|(_, ids)| ids[row].is_bound()).map(|(variable, _)| variable);
        kinds.entry(bound.collect()).or_default().push(row as u32);
    }
    let values = |(bound, own): (&Vec<_>, &Vec<u32>)| rows.gather_columns(own, |variable| bound.contains(&variable));
    (kinds.len() <= MOST_BRANCHES).then(|| kinds.iter().map(values).map(Item::Values).collect())
}
