//! Rough estimates from sizes and exact degrees. They order the elements of a block; the triple patterns within one
//! element are ordered by samples, in `bgp`.

use super::{Builder, Demand, Known};
use crate::base::with_stack;
use crate::join::GraphScope;
use crate::plan::logical::{Block, Element, Item, Lowering};
use crate::plan::{Closure, Modifier, Variables};
use crate::store::batch::Operand;
use crate::store::{Csr, End, Predicate, Store, TermId};

/// The share of rows that is taken to pass a filter.
pub(super) const FILTERED: f64 = 0.3;
/// How many times as far as its first step a closure is taken to reach.
pub(super) const REACH: f64 = 8.0;
/// The next element is the smallest among so many.
const MOST_COMPARED: usize = 16;

struct Estimator<'e> {
    store: &'e Store,
    known: &'e Known,
    inflation: f64,
}

/// What is known of one end of a pattern.
#[derive(Clone, Copy)]
enum Binding {
    Term(TermId),
    Bound,
    Free,
}

impl Builder<'_, '_> {
    /// The rows that these elements give for each row of the input.
    pub(super) fn growth<'e>(
        &self,
        elements: impl IntoIterator<Item = &'e Element>,
        known: &Known,
        demand: &Demand,
    ) -> f64 {
        let estimator = Estimator { store: self.lowering.store, known, inflation: self.settings.inflation };
        estimator.all(elements.into_iter().collect(), known.possible.clone(), &demand.graph)
    }
}

/// Whether the block is expected to have very many solutions, and far more than its patterns have matches.
pub fn multiplies(block: &Block, lowering: &Lowering<'_, '_>) -> bool {
    const MANY_ROWS: f64 = 1e6;
    const FAR_MORE: f64 = 4.0;
    let estimator =
        Estimator { store: lowering.store, known: &Known::default(), inflation: lowering.settings.inflation };
    let (none, graph) = (&Variables::default(), &GraphScope::Union);
    let (rows, mut matches) = (estimator.block(block, none, graph), 0.0);
    if rows < MANY_ROWS {
        return false;
    }
    block.visit(&mut |own| matches += if is_simple(&own.item) { estimator.one(own, none, graph) } else { 0.0 });
    rows > FAR_MORE * matches
}

