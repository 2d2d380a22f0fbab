//! The paper's query graph: a vertex for each variable, and an edge for each pattern that one matrix answers.

use std::ops::Range;
use std::sync::Arc;

use super::Filter;
use crate::base::Control;
use crate::join::{Domain, GraphScope, Lookup, Mask, Operation, QuadPattern, SeenRows, Semiring};
use crate::model::Variable;
use crate::plan::Variables;
use crate::plan::build::{Demand, Known, Repeats};
use crate::plan::logical::Triple;
use crate::store::batch::Operand;
use crate::store::{Csr, End, Matrix, Store, TermId};

pub struct Pattern<'a> {
    pub operands: [Operand; 3],
    pub written: usize,
    /// With that of the enclosing GRAPH.
    pub variables: Variables,
    /// The matrix whose entries are just the pattern's matches. Without one, the pattern takes the general step.
    pub matrix: Option<&'a Matrix>,
}

impl<'a> Pattern<'a> {
    pub fn new(triple: &Triple, store: &'a Store, known: &Known, demand: &Demand) -> Self {
        let operands @ [subject, predicate, object] = triple.operands.map(|operand| known.resolve(operand));
        let variables: Variables =
            operands.iter().filter_map(|operand| operand.variable()).chain(demand.graph_variable()).collect();
        let partly_bound = variables.without(&known.certain).meets(&known.possible);
        let predicate = match predicate {
            Operand::Constant(id) if !partly_bound && (subject != object || variables.is_empty()) => {
                store.predicate(id)
            }
            _ => None,
        };
        let matrix = predicate.and_then(|predicate| demand.graph.matrix(predicate));
        Self { operands, written: triple.written, variables, matrix }
    }

    pub fn at(&self, end: End) -> Operand {
        self.operands[if end == End::Subject { 0 } else { 2 }]
    }

    pub fn quad(&self, store: &'a Store, graph: &GraphScope) -> QuadPattern<'a> {
        let [subject, predicate, object] = self.operands;
        QuadPattern { store, subject, predicate, object, graph: graph.clone() }
    }

    /// The step for a pattern that has no matrix, or whose ends are both bound.
    pub fn whole(&self, store: &'a Store, graph: &GraphScope, semiring: Semiring) -> Operation<'a> {
        let Some(matrix) = self.matrix else { return Operation::Match(self.quad(store, graph), semiring) };
        let end = match self.at(End::Object) {
            Operand::Constant(_) => End::Object,
            Operand::Variable(_) => End::Subject,
        };
        Operation::Check { lookup: Lookup { matrix: matrix.by(end), key: self.at(end) }, column: self.at(end.other()) }
    }
}

/// A pattern, as one of its ends sees it.
#[derive(Clone, Copy)]
pub struct Edge<'a> {
    pub pattern: usize,
    pub other: Other,
    /// Has a row for each term of this end.
    pub outward: &'a Csr,
    /// Has a row for each term of the other end.
    pub inward: &'a Csr,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Other {
    Constant(TermId),
    Vertex(usize),
}

pub struct Vertex<'a> {
    pub variable: Variable,
    pub edges: Vec<Edge<'a>>,
    pub range: Option<Range<TermId>>,
}

/// The terms of a vertex from which one of its edges leads to a term that can be in a solution.
pub struct Reach {
    pub vertex: usize,
    pub pattern: usize,
    pub terms: Arc<Csr>,
}

/// Sets of vertices are `u128`s, and sets of patterns `u64`s.
pub struct QueryGraph<'a, 'g> {
    pub store: &'a Store,
    pub control: &'g Control,
    pub patterns: &'g [Pattern<'a>],
    pub vertices: Vec<Vertex<'a>>,
    pub vertices_of_pattern: Vec<u128>,
    /// The vertices of each filter, and the share of rows that pass it.
    pub filters: Vec<(u128, f64)>,
    pub known: &'g Known,
    pub demand: &'g Demand,
    /// Bound by the input.
    pub given: u128,
    /// Wanted by what comes later, by a filter or by a general step.
    pub needed: u128,
    /// Each hangs by one edge from another vertex. It prunes nothing that a mask does not, so it is left to the end.
    pub leaves: u128,
    pub reaches: Vec<Reach>,
}

pub fn members(mut set: u128) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        lowest
    })
}

pub fn has(set: impl Into<u128>, member: usize) -> bool {
    set.into() >> member & 1 == 1
}

