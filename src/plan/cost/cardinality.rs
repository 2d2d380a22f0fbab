//! Cardinalities from the sizes and degrees of the matrices, taking patterns to be independent.

use super::{CostModel, capped};
use crate::base::with_stack;
use crate::join::GraphScope;
use crate::plan::logical::{Block, Closure, Element, Item, Modifier};
use crate::plan::requirements::Bindings;
use crate::sparql::Variables;
use crate::store::{Csr, End, Matrix, Operand, Predicate, TermId};

/// The share of rows that is taken to pass a selection of which nothing is known.
pub const DEFAULT_SELECTIVITY: f64 = 0.3;
/// How many times as far as its first step a closure is taken to reach.
pub const CLOSURE_REACH: f64 = 8.0;
/// A join's estimate takes the smallest pattern next, from among so many.
const MOST_COMPARED: usize = 16;

/// What is known of one end of a pattern.
#[derive(Clone, Copy)]
enum Binding {
    Term(TermId),
    Bound,
    Free,
}

impl<'a> CostModel<'a> {
    /// The model for the patterns of another graph.
    pub fn in_graph(self, graph: &'a GraphScope) -> Self {
        Self { graph, ..self }
    }

    /// The rows that these elements give for each row of the input.
    pub fn fan_out<'e>(&self, elements: impl IntoIterator<Item = &'e Element>, input: &Bindings) -> f64 {
        self.all(elements, input.possible.clone(), input)
    }

    /// The rows that these elements give on their own.
    pub fn cardinality<'e>(&self, elements: impl IntoIterator<Item = &'e Element>) -> f64 {
        self.fan_out(elements, &Bindings::default())
    }

    /// The matches of the block's patterns, each on its own: the rows that are read if none is joined with another.
    pub fn matches(&self, block: &Block) -> f64 {
        let mut matches = 0.0;
        block.visit(&mut |own| matches += if is_pattern(own) { self.cardinality([own]) } else { 0.0 });
        matches
    }

    /// The matches of one triple pattern for each row that binds these variables.
    pub fn triple(&self, operands: [Operand; 3], bound: &Variables) -> f64 {
        self.pattern(operands.map(|operand| binding(operand, bound)))
    }

    fn all<'e>(&self, elements: impl IntoIterator<Item = &'e Element>, mut bound: Variables, input: &Bindings) -> f64 {
        // A nested block is estimated once, last: doing so for each choice would take exponential time.
        let (mut patterns, others): (Vec<_>, Vec<_>) = elements.into_iter().partition(|own| is_pattern(own));
        let mut rows = 1.0;
        while let Some((at, factor)) = (patterns.iter().take(MOST_COMPARED).enumerate())
            .map(|(at, element)| (at, self.one(element, &bound, input)))
            .min_by(|a, b| a.1.total_cmp(&b.1))
        {
            rows = capped(rows * factor);
            bound.add(&patterns.remove(at).properties.possible);
        }
        for element in others {
            rows = capped(rows * self.one(element, &bound, input));
            bound.add(&element.properties.possible);
        }
        rows
    }

    fn one(&self, element: &Element, bound: &Variables, input: &Bindings) -> f64 {
        let block = |block: &Block, model: Self| with_stack(|| model.all(&block.elements, bound.clone(), input));
        let binding = |operand| binding(input.resolve(operand), bound);
        let is_joined = element.properties.possible.meets(bound);
        match &element.item {
            Item::Triple(triple) => self.inflation * self.pattern(triple.operands.map(binding)),
            Item::Closure(closure) => self.closure(closure, [closure.subject, closure.object].map(binding)),
            Item::Values(rows) if is_joined => DEFAULT_SELECTIVITY.min(rows.len() as f64),
            Item::Values(rows) => rows.len() as f64,
            Item::Nested(_) | Item::Union(_) => element.item.blocks().map(|inner| block(inner, *self)).sum(),
            Item::Graph(name, inner) => match binding(*name) {
                Binding::Free => block(inner, self.in_graph(&GraphScope::Union)),
                _ => block(inner, self.in_graph(&GraphScope::Union)) / self.store.graphs().len().max(1) as f64,
            },
            Item::Modified(_, Modifier::Group { keys, .. }) if keys.is_empty() || is_joined => 1.0,
            Item::Modified(inner, modifier) => modifier.cardinality(block(inner, *self)),
            // The range scan before such a filter has let little else through.
            Item::Filter(_, Some(_)) => 1.0,
            Item::Filter(..) | Item::Exists { .. } | Item::Minus { .. } => DEFAULT_SELECTIVITY,
            Item::Optional(right, condition) if condition.elements.is_empty() => block(right, *self).max(1.0),
            Item::Alias(_) | Item::Optional(..) | Item::Mark(..) | Item::Bind(..) => 1.0,
        }
    }

    fn pattern(&self, [subject, predicate, object]: [Binding; 3]) -> f64 {
        let of = |predicate: &Predicate| -> f64 {
            let named = predicate.named_graphs().filter(|_| *self.graph != GraphScope::Default);
            predicate.default_graph().into_iter().chain(named).map(|matrix| entries(matrix, subject, object)).sum()
        };
        let store = self.store;
        let degree = |end| store.len() as f64 / store.predicate_sets(end).terms().max(1) as f64;
        let all: f64 = match (predicate, subject, object) {
            (Binding::Term(id), ..) => return store.predicate(id).map_or(0.0, of),
            (_, Binding::Term(id), _) => store.predicates_at(End::Subject, id).map(of).sum(),
            (_, _, Binding::Term(id)) => store.predicates_at(End::Object, id).map(of).sum(),
            (_, Binding::Free, Binding::Free) => store.len() as f64,
            (_, Binding::Bound, Binding::Bound) => DEFAULT_SELECTIVITY,
            (_, Binding::Bound, _) => degree(End::Subject),
            (_, _, Binding::Bound) => degree(End::Object),
        };
        if matches!(predicate, Binding::Bound) { all / (store.predicates().len().max(1) as f64).sqrt() } else { all }
    }

    fn closure(&self, closure: &Closure, ends: [Binding; 2]) -> f64 {
        let (start, path) = match ends {
            [Binding::Free, start] => (start, &closure.path.reversed()),
            [start, Binding::Free] => (start, &closure.path),
            _ => return DEFAULT_SELECTIVITY,
        };
        let mut first = 0.0;
        path.first_steps(&mut |predicate, from| {
            let (subject, object) = if from == End::Subject { (start, Binding::Free) } else { (Binding::Free, start) };
            first += self.pattern([subject, predicate.map_or(Binding::Free, Binding::Term), object]);
        });
        let itself = if matches!(start, Binding::Free) { self.store.dictionary().len() as f64 } else { 1.0 };
        first * CLOSURE_REACH + if path.is_nullable() { itself } else { 0.0 }
    }
}

