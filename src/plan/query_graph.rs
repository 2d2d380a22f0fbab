//! The paper's query graph: a vertex for each variable, and an edge for each pattern that one matrix answers.

use std::ops::Range;
use std::sync::Arc;

use super::logical::Triple;
use super::physical::{Lookup, Mask, Matrices, MatrixId, StepOperation};
use super::requirements::{Bindings, Duplicates, Requirements};
use crate::base::Control;
use crate::join::{SeenRows, Semiring};
use crate::model::Variable;
use crate::sparql::Variables;
use crate::store::{Csr, End, Matrix, Operand, TermId};

/// The most patterns of a query graph, so that a set of its vertices fits the bits of a `u128`.
pub const MOST_PATTERNS: usize = 40;

/// One basic graph pattern to be planned.
pub struct Join<'j> {
    pub triples: Vec<Triple>,
    /// The variables and the selectivity of each selection that runs between the steps, as soon as it can.
    pub selections: Vec<(Variables, f64)>,
    pub input: &'j Bindings,
    pub required: &'j Requirements,
}

pub struct Pattern<'a> {
    pub operands: [Operand; 3],
    pub written: usize,
    /// With that of the enclosing GRAPH.
    pub variables: Variables,
    /// The matrix whose entries are just the pattern's matches. Without one, the pattern takes the general step.
    pub matrix: Option<&'a Matrix>,
}

impl<'a> Pattern<'a> {
    pub fn new(triple: &Triple, matrices: Matrices<'a, '_>, &Join { input, required, .. }: &Join<'_>) -> Self {
        let operands @ [subject, predicate, object] = triple.operands.map(|operand| input.resolve(operand));
        let variables: Variables =
            operands.iter().filter_map(|operand| operand.variable()).chain(required.graph_variable()).collect();
        let partly_bound = variables.without(&input.certain).meets(&input.possible);
        let matrix = match predicate {
            Operand::Constant(id) if !partly_bound && (subject != object || variables.is_empty()) => {
                matrices.store.predicate(id).and_then(|predicate| matrices.graph.matrix(predicate))
            }
            _ => None,
        };
        Self { operands, written: triple.written, variables, matrix }
    }

    pub fn at(&self, end: End) -> Operand {
        self.operands[if end == End::Subject { 0 } else { 2 }]
    }

    /// The row of the term at this end, for a pattern that has a matrix.
    pub fn lookup(&self, end: End) -> Lookup {
        let Operand::Constant(predicate) = self.operands[1] else { unreachable!("a matrix has one predicate") };
        Lookup(MatrixId(predicate, end), self.at(end))
    }

    /// The step for a pattern that has no matrix, or whose ends are both bound.
    pub fn whole(&self, required: &Requirements, semiring: Semiring) -> StepOperation {
        let end = if self.at(End::Object).variable().is_none() { End::Object } else { End::Subject };
        match self.matrix {
            Some(_) => StepOperation::Check { lookup: self.lookup(end), column: self.at(end.other()) },
            None => StepOperation::Match { operands: self.operands, graph: required.graph_variable(), semiring },
        }
    }
}

/// A pattern, as one of its ends sees it.
#[derive(Clone, Copy)]
pub struct Edge<'a> {
    pub pattern: usize,
    pub other: Other,
    /// Names `outward`.
    pub matrix: MatrixId,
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
    /// For some of its patterns, the terms from which that edge leads to a term that can be in a solution.
    pub reductions: Vec<(usize, Arc<Csr>)>,
}

