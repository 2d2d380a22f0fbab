//! Triple patterns that are connected, but so loosely that their join is nearly a product, and a filter that links them
//! better: in `?a :type ?t ; :name ?x . ?b :type ?t ; :name ?y FILTER(?x = ?y)`, the names should join first.

use super::schedule::{Pending, unblocked};
use super::{Builder, Demand, Known};
use crate::plan::logical::{Element, Item, variables_of};
use crate::plan::{Planner, Variables};
use crate::sparql::algebra::{Comparison, Expression, Function, Operator};

/// The join must be expected to have this share of the product's rows, which is all that a poor link can cost.
const NEARLY_ALL: f64 = 0.005;
const MANY_ROWS: f64 = 5e5;

impl Builder<'_, '_> {
    /// The one of the chosen triple patterns that binds a side of such a filter, to be joined on its own.
    pub(super) fn linked_triple(
        &self,
        chosen: &[usize],
        pending: &[Pending],
        known: &Known,
        demand: &Demand,
    ) -> Option<usize> {
        let element = |at: usize| &pending[at].element;
        let triples = || chosen.iter().copied().filter(|&at| matches!(element(at).item, Item::Triple(_)));
        if triples().count() < 2 || self.settings.planner == Planner::Paper {
            return None;
        }
        let alone = |at: usize| self.growth([element(at)], &Known::default(), demand);
        let binder = |side: &Variables| {
            let binds = |&at: &usize| side.is_subset(&element(at).facts.certain);
            let apart = triples().filter(binds).filter(|&at| !element(at).facts.certain.meets(&known.possible));
            apart.min_by(|&a, &b| alone(a).total_cmp(&alone(b)))
        };
        let is_variable = |side: &Expression| matches!(side, Expression::Variable(_));
        let splits = chosen.iter().filter_map(|&at| Some((at, linked_sides(element(at))?))).filter_map(|(at, sides)| {
            let [a, b] = sides.each_ref().map(binder);
            let [knows_a, knows_b] = sides.each_ref().map(|side| side.is_subset(&known.certain));
            let (first, product, theirs) = match (a, b) {
                (Some(a), Some(b)) if a != b => {
                    (if alone(a) < alone(b) { a } else { b }, alone(a) * alone(b), &sides[0])
                }
                (Some(at), None) if knows_b => (at, alone(at), &sides[0]),
                (None, Some(at)) if knows_a => (at, alone(at), &sides[1]),
                _ => return None,
            };
            let (growth, spread) = (self.growth(triples().map(element), known, demand), self.spread(theirs, pending, demand));
            // How many pairs a function lets through is unknown.
            let compares_terms = matches!(&element(at).item, Item::Filter(Expression::Compare(Comparison::Equal, a, b), _) if is_variable(a) && is_variable(b));
            let share = if compares_terms { NEARLY_ALL.min(10.0 / spread.max(1) as f64) } else { NEARLY_ALL };
            (growth > share * product && growth * known.rows > MANY_ROWS).then_some((first, spread))
        });
        splits.max_by_key(|&(_, spread)| spread).map(|(at, _)| at)
    }

    /// Whether some other link than this filter is ready, and has far more different terms to join by.
    pub(super) fn has_finer_link(&self, at: usize, pending: &[Pending], known: &Known, demand: &Demand) -> bool {
        const FAR_MORE: usize = 16;
        let spread = |at: usize| {
            let sides = linked_sides(&pending[at].element)?;
            let theirs = sides.iter().position(|side| !side.meets(&known.possible))?;
            sides[1 - theirs].is_subset(&known.certain).then(|| self.spread(&sides[theirs], pending, demand))
        };
        spread(at)
            .is_some_and(|own| unblocked(pending).into_iter().filter_map(spread).any(|other| other / FAR_MORE > own))
    }

    /// How many terms the most varied of these variables is known to have in the pending patterns.
    pub(super) fn spread(&self, variables: &Variables, pending: &[Pending], demand: &Demand) -> usize {
        let terms = |variable| self.terms_of(variable, pending.iter().map(|own| &own.element), demand);
        variables.iter().filter_map(terms).map(<[_]>::len).max().unwrap_or(0)
    }
}

/// What each side reads, of a filter that few pairs pass.
fn linked_sides(element: &Element) -> Option<[Variables; 2]> {
    use Expression::{Arithmetic, Call, Compare, SameTerm};
    let sides = match &element.item {
        _ if element.facts.volatile => return None,
        Item::Filter(Compare(Comparison::Equal, a, b) | SameTerm(a, b), _) => [&**a, &**b],
        Item::Filter(Call(Function::StrStarts | Function::StrEnds | Function::Contains, both), _) => {
            both.as_array()?.each_ref()
        }
        Item::Filter(Compare(Comparison::Less | Comparison::LessOrEqual, distance, _), _)
            if let Call(Function::Abs, operands) = &**distance
                && let [Arithmetic(Operator::Subtract, a, b)] = &operands[..] =>
        {
            [&**a, &**b]
        }
        _ => return None,
    };
    let [a, b] = sides.map(|side| variables_of(side).mentioned);
    (!a.is_empty() && !b.is_empty() && !a.meets(&b)).then_some([a, b])
}
