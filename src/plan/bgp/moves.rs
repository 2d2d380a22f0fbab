//! The moves by which the cost planner goes through a query graph, and the operation that each becomes.

use super::query_graph::{Edge, Other, QueryGraph, has, members};
use super::sample::Sample;
use super::search::{LOOKUP, Planned};
use crate::join::{Branch, GraphScope, Operation, SeenRows, Semiring};
use crate::store::{End, TermId};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Progress {
    pub bound: u128,
    /// Those of the bound vertices that are only counted, and so make no rows.
    pub folded: u128,
    /// The patterns that are matched.
    pub done: u64,
}

#[derive(Clone, Copy)]
pub enum Move {
    Bind(usize),
    /// Counts a vertex and the tree behind it, which nothing needs.
    Fold(usize, Progress),
    /// Joins a whole pattern.
    Join(usize),
}

impl<'a> QueryGraph<'a, '_> {
    /// What can be done next; nothing once only leaves are left.
    pub fn moves(&self, progress: Progress) -> Vec<Move> {
        let Progress { bound, done, .. } = progress;
        let open = || (0..self.patterns.len()).filter(|&at| !has(done, at));
        if let Some(closed) = open().find(|&at| self.vertices_of_pattern[at] & !bound == 0) {
            return vec![Move::Join(closed)];
        }
        let general = || open().filter(|&at| self.patterns[at].matrix.is_none());
        let unbound = || {
            (0..self.vertices.len()).filter(|&at| !has(bound | self.leaves, at) && !self.vertices[at].edges.is_empty())
        };
        let adjacent = unbound().filter(|&at| self.vertices[at].edges.iter().any(|edge| edge.leads_into(bound)));
        let mut moves: Vec<_> = adjacent.map(|vertex| self.bind_or_fold(vertex, progress)).collect();
        moves.extend(general().filter(|&at| self.vertices_of_pattern[at] & bound != 0).map(Move::Join));
        if moves.is_empty() {
            moves.extend(unbound().map(Move::Bind).chain(general().map(Move::Join)));
        }
        moves
    }

    fn bind_or_fold(&self, vertex: usize, before: Progress) -> Move {
        let mut after = before;
        // Counting takes in a whole tree before it gives a row, which a LIMIT may not need.
        let shallow = |after: Progress| (after.bound & !before.bound).count_ones() == 1;
        let foldable = self.take_tree(vertex, None, before.bound, &mut after)
            && (self.demand.limit.is_none() || self.semiring() == Semiring::Boolean || shallow(after));
        if foldable { Move::Fold(vertex, after) } else { Move::Bind(vertex) }
    }

    /// Adds a vertex and all behind it to `taken`, and tells whether that is a tree which nothing needs, and which
    /// touches the `bound` vertices with its root alone.
    fn take_tree(&self, vertex: usize, arrival: Option<usize>, bound: u128, taken: &mut Progress) -> bool {
        if has(self.needed | taken.bound, vertex) {
            return false;
        }
        taken.bound |= 1 << vertex;
        taken.folded |= 1 << vertex;
        self.vertices[vertex].edges.iter().filter(|edge| Some(edge.pattern) != arrival).all(|edge| {
            taken.done |= 1 << edge.pattern;
            match edge.other {
                Other::Constant(_) => true,
                Other::Vertex(other) if has(bound, other) => arrival.is_none(),
                Other::Vertex(other) => self.take_tree(other, Some(edge.pattern), bound, taken),
            }
        })
    }

    /// What it costs to sum these patterns of a tree for one term of its root, at most.
    pub fn fold_cost(&self, patterns: u64) -> f64 {
        let inner = |&at: &usize| {
            self.vertices_of_pattern[at].count_ones() == 2 && self.vertices_of_pattern[at] & self.leaves == 0
        };
        let degree = |at: usize| self.patterns[at].matrix.map_or(1.0, |matrix| matrix.by(End::Subject).mean_row());
        LOOKUP * f64::from(patterns.count_ones()) * members(patterns.into()).filter(inner).map(degree).product::<f64>()
    }

    /// The branches of a folded vertex: its edges that are not `used`.
    pub fn branches(&self, vertex: usize, used: u64) -> Vec<Branch<'a>> {
        let edges =
            self.vertices[vertex].edges.iter().filter(|edge| !has(used, edge.pattern) && !self.is_mere_mask(edge));
        let branches = edges.filter_map(|edge| match edge.other {
            Other::Vertex(child) => {
                let arrival = 1 << edge.pattern;
                Some(Branch::new(edge.outward, self.domain(child, arrival), self.branches(child, arrival)))
            }
            Other::Constant(_) => None,
        });
        branches.collect()
    }

    /// Whether the edge leads to a leaf that changes nothing once its mask has been passed.
    pub fn is_mere_mask(&self, edge: &Edge<'_>) -> bool {
        edge.leads_into(self.leaves & !self.needed)
            && (self.semiring() == Semiring::Boolean || edge.outward.has_one_entry_a_row())
    }

    /// The edge with the fewest terms for a vertex to start from, and those terms.
    pub fn source(&self, vertex: usize) -> (&Edge<'a>, &'a [TermId]) {
        let vertex = &self.vertices[vertex];
        let sources = vertex.edges.iter().map(|edge| (edge, vertex.narrow(edge.candidates())));
        let size = |(edge, terms): &(&Edge<'_>, &[_])| (terms.len(), matches!(edge.other, Other::Vertex(_)));
        sources.min_by_key(size).expect("a vertex that is bound on its own has an edge")
    }

    /// The entries that a whole pattern is sure to look at for each row: all, where nothing narrows it.
    pub fn entries_scanned(&self, pattern: usize, bound: u128) -> f64 {
        let is_free = self.vertices_of_pattern[pattern] & bound == 0
            && self.patterns[pattern].operands.iter().all(|operand| operand.variable().is_some());
        if is_free && self.demand.graph == GraphScope::Default { self.store.default_graph_len() as f64 } else { 0.0 }
    }

    /// The rows to intersect for a vertex: those of its bound neighbours, and that of a constant if it is shorter.
    /// None means a scan.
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

    /// The most rows that are left once repeats are dropped.
    pub fn distinct_rows(&self, progress: Progress) -> f64 {
        let open = (0..self.patterns.len()).filter(|&at| !has(progress.done, at));
        let open = open.filter(|&at| self.vertices_of_pattern[at] & self.leaves & !self.needed == 0);
        let live = progress.bound & open.fold(self.needed, |live, at| live | self.vertices_of_pattern[at]);
        if !self.thins()
            || live == progress.bound
            || !(1..=SeenRows::MOST_COLUMNS).contains(&(live.count_ones() as usize))
        {
            return f64::INFINITY;
        }
        let terms = |vertex: usize| {
            self.vertices[vertex].edges.iter().map(|edge| edge.candidates().len() as f64).fold(1e30, f64::min)
        };
        members(live).map(terms).product()
    }

    /// The operation that binds or folds a vertex.
    pub fn operation(&self, planned: &Planned) -> Operation<'a> {
        let (vertex, used) = match planned.action {
            Move::Join(pattern) => {
                return self.patterns[pattern].whole(self.store, &self.demand.graph, self.semiring());
            }
            Move::Bind(vertex) | Move::Fold(vertex, _) => (vertex, planned.lookups),
        };
        let variable = self.vertices[vertex].variable;
        if used == 0 {
            let (edge, _) = self.source(vertex);
            return Operation::Scan { variable, matrix: edge.outward, domain: self.domain(vertex, 1 << edge.pattern) };
        }
        let edges = self.vertices[vertex].edges.iter().filter(|edge| has(used, edge.pattern));
        let (lookups, domain) = (edges.map(|edge| self.lookup(edge)).collect(), self.domain(vertex, used));
        match planned.action {
            Move::Fold(..) => {
                Operation::Count { lookups, domain, branches: self.branches(vertex, used), semiring: self.semiring() }
            }
            _ => Operation::Expand { variable, lookups, domain },
        }
    }
}
