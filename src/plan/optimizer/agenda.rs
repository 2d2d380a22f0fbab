//! The elements of a block that have yet to be planned, and which of them may run next.

use super::{Pipeline, Rule};
use crate::base::with_stack;
use crate::plan::bgp::Planner;
use crate::plan::cost::CostModel;
use crate::plan::logical::{Block, Element, Item, JoinPredicate, Properties};
use crate::plan::query_graph::MOST_PATTERNS;
use crate::plan::requirements::Requirements;
use crate::sparql::Variables;

/// Ordering takes quadratic time, so a longer block is ordered in parts of this length.
const MOST_ORDERED: usize = 256;

/// Its methods name the waiting elements by their position.
pub struct Agenda<'a, 'p> {
    pub pipeline: &'a mut Pipeline<'p>,
    /// What is required of the rows after the whole block.
    pub required: &'a Requirements,
    /// In their written order.
    pub waiting: Vec<Waiting>,
    /// What runs next: one element, or triple patterns and then selections.
    pub next: Vec<usize>,
    /// Whether some element of the block is planned already.
    pub has_begun: bool,
}

pub struct Waiting {
    pub element: Element,
    pub nullable: Variables,
    /// The variables that must be bound before it runs.
    pub inputs: Variables,
}

pub(super) fn plan(mut elements: Vec<Element>, pipeline: &mut Pipeline<'_>, required: &Requirements) {
    if elements.len() > MOST_ORDERED {
        let later = elements.split_off(elements.len().div_ceil(MOST_ORDERED) / 2 * MOST_ORDERED);
        plan(elements, pipeline, &required.before(&later));
        return plan(later, pipeline, required);
    }
    if elements.len() == 1 || is_one_join(&elements) {
        return with_stack(|| pipeline.elements(Block::from_iter(elements), required));
    }
    let mut certain = pipeline.bindings.certain.clone();
    let waiting = elements.into_iter().map(|element| {
        let (nullable, read) = (element.nullable(&certain), element.nullable(&Variables::default()));
        certain.add(&element.properties.certain);
        Waiting { inputs: read.without(&nullable), nullable, element }
    });
    let mut agenda = Agenda { waiting: waiting.collect(), pipeline, required, next: Vec::new(), has_begun: false };
    while !agenda.waiting.is_empty() {
        with_stack(|| agenda.advance());
    }
}

/// Whether these are connected triple patterns and nothing else, which leaves all ordering to `bgp`.
fn is_one_join(elements: &[Element]) -> bool {
    let is_small_bgp = (1..=MOST_PATTERNS).contains(&elements.len()) && elements.iter().all(|own| own.item.is_triple());
    let reached = is_small_bgp.then(|| Properties::connected(elements, elements[0].properties.certain.clone()));
    reached.is_some_and(|reached| elements.iter().all(|own| own.properties.certain.meets(&reached)))
}

impl std::ops::Index<usize> for Agenda<'_, '_> {
    type Output = Element;

    fn index(&self, at: usize) -> &Element {
        &self.waiting[at].element
    }
}

impl Agenda<'_, '_> {
    fn advance(&mut self) {
        let triples = self.elements().take_while(|element| element.item.is_triple()).count();
        self.next = (0..triples.clamp(1, MOST_PATTERNS)).collect();
        let mut rules = self.pipeline.optimization.rules();
        if !rules.any(|rule| matches!(rule, Rule::Order(strategy) if strategy(self))) {
            let (elements, required) = self.take(&self.next.clone());
            self.pipeline.elements(elements, &required);
        }
    }

    /// Takes these elements out, joins first, and gives what the others require of their rows.
    pub fn take(&mut self, chosen: &[usize]) -> (Block, Requirements) {
        let mut position = 0..;
        let taken = self.waiting.extract_if(.., |_| position.next().is_some_and(|at| chosen.contains(&at)));
        let mut taken: Vec<_> = taken.map(|waiting| waiting.element).collect();
        // The join that bound a filter's variables as written may still be waiting, and then a later one binds them.
        taken.sort_by_key(|element| !element.item.is_join());
        self.has_begun |= !taken.is_empty();
        (Block::from_iter(taken), self.required.before(self.elements()))
    }

    pub fn elements(&self) -> impl Iterator<Item = &Element> {
        self.waiting.iter().map(|waiting| &waiting.element)
    }