impl Estimator<'_> {
    fn all(&self, elements: Vec<&Element>, mut bound: Variables, graph: &GraphScope) -> f64 {
        // A nested block is estimated once, last: doing so for each choice would take exponential time.
        let (mut simple, others): (Vec<_>, Vec<_>) = elements.into_iter().partition(|element| is_simple(&element.item));
        let mut growth: f64 = 1.0;
        while let Some((at, factor)) = (simple.iter().take(MOST_COMPARED).enumerate())
            .map(|(at, element)| (at, self.one(element, &bound, graph)))
            .min_by(|a, b| a.1.total_cmp(&b.1))
        {
            growth = (growth * factor).min(1e30);
            bound.add(&simple.remove(at).facts.possible);
        }
        for element in others {
            growth = (growth * self.one(element, &bound, graph)).min(1e30);
            bound.add(&element.facts.possible);
        }
        growth
    }

    fn block(&self, block: &Block, bound: &Variables, graph: &GraphScope) -> f64 {
        with_stack(|| self.all(block.elements.iter().collect(), bound.clone(), graph))
    }

    fn one(&self, element: &Element, bound: &Variables, graph: &GraphScope) -> f64 {
        let joined = element.facts.possible.meets(bound);
        match &element.item {
            Item::Triple(triple) => {
                let [subject, predicate, object] = triple.operands.map(|operand| self.binding(operand, bound));
                self.inflation * self.pattern(subject, predicate, object, graph)
            }
            Item::Closure(closure) => self.closure(closure, bound, graph),
            Item::Values(rows) if joined => FILTERED.min(rows.len() as f64),
            Item::Values(rows) => rows.len() as f64,
            Item::Nested(block) => self.block(block, bound, graph),
            Item::Union(blocks) => blocks.iter().map(|block| self.block(block, bound, graph)).sum(),
            Item::Graph(name, block) => {
                let share = match self.binding(*name, bound) {
                    Binding::Free => 1.0,
                    _ => 1.0 / self.store.graphs().len().max(1) as f64,
                };
                share * self.block(block, bound, &GraphScope::Union)
            }
            Item::Modified(_, Modifier::Group { keys, .. }) if keys.is_empty() => 1.0,
            Item::Modified(_, Modifier::Group { .. }) if joined => 1.0,
            Item::Modified(block, modifier) => modifier.rows(self.block(block, bound, graph)),
            // A restriction has let through little else.
            Item::Filter(_, Some(_)) => 1.0,
            Item::Filter(..) | Item::Exists { .. } | Item::Minus { .. } => FILTERED,
            Item::Optional(right, condition) if condition.elements.is_empty() => {
                self.block(right, bound, graph).max(1.0)
            }
            Item::Alias(_) | Item::Optional(..) | Item::Mark(..) | Item::Bind(..) => 1.0,
        }
    }

    fn binding(&self, operand: Operand, bound: &Variables) -> Binding {
        match self.known.resolve(operand) {
            Operand::Constant(id) => Binding::Term(id),
            Operand::Variable(variable) if bound.contains(variable) => Binding::Bound,
            Operand::Variable(_) => Binding::Free,
        }
    }

    fn pattern(&self, subject: Binding, predicate: Binding, object: Binding, graph: &GraphScope) -> f64 {
        let of = |predicate: &Predicate| -> f64 {
            let named = predicate.named_graphs().filter(|_| *graph != GraphScope::Default);
            let matrices = predicate.default_graph().into_iter().chain(named);
            matrices.map(|matrix| matches(matrix.by(End::Subject), matrix.by(End::Object), subject, object)).sum()
        };
        let store = self.store;
        let all: f64 = match (predicate, subject, object) {
            (Binding::Term(id), ..) => return store.predicate(id).map_or(0.0, of),
            (_, Binding::Term(id), _) => store.predicates_at(End::Subject, id).map(of).sum(),
            (_, _, Binding::Term(id)) => store.predicates_at(End::Object, id).map(of).sum(),
            (_, Binding::Free, Binding::Free) => store.len() as f64,
            (_, Binding::Bound, Binding::Bound) => FILTERED,
            (_, Binding::Bound, _) => store.len() as f64 / store.predicate_sets(End::Subject).terms().max(1) as f64,
            (_, _, Binding::Bound) => store.len() as f64 / store.predicate_sets(End::Object).terms().max(1) as f64,
        };
        if matches!(predicate, Binding::Bound) { all / (store.predicates().len().max(1) as f64).sqrt() } else { all }
    }

    fn closure(&self, closure: &Closure, bound: &Variables, graph: &GraphScope) -> f64 {
        let (start, route) = match [closure.subject, closure.object].map(|end| self.binding(end, bound)) {
            [Binding::Free, start] => (start, &closure.route.reversed()),
            [start, Binding::Free] => (start, &closure.route),
            _ => return FILTERED,
        };
        let mut first = 0.0;
        route.first_steps(&mut |predicate, from| {
            let predicate = predicate.map_or(Binding::Free, Binding::Term);
            let (subject, object) = if from == End::Subject { (start, Binding::Free) } else { (Binding::Free, start) };
            first += self.pattern(subject, predicate, object, graph);
        });
        let itself = if matches!(start, Binding::Free) { self.store.dictionary().len() as f64 } else { 1.0 };
        first * REACH + if route.is_nullable() { itself } else { 0.0 }
    }
}

fn is_simple(item: &Item) -> bool {
    matches!(item, Item::Triple(_) | Item::Closure(_) | Item::Values(_))
}

fn matches(by_subject: &Csr, by_object: &Csr, subject: Binding, object: Binding) -> f64 {
    let share = |rows: &Csr, of: &Csr, id| rows.row(id).len() as f64 / of.rows().len().max(1) as f64;
    match (subject, object) {
        (Binding::Free, Binding::Free) => by_subject.len() as f64,
        (Binding::Term(id), Binding::Free) => by_subject.row(id).len() as f64,
        (Binding::Free, Binding::Term(id)) => by_object.row(id).len() as f64,
        (Binding::Bound, Binding::Free) => by_subject.mean_row(),
        (Binding::Free, Binding::Bound) => by_object.mean_row(),
        (Binding::Term(id), Binding::Bound) => share(by_subject, by_object, id),
        (Binding::Bound, Binding::Term(id)) => share(by_object, by_subject, id),
        (Binding::Bound, Binding::Bound) => FILTERED,
        (Binding::Term(row), Binding::Term(id)) => by_subject.row(row).binary_search(&id).map_or(0.0, |_| 1.0),
    }
}

impl Modifier {
    /// The rows that it is taken to make of so many.
    pub(super) fn rows(&self, input: f64) -> f64 {
        match self {
            Self::Group { keys, .. } if keys.is_empty() => 1.0,
            Self::Group { .. } | Self::Distinct(_) => input.powf(0.85).min(input),
            Self::Draw(count) => input.min(*count as f64),
            Self::Sort { top: limit, .. } | Self::Slice { limit, .. } => {
                limit.map_or(input, |most| input.min(most as f64))
            }
        }
    }
}

impl Known {
    /// The operand, or the one term that it is known to be.
    pub fn resolve(&self, operand: Operand) -> Operand {
        let known = self.constants.iter().find(|(variable, _)| operand == Operand::Variable(*variable));
        known.map_or(operand, |&(_, id)| Operand::Constant(id))
    }
}
