//! Cardinalities within a join, by sampling: a few rows of an intermediate result are extended as the join would
//! extend them, and the share that survives scales the whole. The same rows are taken in every run.

use std::borrow::Cow;

use crate::join::{Mask, Matcher, PrefixSums};
use crate::model::Variable;
use crate::plan::query_graph::{Edge, Other, QueryGraph, members};
use crate::store::{Batch, End, Operand, TermId};

/// Rows of an intermediate result, with a cell for every vertex.
#[derive(Clone)]
pub struct Sample {
    /// The most rows that it, and each sample that is made from it, holds.
    size: usize,
    width: usize,
    cells: Vec<TermId>,
    /// Whether these are all its rows.
    complete: bool,
}

pub struct Extension {
    /// Rows out for each row in.
    pub fan_out: f64,
    pub sample: Sample,
    /// The matrix entries that are looked at for each row in, and the share of those rows that have any.
    pub entries: f64,
    pub coverage: f64,
}

impl Sample {
    /// A sample of the join's input. Where its terms are unknown, terms that the patterns match stand in.
    pub fn of_input(graph: &QueryGraph<'_, '_>, size: usize) -> Self {
        let (width, rows) = (graph.vertices.len().max(1), if graph.given == 0 { 1 } else { size });
        let mut cells = vec![TermId::UNBOUND; width * rows];
        for vertex in members(graph.given) {
            let variable = graph.vertices[vertex].variable;
            let known = graph.input.sample.as_ref().and_then(|sample| sample.column(variable));

            let longest =
                graph.vertices[vertex].edges.iter().map(|edge| edge.outward.rows()).max_by_key(|own| own.len());
            let terms = known.or(longest).map_or_else(|| general_terms(graph, variable, size), Cow::from);
            let picks: Vec<_> = spread(terms.len() as u64, rows).collect();
            for (row, &at) in cells.chunks_mut(width).zip(picks.iter().cycle()) {
                row[vertex] = terms[at as usize];
            }
        }
        Self { size, width, cells, complete: graph.given == 0 }
    }

    pub fn len(&self) -> usize {
        self.cells.len() / self.width
    }

    fn row(&self, row: usize) -> &[TermId] {
        &self.cells[row * self.width..][..self.width]
    }