/// Sets of vertices are `u128`s, and sets of patterns `u64`s.
pub struct QueryGraph<'a, 'g> {
    pub matrices: Matrices<'a, 'g>,
    pub control: &'g Control,
    pub patterns: &'g [Pattern<'a>],
    pub vertices: Vec<Vertex<'a>>,
    pub vertices_of_pattern: Vec<u128>,
    /// The vertices and the selectivity of each selection.
    pub selections: Vec<(u128, f64)>,
    pub input: &'g Bindings,
    pub required: &'g Requirements,
    /// The vertices that the input binds.
    pub given: u128,
    /// The vertices that a selection or a general step reads.
    pub read_within: u128,
    /// Those, and the vertices that something after the join reads.
    pub needed: u128,
    /// The vertices that the search leaves out, to be placed once the others are ordered.
    pub leaves: u128,
    /// Whether duplicate rows can be dropped between the steps.
    pub deduplicates: bool,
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
    pub fn new(join: &Join<'g>, patterns: &'g [Pattern<'a>], matrices: Matrices<'a, 'g>, control: &'g Control) -> Self {
        let Join { ref selections, input, required, .. } = *join;
        let variables = patterns.iter().fold(Variables::default(), |all, pattern| all.union(&pattern.variables));
        let variables: Vec<_> = variables.iter().collect();
        let number = |variable| variables.binary_search(&variable).expect("each variable of a pattern is a vertex");
        let set = |of: &Variables| {
            (0..variables.len()).filter(|&at| of.contains(variables[at])).fold(0, |set, at| set | 1u128 << at)
        };
        let vertex = |&variable| Vertex { variable, edges: Vec::new(), range: None, reductions: Vec::new() };
        let mut vertices: Vec<_> = variables.iter().map(vertex).collect();
        let mut read_within = selections.iter().fold(0, |all, (read, _)| all | set(read));
        for (at, pattern) in patterns.iter().enumerate() {
            let Some(matrix) = pattern.matrix else {
                read_within |= set(&pattern.variables);
                continue;
            };
            for end in End::BOTH {
                let Lookup(id, Operand::Variable(own)) = pattern.lookup(end) else { continue };
                let other = match pattern.at(end.other()) {
                    Operand::Constant(id) => Other::Constant(id),
                    Operand::Variable(variable) => Other::Vertex(number(variable)),
                };
                let (outward, inward) = (matrix.by(end), matrix.by(end.other()));
                vertices[number(own)].edges.push(Edge { pattern: at, other, matrix: id, outward, inward });
            }
        }
        vertices.iter_mut().for_each(|vertex| vertex.restrict(required));
        let needed = read_within | set(&required.variables);
        Self {
            matrices,
            control,
            patterns,
            vertices,
            vertices_of_pattern: patterns.iter().map(|pattern| set(&pattern.variables)).collect(),
            selections: selections.iter().map(|(read, selectivity)| (set(read), *selectivity)).collect(),
            input,
            required,
            given: set(&input.possible),
            read_within,
            needed,
            leaves: 0,
            deduplicates: required.duplicates == Duplicates::Ignored
                && needed.count_ones() as usize <= SeenRows::MOST_COLUMNS,
        }
    }

    pub fn semiring(&self) -> Semiring {
        if self.required.duplicates == Duplicates::Counted { Semiring::Counting } else { Semiring::Boolean }
    }

    pub fn operand(&self, vertex: usize) -> Operand {
        Operand::Variable(self.vertices[vertex].variable)
    }

    /// The edge with the fewest terms for a vertex to start from, and those terms.
    pub fn source(&self, vertex: usize) -> (&Edge<'a>, &'a [TermId]) {
        let vertex = &self.vertices[vertex];
        let sources = vertex.edges.iter().map(|edge| (edge, vertex.narrow(edge.candidates())));
        let size = |(edge, terms): &(&Edge<'_>, &[_])| (terms.len(), matches!(edge.other, Other::Vertex(_)));
        sources.min_by_key(size).expect("a vertex that is bound on its own has an edge")
    }

    /// The row that lists the terms at this end of the edge.
    pub fn lookup(&self, edge: &Edge<'a>) -> Lookup {
        self.patterns[edge.pattern].lookup(edge.matrix.1.other())
    }

    /// The masks that a vertex's terms must pass. The edges that are `used` as look-ups need none, unless reduced.
    pub fn masks(&self, vertex: usize, used: u64) -> impl Iterator<Item = Mask> {
        let vertex = &self.vertices[vertex];
        let mask = move |edge: &Edge<'a>| match (vertex.reduction(edge.pattern), edge.other) {
            (Some(terms), _) => Some(Mask::Reduced(terms.clone())),
            _ if has(used, edge.pattern) => None,
            (None, Other::Constant(id)) => Some(Mask::Row(self.lookup(edge).0, id)),
            (None, Other::Vertex(_)) => Some(Mask::Rows(edge.matrix)),
        };
        vertex.edges.iter().filter_map(mask).chain(vertex.range.clone().map(Mask::Range))
    }
}

impl<'a> Edge<'a> {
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
    /// Sets `range` to the one range that spans all the terms which later filters may let through.
    fn restrict(&mut self, required: &Requirements) {
        let Some(terms) = self.edges.first().map(|edge| edge.outward.rows()) else { return };
        for allowed in required.ranges.iter().filter(|allowed| allowed.variable == self.variable) {
            let position = |id| terms.partition_point(|&term| term < id);
            let met = allowed.ranges.iter().filter(|range| position(range.start) < position(range.end)).cloned();
            let span = met.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default();
            let Range { start, end } = self.range.take().unwrap_or(span.clone());
            let start = start.max(span.start);
            self.range = Some(start..end.min(span.end).max(start));
        }
    }

    pub fn reduction(&self, pattern: usize) -> Option<&Arc<Csr>> {
        self.reductions.iter().find(|(own, _)| *own == pattern).map(|(_, terms)| terms)
    }

    /// The part of a sorted list that the range allows.
    pub fn narrow<'l>(&self, list: &'l [TermId]) -> &'l [TermId] {
        let Some(range) = &self.range else { return list };
        &list[list.partition_point(|&id| id < range.start)..list.partition_point(|&id| id < range.end)]
    }
}