impl<'a, 'g> QueryGraph<'a, 'g> {
    pub fn new(
        store: &'a Store,
        control: &'g Control,
        patterns: &'g [Pattern<'a>],
        filters: &[Filter],
        known: &'g Known,
        demand: &'g Demand,
    ) -> Self {
        let variables = patterns.iter().fold(Variables::default(), |all, pattern| all.union(&pattern.variables));
        let variables: Vec<_> = variables.iter().collect();
        let number = |variable| variables.binary_search(&variable).ok();
        let set = |of: &Variables| {
            (0..variables.len()).filter(|&at| of.contains(variables[at])).fold(0, |set, at| set | 1u128 << at)
        };
        let mut vertices: Vec<_> =
            variables.iter().map(|&variable| Vertex { variable, edges: Vec::new(), range: None }).collect();
        let mut fixed = filters.iter().fold(0, |all, filter| all | set(&filter.variables));
        for (at, pattern) in patterns.iter().enumerate() {
            let Some(matrix) = pattern.matrix else {
                fixed |= set(&pattern.variables);
                continue;
            };
            for end in [End::Subject, End::Object] {
                let other = match pattern.at(end.other()) {
                    Operand::Constant(id) => Other::Constant(id),
                    Operand::Variable(variable) => Other::Vertex(number(variable).expect("it is a vertex")),
                };
                if let Some(own) = pattern.at(end).variable().and_then(number) {
                    vertices[own].edges.push(Edge {
                        pattern: at,
                        other,
                        outward: matrix.by(end),
                        inward: matrix.by(end.other()),
                    });
                }
            }
        }
        vertices.iter_mut().for_each(|vertex| vertex.restrict(demand));
        let mut graph = Self {
            store,
            control,
            patterns,
            vertices,
            vertices_of_pattern: patterns.iter().map(|pattern| set(&pattern.variables)).collect(),
            filters: filters.iter().map(|filter| (set(&filter.variables), filter.passing)).collect(),
            known,
            demand,
            given: set(&known.possible),
            needed: fixed | set(&demand.variables),
            leaves: 0,
            reaches: Vec::new(),
        };
        graph.find_leaves(fixed | graph.given);
        graph
    }

    fn find_leaves(&mut self, fixed: u128) {
        // Of two ends that could each hang from the other, the one that is not needed does, or else the object.
        let is_subject = |at: usize| {
            self.vertices[at].edges.iter().any(|edge| self.patterns[edge.pattern].operands[0] == self.operand(at))
        };
        let mut candidates: Vec<_> = (0..self.vertices.len()).filter(|&at| !has(fixed, at)).collect();
        candidates.sort_by_key(|&at| (has(self.needed, at), is_subject(at)));
        for at in candidates {
            if let Vertex { edges, range: None, .. } = &self.vertices[at]
                && let [Edge { other: Other::Vertex(parent), .. }] = edges[..]
                && !has(self.leaves, parent)
                // Binding it early would let repeats be dropped.
                && !(self.thins() && has(self.needed, at) && !has(self.needed, parent))
            {
                self.leaves |= 1 << at;
            }
        }
    }

    /// Whether repeated rows can be dropped between the steps.
    pub fn thins(&self) -> bool {
        self.demand.repeats == Repeats::Ignored && self.needed.count_ones() as usize <= SeenRows::MOST_COLUMNS
    }

    pub fn semiring(&self) -> Semiring {
        if self.demand.repeats == Repeats::Count { Semiring::Counting } else { Semiring::Boolean }
    }

    pub fn operand(&self, vertex: usize) -> Operand {
        Operand::Variable(self.vertices[vertex].variable)
    }

    pub fn lookup(&self, edge: &Edge<'a>) -> Lookup<'a> {
        let key = match edge.other {
            Other::Constant(id) => Operand::Constant(id),
            Other::Vertex(other) => self.operand(other),
        };
        Lookup { matrix: edge.inward, key }
    }

    pub fn reach(&self, vertex: usize, pattern: usize) -> Option<&Arc<Csr>> {
        self.reaches.iter().find(|reach| (reach.vertex, reach.pattern) == (vertex, pattern)).map(|reach| &reach.terms)
    }

    /// What the edges demand of a vertex, beyond an entry in those that are `used` otherwise.
    pub fn domain(&self, vertex: usize, used: u64) -> Domain<'a> {
        let Vertex { edges, range, .. } = &self.vertices[vertex];
        let mask = |edge: &Edge<'a>| match self.reach(vertex, edge.pattern) {
            Some(terms) => Some(Mask::OwnRows(terms.clone())),
            None => (!has(used, edge.pattern)).then(|| edge.mask()),
        };
        let mut masks: Vec<_> = edges.iter().filter_map(mask).collect();
        // The most selective goes first.
        masks.sort_by_key(|mask| mask.members().map_or(0, <[_]>::len));
        masks.extend(range.clone().map(Mask::Range));
        Domain::new(masks)
    }
}

impl<'a> Edge<'a> {
    fn mask(&self) -> Mask<'a> {
        match self.other {
            Other::Constant(id) => Mask::Row(self.inward, id),
            Other::Vertex(_) => Mask::Rows(self.outward),
        }
    }

    /// The terms that this end can take, whatever is bound.
    pub fn candidates(&self) -> &'a [TermId] {
        match self.other {
            Other::Constant(id) => self.inward.row(id),
            Other::Vertex(_) => self.outward.rows(),
        }
    }

    pub fn leads_into(&self, vertices: u128) -> bool {
        matches!(self.other, Other::Vertex(other) if has(vertices, other))
    }
}

impl Vertex<'_> {
    /// Narrows each restriction to the one range that spans what the vertex can take of it.
    fn restrict(&mut self, demand: &Demand) {
        let Some(terms) = self.edges.first().map(|edge| edge.outward.rows()) else { return };
        for restriction in demand.restrictions.iter().filter(|restriction| restriction.variable == self.variable) {
            let position = |id| terms.partition_point(|&term| term < id);
            let met = restriction.ranges.iter().filter(|range| position(range.start) < position(range.end)).cloned();
            let span = met.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default();
            let Range { start, end } = self.range.take().unwrap_or(span.clone());
            let start = start.max(span.start);
            self.range = Some(start..end.min(span.end).max(start));
        }
    }

    /// The part of a sorted list that the range allows.
    pub fn narrow<'l>(&self, list: &'l [TermId]) -> &'l [TermId] {
        let Some(range) = &self.range else { return list };
        &list[list.partition_point(|&id| id < range.start)..list.partition_point(|&id| id < range.end)]
    }
}