    /// The entries that an edge leads to from each row.
    pub fn along<'a>(&self, edge: &Edge<'a>) -> impl Iterator<Item = &'a [TermId]> {
        self.cells.chunks(self.width).map(|row| entries(edge, row))
    }

    /// Binds a vertex. Each row's candidates are the shortest list that the look-ups give it, or without any, a scan.
    pub fn bind(&self, graph: &QueryGraph, vertex: usize, lookups: &[Edge], masks: &[Mask]) -> Extension {
        let (own, scanned) = (&graph.vertices[vertex], if lookups.is_empty() { graph.source(vertex).1 } else { &[] });
        let shortest = |row| lookups.iter().map(|edge| entries(edge, row)).min_by_key(|list| list.len());
        let lists =
            Vec::from_iter(self.cells.chunks(self.width).map(|row| own.narrow(shortest(row).unwrap_or(scanned))));
        let mut extension = self.extend(lists.iter().map(|list| list.len()), |row, at, cells| {
            let term = lists[row][at];
            cells[vertex] = term;
            masks.iter().all(|mask| mask.contains(term))
                && (lookups.len() < 2
                    || lookups.iter().all(|edge| entries(edge, self.row(row)).binary_search(&term).is_ok()))
        });
        if extension.sample.len() == 0 && !extension.sample.complete {
            // No candidate has passed. Later estimates still need terms, and those of the narrowest mask are likeliest.
            let narrowest = masks.first().and_then(|mask| mask.members());
            let terms = narrowest.or(lookups.first().map(|edge| edge.outward.rows())).unwrap_or_default();
            for (row, at) in spread(terms.len() as u64, self.size).enumerate().filter(|_| self.len() > 0) {
                let start = extension.sample.cells.len();
                extension.sample.cells.extend_from_slice(self.row(row % self.len()));
                extension.sample.cells[start + vertex] = terms[at as usize];
            }
        }
        Extension {
            coverage: lists.iter().filter(|list| !list.is_empty()).count() as f64 / lists.len().max(1) as f64,
            ..extension
        }
    }

    /// Joins the rows with a whole pattern.
    pub fn join(&self, graph: &QueryGraph<'_, '_>, pattern: usize, bound: u128) -> Extension {
        let quad = graph.matrices.pattern(graph.patterns[pattern].operands);
        let mut batch = Batch::new(self.len());
        for vertex in members(graph.vertices_of_pattern[pattern] & bound) {
            batch.set(graph.vertices[vertex].variable, self.cells.chunks(self.width).map(|row| row[vertex]).collect());
        }
        let (matcher, mut segments) = (Matcher::new(&quad, &batch), Vec::with_capacity(2 * self.size));
        if graph.patterns.len() == 1
            && bound == 0
            && let Some(counts) = matcher.counts_of_all(0)
        {
            let triples = counts.map(|(_, count)| count as f64).sum();
            return Extension { fan_out: triples, sample: self.clone(), entries: triples, coverage: 1.0 };
        }
        let rows = (0..self.len()).take_while(|&row| {
            // The segments are capped, since one row may have a segment for every predicate.
            let has_room = segments.len() < 64 * self.size;
            let take = |segment| {
                segments.push(segment);
                // A statement that is stopped has no use for its plan.
                graph.control.check()
            };
            has_room && matcher.for_each_segment(row, take).is_ok()
        });
        let rows = rows.count();
        let places = quad.operands().map(|operand| (0..graph.vertices.len()).find(|&at| graph.operand(at) == operand));
        let mut cells = Vec::with_capacity(segments.len() * self.width);
        segments.iter().for_each(|segment| cells.extend_from_slice(self.row(segment.source as usize)));
        let sources = Self { cells, complete: self.complete && rows == self.len(), ..*self };
        let mut extension =
            sources.extend(segments.iter().map(|segment| segment.entries.len()), |at, offset, cells| {
                let (segment, entry) = (&segments[at], segments[at].entries.start + offset);
                let key = segment.key.unwrap_or_else(|| segment.matrix.rows()[segment.matrix.position_of_entry(entry)]);
                let terms = matcher.quad(segment, key, entry);
                for (place, term) in places.iter().zip(terms.into_iter().flatten()) {
                    place.inspect(|&vertex| cells[vertex] = term);
                }
                terms.is_some()
            });
        let binds_nothing = graph.vertices_of_pattern[pattern] & !bound == 0;
        extension.fan_out *= segments.len().max(1) as f64 / rows.max(1) as f64;
        if extension.sample.len() == 0 && !extension.sample.complete && binds_nothing {
            extension.sample.cells.clone_from(&self.cells);
        }
        let entries: usize = segments.iter().map(|segment| segment.entries.len()).sum();
        Extension { entries: (entries + 4 * segments.len()) as f64 / rows.max(1) as f64, ..extension }
    }

    /// Tries candidates, of which each row has so many, until enough have passed. `attempt` fills in a copy of the row.
    fn extend<F>(&self, counts: impl Iterator<Item = usize>, attempt: F) -> Extension
    where
        F: Fn(usize, usize, &mut [TermId]) -> bool,
    {
        let (sums, size) = (PrefixSums::of(counts), self.size);
        let total = sums.total();
        let mut cells = Vec::with_capacity(self.width * (size + 1));
        let (mut tried, mut passed) = (0, 0);
        for candidate in spread(total, 4 * size) {
            let (row, offset) = sums.place_of(candidate);
            cells.extend_from_slice(self.row(row));
            passed += usize::from(attempt(row, offset, &mut cells[passed * self.width..]));
            cells.truncate(passed * self.width);
            tried += 1;
            if passed == size {
                break;
            }
        }
        let complete = self.complete && tried == total;
        // If no sampled candidate has passed, an unsampled one still may.
        let passed = if passed == 0 && !complete { 0.5 } else { passed as f64 };
        let fan_out = passed * total.max(1) as f64 / tried.max(1) as f64 / self.len().max(1) as f64;
        let entries = total as f64 / self.len().max(1) as f64;
        Extension { fan_out, sample: Self { cells, complete, ..*self }, entries, coverage: 1.0 }
    }

    /// Notes that a selection has dropped rows of the result, which the sample still holds.
    pub fn filtered(mut self) -> Self {
        self.complete = false;
        self
    }
}

/// Terms that stand in for a variable of the input which only general steps match.
fn general_terms<'a>(graph: &QueryGraph<'a, '_>, variable: Variable, most: usize) -> Cow<'a, [TermId]> {
    let pattern = graph.patterns.iter().find(|own| own.variables.contains(variable)).expect("a vertex is in a pattern");
    let (store, all) = (graph.matrices.store, graph.matrices.store.predicates());
    let predicate = match pattern.operands[1] {
        Operand::Constant(id) => store.predicate(id),
        Operand::Variable(_) => all.iter().take(most).max_by_key(|own| own.len()).map(|own| &**own),
    };
    let ends = |end| predicate.and_then(|own| own.matrices().next()).map_or(&[][..], |matrix| matrix.by(end).rows());
    match pattern.operands.iter().position(|&operand| operand == Operand::Variable(variable)) {
        Some(0) => ends(End::Subject).into(),
        Some(1) => spread(all.len() as u64, most).map(|at| all[at as usize].id()).collect(),
        Some(_) => ends(End::Object).into(),
        None => store.graphs().into(),
    }
}

fn entries<'a>(edge: &Edge<'a>, row: &[TermId]) -> &'a [TermId] {
    edge.inward.row(match edge.other {
        Other::Constant(id) => id,
        Other::Vertex(other) => row[other],
    })
}

/// Up to `most` different numbers below `total`, every leading run of which is spread evenly.
fn spread(total: u64, most: usize) -> impl Iterator<Item = u64> {
    // Steps of the golden section leave the most even gaps. A step with no factor in common visits each number once.
    let coprime = |&step: &u64| {
        let (mut a, mut b) = (step, total);
        while b != 0 {
            (a, b) = (b, a % b);
        }
        a == 1
    };
    let step = ((total as f64 * 0.618_033_988_75) as u64..).find(coprime).expect("total + 1 is one");
    let next = move |at: &u64| Some(if at + step >= total { at + step - total } else { at + step });
    std::iter::successors(Some(total / 2), next).take(most.min(total as usize))
}