fn is_pattern(element: &Element) -> bool {
    matches!(element.item, Item::Triple(_) | Item::Closure(_) | Item::Values(_))
}

fn binding(operand: Operand, bound: &Variables) -> Binding {
    match operand {
        Operand::Constant(id) => Binding::Term(id),
        Operand::Variable(variable) if bound.contains(variable) => Binding::Bound,
        Operand::Variable(_) => Binding::Free,
    }
}

fn entries(matrix: &Matrix, subject: Binding, object: Binding) -> f64 {
    let [by_subject, by_object] = End::BOTH.map(|end| move || matrix.by(end));
    let share = |rows: &Csr, of: &Csr, id| rows.row(id).len() as f64 / of.rows().len().max(1) as f64;
    match (subject, object) {
        (Binding::Free, Binding::Free) => matrix.len() as f64,
        (Binding::Term(id), Binding::Free) => by_subject().row(id).len() as f64,
        (Binding::Free, Binding::Term(id)) => by_object().row(id).len() as f64,
        (Binding::Bound, Binding::Free) => by_subject().mean_row(),
        (Binding::Free, Binding::Bound) => by_object().mean_row(),
        (Binding::Term(id), Binding::Bound) => share(by_subject(), by_object(), id),
        (Binding::Bound, Binding::Term(id)) => share(by_object(), by_subject(), id),
        (Binding::Bound, Binding::Bound) => DEFAULT_SELECTIVITY,
        (Binding::Term(row), Binding::Term(id)) => by_subject().row(row).binary_search(&id).map_or(0.0, |_| 1.0),
    }
}

impl Modifier {
    /// The rows that it is taken to make of so many.
    pub fn cardinality(&self, input: f64) -> f64 {
        match *self {
            Self::Group { ref keys, .. } if keys.is_empty() => 1.0,
            Self::Group { .. } | Self::Distinct(_) => input.powf(0.85).min(input),
            Self::Sort { top: None, .. } | Self::Slice { limit: None, .. } => input,
            Self::Sort { top: Some(n), .. } | Self::Slice { limit: Some(n), .. } | Self::Sample(n) => {
                input.min(n as f64)
            }
        }
    }
}
