//! Where repeats do not matter and the rows have all that is wanted, the rest of a block need only show that each row
//! has some solution. Triple patterns alone do that by counting; with a filter across them, it takes a search.

use super::schedule::Pending;
use super::{Builder, Demand, Draft, Known, Repeats};
use crate::plan::logical::{Element, Item};
use crate::plan::{Mode, Operator, Variables};

/// A pattern is split only if it is expected to have this many solutions for each that is wanted.
const WORTH_SPLITTING: f64 = 1000.0;

impl<'a> Builder<'a, '_> {
    /// The one of the chosen triple patterns that binds all that is wanted, if it is best to search the others
    /// for each of its rows.
    pub(super) fn sufficient_triple(
        &self,
        chosen: &[usize],
        pending: &[Pending],
        known: &Known,
        demand: &Demand,
    ) -> Option<usize> {
        let wanted = still_wanted(pending, known, demand).filter(|wanted| !wanted.is_empty())?;
        let triples = || chosen.iter().copied().filter(|&at| matches!(pending[at].element.item, Item::Triple(_)));
        let growth = |at: usize| self.growth([&pending[at].element], known, demand);
        let sufficient = triples().filter(|&at| wanted.is_subset(&pending[at].element.facts.certain));
        let best = sufficient.min_by(|&a, &b| growth(a).total_cmp(&growth(b)))?;
        let all = self.growth(triples().map(|at| &pending[at].element), known, demand);
        (all > WORTH_SPLITTING * growth(best)).then_some(best)
    }

    /// Keeps the rows that have a solution of the elements.
    pub(super) fn witness(&mut self, elements: Vec<Element>, draft: &mut Draft<'a>, demand: &Demand) {
        self.enter_graph(draft, demand);
        let passed = elements.iter().fold(Variables::default(), |all, element| all.union(&element.facts.mentioned));
        let inner = demand.anew(Variables::default(), Repeats::Ignored);
        let (right, rows) = self.batchwise(elements, &passed, &draft.known, inner);
        let (mode, keep) = (Mode::Exists { negated: false }, demand.variables.clone());
        draft.push(Operator::Apply { right, mode, keep }, rows.min(draft.known.rows));
    }
}

pub(super) fn needs_only_a_witness(pending: &[Pending], known: &Known, demand: &Demand) -> bool {
    known.rows > 1.0 && still_wanted(pending, known, demand).is_some_and(|wanted| wanted.is_empty())
}

/// The wanted variables that the elements may bind. `None` where a search would be wrong or needless.
fn still_wanted(pending: &[Pending], known: &Known, demand: &Demand) -> Option<Variables> {
    if demand.repeats == Repeats::Count || demand.limit.is_some() {
        return None;
    }
    let elements = || pending.iter().map(|pending| &pending.element);
    let spans_patterns = |element: &Element| {
        let read = &element.facts.mentioned;
        matches!(element.item, Item::Filter(..)) && read.len() > 1 && !read.is_subset(&known.possible)
    };
    (elements().any(spans_patterns) && elements().all(|element| !element.facts.volatile)).then(|| {
        let bound = elements().fold(Variables::default(), |all, element| all.union(&element.facts.possible));
        bound.without(&known.certain).intersection(&demand.variables)
    })
}
