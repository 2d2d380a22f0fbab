//! The output of the general step, a column for each place of the pattern that is passed on.

use std::ops::Range;

use super::segments::Segment;
use crate::model::Variable;
use crate::store::{End, Graphs, TermId};

const PREDICATE: usize = 1;
const GRAPH: usize = 3;

pub struct Columns {
    /// The input row of each output row.
    pub sources: Vec<u32>,
    /// For the subject, the predicate, the object and the graph.
    pub places: [Option<(Variable, Vec<TermId>)>; 4],
    /// Rows past its end have the weight one.
    pub weights: Vec<u64>,
}

impl Columns {
    pub fn new(kept: [Option<Variable>; 4], room: usize) -> Self {
        let places = kept.map(|variable| Some((variable?, Vec::with_capacity(room))));
        Self { sources: Vec::with_capacity(room), places, weights: Vec::new() }
    }

    #[inline]
    fn fill(&mut self, place: usize, fill: impl FnOnce(&mut Vec<TermId>)) {
        if let Some((_, ids)) = &mut self.places[place] {
            fill(ids);
        }
    }

    #[inline]
    pub fn push(&mut self, source: u32, quad: [TermId; 4]) {
        self.sources.push(source);
        (0..4).for_each(|place| self.fill(place, |ids| ids.push(quad[place])));
    }

    /// A row for each of these entries of the segment's matrix, all of which match.
    pub fn push_entries(&mut self, segment: &Segment<'_>, entries: Range<usize>) {
        let (matrix, (row, column)) = (segment.matrix, ends(segment));
        self.fill(column, |ids| ids.extend_from_slice(&matrix.columns()[entries.clone()]));
        self.fill(row, |ids| match segment.key {
            None if matrix.has_one_entry_a_row() => ids.extend_from_slice(&matrix.rows()[entries.clone()]),
            _ => segment.rows(entries.clone()).for_each(|(key, own)| ids.resize(ids.len() + own.len(), key)),
        });
        if let Graphs::Each(graphs) = matrix.graphs() {
            self.fill(GRAPH, |ids| ids.extend_from_slice(&graphs[entries.clone()]));
        }
        self.complete(segment, entries.len());
    }

    /// A row for each of these rows of the segment's matrix, which stands for all its entries.
    pub fn push_rows(&mut self, segment: &Segment<'_>, positions: Range<usize>) {
        let matrix = segment.matrix;
        self.fill(ends(segment).0, |ids| ids.extend_from_slice(&matrix.rows()[positions.clone()]));
        if !matrix.has_one_entry_a_row() {
            self.weights.resize(self.sources.len(), 1);
            self.weights.extend(positions.clone().map(|at| matrix.entries_at(at).len() as u64));
        }
        self.complete(segment, positions.len());
    }

    /// One row, which stands for all the entries of the segment.
    pub fn push_segment(&mut self, segment: &Segment<'_>) {
        self.fill(ends(segment).0, |ids| ids.extend(segment.key));
        self.weights.resize(self.sources.len(), 1);
        self.weights.push(segment.entries.len() as u64);
        self.complete(segment, 1);
    }

    /// Adds what so many new rows of a segment have in common.
    #[inline]
    fn complete(&mut self, segment: &Segment<'_>, rows: usize) {
        let len = self.sources.len() + rows;
        self.sources.resize(len, segment.source);
        self.fill(PREDICATE, |ids| ids.resize(len, segment.predicate));
        if let Graphs::Sole(graph) = segment.matrix.graphs() {
            self.fill(GRAPH, |ids| ids.resize(len, *graph));
        }
    }
}

/// The places that the rows and the columns of the segment's matrix stand for.
pub fn ends(segment: &Segment<'_>) -> (usize, usize) {
    if segment.end == End::Subject { (0, 2) } else { (2, 0) }
}