    pub fn properties(&self, positions: &[usize]) -> Properties {
        Properties::of_all(positions.iter().map(|&at| &self[at]))
    }

    pub fn cost(&self) -> CostModel<'_> {
        self.pipeline.cost(self.required)
    }

    /// The rows that these elements give for each row so far.
    pub fn fan_out(&self, positions: &[usize]) -> f64 {
        self.cost().fan_out(positions.iter().map(|&at| &self[at]), &self.pipeline.bindings)
    }

    /// The most distinct terms that one of the variables takes in the waiting patterns.
    pub fn distinct_terms(&self, variables: &Variables) -> usize {
        variables.iter().filter_map(|own| self.cost().terms_of(own, self.elements())).map(<[_]>::len).max().unwrap_or(0)
    }

    /// The element as a join predicate, if it is a filter of that form which is not volatile.
    pub fn join_predicate(&self, at: usize) -> Option<JoinPredicate<'_>> {
        let Element { item: Item::Filter(condition, _), properties } = &self[at] else { return None };
        JoinPredicate::of(condition).filter(|_| !properties.volatile)
    }

    /// The inputs of an element that the rows do not bind yet.
    pub fn lacking(&self, at: usize) -> Variables {
        self.waiting[at].inputs.without(&self.pipeline.bindings.certain)
    }

    /// The elements that may move ahead of all those before them, once the elements that are `done` have run.
    pub fn movable(&self, done: &[usize]) -> Vec<usize> {
        let (mut nullable_before, mut bound_before) = (Variables::default(), Variables::default());
        let mut movable = Vec::with_capacity(self.waiting.len());
        for (at, Waiting { element, nullable, .. }) in
            self.waiting.iter().enumerate().filter(|(at, _)| !done.contains(at))
        {
            // The number of calls of a volatile function shows in the answer, so nothing moves past one.
            if element.properties.volatile && !element.item.is_join() {
                movable.extend((at == 0).then_some(0));
                break;
            }
            if !element.properties.possible.meets(&nullable_before) && !nullable.meets(&bound_before) {
                movable.push(at);
            }
            nullable_before.add(nullable);
            bound_before.add(&element.properties.possible);
        }
        movable
    }

    /// The triple patterns among these elements, in connected groups of a size that the planner takes.
    pub fn triple_groups(&self, among: &[usize]) -> Vec<Vec<usize>> {
        let mut rest: Vec<_> = among.iter().copied().filter(|&at| self[at].item.is_triple()).collect();
        if self.pipeline.planner == Planner::Paper {
            return if rest.is_empty() { Vec::new() } else { vec![rest] };
        }
        if rest.len() > MOST_PATTERNS {
            rest.sort_by_cached_key(|&at| self.fan_out(&[at]) as u64);
        }
        let mut groups = Vec::new();
        while !rest.is_empty() {
            let mut group = vec![rest.remove(0)];
            let mut variables = self[group[0]].properties.certain.clone();
            while group.len() < MOST_PATTERNS
                && let Some(next) = rest.iter().position(|&at| self[at].properties.certain.meets(&variables))
            {
                variables.add(&self[rest[next]].properties.certain);
                group.push(rest.remove(next));
            }
            groups.push(group);
        }
        groups
    }

    /// The movable selections that can run once these variables are bound.
    pub fn selections_on(&self, bound: &Variables) -> Vec<usize> {
        let is_ready = |&at: &usize| {
            self[at].item.is_selection() && !self[at].properties.volatile && self.waiting[at].inputs.is_subset(bound)
        };
        self.movable(&[]).into_iter().filter(is_ready).collect()
    }

    /// Whether the element is an OPTIONAL, a BIND or a mark join, and a later filter or VALUES drops rows by its
    /// result, or by a value that is computed from its result.
    pub fn feeds_a_filter(&self, at: usize) -> bool {
        let mut results = self[at].properties.possible.intersection(&self.waiting[at].nullable);
        !results.is_empty()
            && self.elements().skip(at + 1).any(|element| {
                let reads = element.properties.mentioned.meets(&results);
                if let (Item::Bind(variable, _), true) = (&element.item, reads) {
                    results.insert(*variable);
                }
                reads && matches!(element.item, Item::Filter(..) | Item::Values(_))
            })
    }
}
