//! A test that cannot run between the steps of a join or inside a path. Where the rows would multiply before it, only
//! what it needs is matched first.

use super::schedule::{Pending, unblocked};
use super::{Builder, Demand, Known};
use crate::plan::logical::{Block, Item};
use crate::plan::{Modifier, Planner};

/// The join must be expected to have this many solutions for each row that is tested.
const WORTH_SPLITTING: f64 = 30.0;
/// Fewer rows than this are quickly made and dropped.
const MANY_ROWS: f64 = 1e5;
/// The estimate of a path is far too low where the graph is well connected.
const MANY_PATHS: f64 = 5e3;

impl Builder<'_, '_> {
    /// The one of the chosen triple patterns after which an OPTIONAL, BIND or EXISTS can run, whose result is tested.
    pub(super) fn gate(&self, chosen: &[usize], pending: &[Pending], known: &Known, demand: &Demand) -> Option<usize> {
        if chosen.len() < 2 || chosen.len() == pending.len() || self.settings.planner == Planner::Paper {
            return None;
        }
        let triples = || chosen.iter().copied().filter(|&at| matches!(pending[at].element.item, Item::Triple(_)));
        let growth = |at: usize| self.growth([&pending[at].element], known, demand);
        let readers = unblocked(pending).into_iter().filter(|&at| is_tested(pending, at));
        let lacking = readers.map(|at| pending[at].firm.without(&known.certain)).filter(|needed| !needed.is_empty());
        let gates = lacking
            .flat_map(|needed| triples().filter(move |&at| needed.is_subset(&pending[at].element.facts.certain)));
        let best = gates.min_by(|&a, &b| growth(a).total_cmp(&growth(b)))?;
        let all = self.growth(triples().map(|at| &pending[at].element), known, demand);
        (all > WORTH_SPLITTING * growth(best) && all * known.rows > MANY_ROWS).then_some(best)
    }

    /// If a path with two free ends is chosen, and a test waits for one of them, the terms at that end.
    pub(super) fn gate_of_path(
        &self,
        chosen: &[usize],
        pending: &[Pending],
        known: &Known,
        demand: &Demand,
    ) -> Option<Item> {
        let path = &pending[chosen[0]].element;
        let ends = &path.facts.certain;
        if !matches!(&path.item, Item::Closure(closure) if closure.anchors.is_empty())
            || ends.meets(&known.possible)
            || demand.graph_variable().is_some()
            || self.growth([path], known, demand) < MANY_PATHS
        {
            return None;
        }
        let is_a_test = |&at: &usize| pending[at].element.item.is_test() || is_tested(pending, at);
        let end = unblocked(pending).into_iter().filter(is_a_test).find_map(|at| {
            let needed = pending[at].firm.without(&known.certain);
            needed.iter().next().filter(|_| needed.len() == 1 && needed.is_subset(ends))
        })?;
        Some(Item::Modified(Block::from_iter([path.clone()]), Modifier::Distinct(vec![end])))
    }
}

/// Whether this is an OPTIONAL, BIND or EXISTS, and a later filter or VALUES drops rows by what it binds, or by what is
/// computed from that.
pub(super) fn is_tested(pending: &[Pending], at: usize) -> bool {
    let mut bound = pending[at].element.facts.possible.intersection(&pending[at].loose);
    !bound.is_empty()
        && pending[at + 1..].iter().any(|Pending { element, .. }| {
            let reads = element.facts.mentioned.meets(&bound);
            if let (Item::Bind(variable, _), true) = (&element.item, reads) {
                bound.insert(*variable);
            }
            reads && matches!(element.item, Item::Filter(..) | Item::Values(_))
        })
}
