//! The moves by which the cost planner goes through a query graph, and the operation that each becomes.

use super::{CostedMove, JoinStrategy};
use crate::join::{GraphScope, SeenRows, Semiring};
use crate::plan::cost::{Sample, price};
use crate::plan::physical::{Branch, Matrices, StepOperation};
use crate::plan::query_graph::{Edge, Other, QueryGraph, has, members};
use crate::store::End;

/// The part of the query graph that some moves have covered.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Subplan {
    pub bound: u128,
    /// Those of the bound vertices that are only counted, and so make no rows.
    pub counted: u128,
    /// The patterns that are matched.
    pub done: u64,
}

#[derive(Clone, Copy)]
pub enum Move {
    Bind(usize),
    /// Counts a vertex and the tree behind it, which nothing needs.
    Count(usize, Subplan),
    /// Joins a whole pattern.
    Join(usize),
}

impl<'a> QueryGraph<'a, '_> {
    /// The moves that can come next. There are none once only leaves are left.
    pub fn moves(&self, subplan: Subplan, strategies: &[JoinStrategy]) -> Vec<Move> {
        let Subplan { bound, done, .. } = subplan;
        let open = || (0..self.patterns.len()).filter(|&at| !has(done, at));
        if let Some(closed) = open().find(|&at| self.vertices_of_pattern[at] & !bound == 0) {
            return vec![Move::Join(closed)];
        }
        let general = || open().filter(|&at| self.patterns[at].matrix.is_none());
        let unbound = || {
            (0..self.vertices.len()).filter(|&at| !has(bound | self.leaves, at) && !self.vertices[at].edges.is_empty())
        };
        let adjacent = unbound().filter(|&at| self.vertices[at].edges.iter().any(|edge| edge.leads_into(bound)));
        let bind_or_count = |vertex| {
            let count =
                |own: &_| if let JoinStrategy::Count(count) = own { count(self, vertex, subplan) } else { None };
            strategies.iter().find_map(count).map_or(Move::Bind(vertex), |after| Move::Count(vertex, after))
        };
        let mut moves: Vec<_> = adjacent.map(bind_or_count).collect();
        moves.extend(general().filter(|&at| self.vertices_of_pattern[at] & bound != 0).map(Move::Join));
        if moves.is_empty() {
            moves.extend(unbound().map(Move::Bind).chain(general().map(Move::Join)));
        }
        moves
    }

    /// What it costs to sum these patterns of a tree for one term of its root, at most.
    pub fn counting_cost(&self, patterns: u64) -> f64 {
        let inner = |&at: &usize| {
            self.vertices_of_pattern[at].count_ones() == 2 && self.vertices_of_pattern[at] & self.leaves == 0
        };
        let degree = |at: usize| self.patterns[at].matrix.map_or(1.0, |matrix| matrix.by(End::Subject).mean_row());
        price::LOOKUP
            * f64::from(patterns.count_ones())
            * members(patterns.into()).filter(inner).map(degree).product::<f64>()
    }

    /// The branches of a counted vertex: its edges that are not `used`.
    pub fn branches(&self, vertex: usize, used: u64) -> Vec<Branch> {
        let edges =
            self.vertices[vertex].edges.iter().filter(|edge| !has(used, edge.pattern) && !self.is_only_a_mask(edge));
        let branches = edges.filter_map(|edge| match edge.other {
            Other::Vertex(child) => {
                let (masks, arrival) = (self.masks(child, 1 << edge.pattern).collect(), 1 << edge.pattern);
                Some(Branch { matrix: edge.matrix, masks, branches: self.branches(child, arrival) })
            }
            Other::Constant(_) => None,
        });
        branches.collect()
    }

    /// Whether the edge leads to a leaf that changes nothing once its mask has been passed.
    pub fn is_only_a_mask(&self, edge: &Edge<'_>) -> bool {
        edge.leads_into(self.leaves & !self.needed)
            && (self.semiring() == Semiring::Boolean || edge.outward.has_one_entry_a_row())
    }

    /// The entries that a whole pattern is sure to look at for each row: all, where nothing narrows it.
    pub fn entries_scanned(&self, pattern: usize, bound: u128) -> f64 {
        let is_free = self.vertices_of_pattern[pattern] & bound == 0
            && self.patterns[pattern].operands.iter().all(|operand| operand.variable().is_some());
        let Matrices { store, graph } = self.matrices;
        if is_free && *graph == GraphScope::Default { store.default_graph_len() as f64 } else { 0.0 }
    }

    /// The rows to intersect for a vertex: those of its bound neighbours, and that of a constant if it is shorter.
    /// An empty list means a scan.
    pub fn lookups(&self, vertex: usize, bound: u128, sample: &Sample) -> Vec<Edge<'a>> {
        let edges = &self.vertices[vertex].edges;
        let mut lookups: Vec<_> = edges.iter().filter(|edge| edge.leads_into(bound)).copied().collect();
        let constants = edges.iter().filter(|edge| matches!(edge.other, Other::Constant(_)));
        if let Some(shortest) = constants.min_by_key(|edge| self.vertices[vertex].narrow(edge.candidates()).len()) {
            let mean = |edge: &Edge<'_>| sample.along(edge).map(<[_]>::len).sum::<usize>() / sample.len().max(1);
            let other = lookups.iter().map(mean).min().map_or_else(|| self.source(vertex).1.len() + 1, |mean| mean / 4);
            if self.vertices[vertex].narrow(shortest.candidates()).len() < other {
                lookups.push(*shortest);
            }
        }
        lookups
    }

    /// The most rows that are left once duplicates are dropped.
    pub fn distinct_rows(&self, subplan: Subplan) -> f64 {
        let open = (0..self.patterns.len()).filter(|&at| !has(subplan.done, at));
        let open = open.filter(|&at| self.vertices_of_pattern[at] & self.leaves & !self.needed == 0);
        let live = subplan.bound & open.fold(self.needed, |live, at| live | self.vertices_of_pattern[at]);
        if !self.deduplicates
            || live == subplan.bound
            || !(1..=SeenRows::MOST_COLUMNS).contains(&(live.count_ones() as usize))
        {
            return f64::INFINITY;
        }
        let terms = |vertex: usize| {
            self.vertices[vertex].edges.iter().map(|edge| edge.candidates().len() as f64).fold(1e30, f64::min)
        };
        members(live).map(terms).product()
    }

    /// The operation that binds or counts a vertex.
    pub fn operation(&self, planned: &CostedMove) -> StepOperation {
        let (used, semiring) = (planned.lookups, self.semiring());
        let vertex = match planned.action {
            Move::Join(pattern) => return self.patterns[pattern].whole(self.required, semiring),
            Move::Bind(vertex) | Move::Count(vertex, _) => vertex,
        };
        let (variable, masks) = (self.vertices[vertex].variable, |used| self.masks(vertex, used).collect());
        if used == 0 {
            let (edge, _) = self.source(vertex);
            return StepOperation::Scan { variable, matrix: edge.matrix, masks: masks(1 << edge.pattern) };
        }
        let edges = self.vertices[vertex].edges.iter().filter(|edge| has(used, edge.pattern));
        let (lookups, masks) = (edges.map(|edge| self.lookup(edge)).collect(), masks(used));
        match planned.action {
            Move::Count(..) => StepOperation::Count { lookups, masks, branches: self.branches(vertex, used), semiring },
            _ => StepOperation::Expand { variable, lookups, masks },
        }
    }
}
