//! A sparse matrix compressed by row, with the paper's auxiliary arrays built once: `rows` is its Row, `starts` its
//! Rpos, and the difference of two starts its Num.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use super::array::Slab;
use super::row_index::RowIndex;
use super::starts::Starts;
use super::{Array, Bitmap, TermId};
use crate::base::{Error, ErrorKind};

/// The value that the entries of a matrix carry: the graph that each triple is in.
pub enum Graphs {
    /// All are in one graph, which for the default graph is [`TermId::UNBOUND`].
    Sole(TermId),
    /// One for each entry. A triple that is in several graphs has adjacent entries, in the order of the graphs.
    Each(Array<TermId>),
}

impl Graphs {
    /// From the graph of each entry.
    pub(super) fn of(graphs: Array<TermId>) -> Self {
        let first = graphs.first().copied().unwrap_or_default();
        if graphs.iter().all(|&graph| graph == first) { Self::Sole(first) } else { Self::Each(graphs) }
    }
}

pub struct Csr {
    rows: Array<TermId>,
    starts: Starts,
    /// Sorted within each row.
    columns: Array<TermId>,
    graphs: Graphs,
    index: RowIndex,
    longest_row: u32,
    identity: u64,
}

impl Default for Csr {
    fn default() -> Self {
        Self::from_sorted([])
    }
}

impl Csr {
    /// `rows` ascend, none is empty, and `starts` ends with the number of entries, or is empty if each row has one.
    pub fn new(rows: Array<TermId>, starts: Array<u32>, columns: Array<TermId>, graphs: Graphs) -> Self {
        Self::with_index(RowIndex::new(&rows), rows, starts, columns, graphs)
    }

    pub(super) fn with_index(
        index: RowIndex,
        rows: Array<TermId>,
        starts: Array<u32>,
        columns: Array<TermId>,
        graphs: Graphs,
    ) -> Self {
        static IDENTITIES: AtomicU64 = AtomicU64::new(0);
        let longest_row = starts.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap_or(u32::from(!rows.is_empty()));
        let starts = Starts::new(starts, rows.len(), columns.len());
        Self { rows, starts, columns, graphs, index, longest_row, identity: IDENTITIES.fetch_add(1, Ordering::Relaxed) }
    }

    pub(super) fn packed(mut self, slab: &mut Slab) -> Self {
        if let RowIndex::Buckets { starts, .. } = &mut self.index {
            slab.adopt(starts);
        }
        slab.adopt(&mut self.rows);
        self.starts.pack(slab);
        slab.adopt(&mut self.columns);
        if let Graphs::Each(graphs) = &mut self.graphs {
            slab.adopt(graphs);
        }
        self
    }

    /// Fails if one matrix cannot hold this many entries.
    pub(super) fn check_len(entries: usize) -> Result<(), Error> {
        let message = || format!("one predicate can have at most {} triples, because offsets have 32 bits", u32::MAX);
        u32::try_from(entries).map(drop).map_err(|_| Error::new(ErrorKind::Limit, message()))
    }

    /// From distinct `[row, column, graph]` entries in ascending order.
    pub fn from_sorted(entries: impl IntoIterator<Item = [TermId; 3]>) -> Self {
        let entries = entries.into_iter();
        let (len, _) = entries.size_hint();
        let [mut rows, mut columns, mut graphs] = [len; 3].map(Vec::with_capacity);
        let mut starts = Vec::with_capacity(len + 1);
        for [row, column, graph] in entries {
            if rows.last() != Some(&row) {
                rows.push(row);
                starts.push(columns.len() as u32);
            }
            columns.push(column);
            graphs.push(graph);
        }
        starts.push(columns.len() as u32);
        Self::new(rows.into(), starts.into(), columns.into(), Graphs::of(graphs.into()))
    }

    /// A set of ascending terms as a matrix.
    pub fn diagonal(terms: Array<TermId>) -> Self {
        Self::new(terms.clone(), Array::default(), terms, Graphs::Sole(TermId::UNBOUND))
    }

    /// The number of non-zero entries.
    pub fn len(&self) -> usize {
        self.columns.len()
    }

    pub fn is_empty(&self) -> bool {
        self.columns.is_empty()
    }

    /// The terms whose row is not empty, in order.
    pub fn rows(&self) -> &[TermId] {
        &self.rows
    }

    pub fn has_one_entry_a_row(&self) -> bool {
        self.rows.len() == self.columns.len()
    }

    /// Where the rows at these positions start in [`Self::columns`], or nothing if each row has one entry. The end of
    /// the last row counts as one more start.
    pub fn starts(&self, positions: Range<usize>) -> Cow<'_, [u32]> {
        self.starts.words(positions)
    }

    pub fn columns(&self) -> &[TermId] {
        &self.columns
    }

    pub fn graphs(&self) -> &Graphs {
        &self.graphs
    }

    #[inline]
    pub fn graph(&self, entry: usize) -> TermId {
        match &self.graphs {
            Graphs::Sole(graph) => *graph,
            Graphs::Each(graphs) => graphs[entry],
        }
    }

    /// [`Self::rows`] as a bitmap, with the number of rows before each word, if they are dense enough to have one.
    pub fn ranked_rows(&self) -> Option<(&Bitmap, &[u32])> {
        if let RowIndex::Ranked { bits, ranks } = &self.index { Some((bits, ranks)) } else { None }
    }

    pub fn longest_row(&self) -> usize {
        self.longest_row as usize
    }

    pub fn mean_row(&self) -> f64 {
        self.len() as f64 / self.rows.len().max(1) as f64
    }

    /// No other matrix of this process has the same, so a copy on the GPU can be kept under it.
    pub fn identity(&self) -> u64 {
        self.identity
    }

    /// The position of `id` in [`Self::rows`].
    #[inline(always)]
    pub fn position(&self, id: TermId) -> Option<usize> {
        self.index.find(&self.rows, id)
    }

    /// The entries of the row at this position.
    #[inline(always)]
    pub fn entries_at(&self, position: usize) -> Range<usize> {
        self.starts.at(position)..self.starts.at(position + 1)
    }

    /// The entries of the row of `id`.
    #[inline(always)]
    pub fn entries(&self, id: TermId) -> Range<usize> {
        match self.position(id) {
            Some(position) => self.entries_at(position),
            None => 0..0,
        }
    }

    #[inline(always)]
    pub fn row(&self, id: TermId) -> &[TermId] {
        &self.columns[self.entries(id)]
    }

    /// The position of the row that holds this entry.
    pub fn position_of_entry(&self, entry: usize) -> usize {
        self.starts.position_of(entry)
    }

    /// Where `[row, column, graph]` is among the entries, or else where it would go.
    pub(super) fn search(&self, [row, column, graph]: [TermId; 3]) -> Result<usize, usize> {
        let Some(position) = self.position(row) else {
            let next = self.rows.partition_point(|&other| other < row);
            return Err(self.starts.at(next));
        };
        let entries = self.entries_at(position);
        let columns = &self.columns[entries.clone()];
        let first = entries.start + columns.partition_point(|&other| other < column);
        let end = entries.start + columns.partition_point(|&other| other <= column);
        let found = match &self.graphs {
            Graphs::Sole(sole) => std::slice::from_ref(sole)[..end - first].binary_search(&graph),
            Graphs::Each(graphs) => graphs[first..end].binary_search(&graph),
        };
        found.map(|at| first + at).map_err(|at| first + at)
    }

    /// Every `[row, column, graph]`, in order.
    pub fn iter(&self) -> impl Iterator<Item = [TermId; 3]> + Clone {
        self.rows.iter().enumerate().flat_map(move |(position, &row)| {
            self.entries_at(position).map(move |entry| [row, self.columns[entry], self.graph(entry)])
        })
    }

    pub fn bytes(&self) -> usize {
        let graphs = if let Graphs::Each(graphs) = &self.graphs { graphs.len() } else { 0 };
        (self.rows.len() + self.columns.len() + graphs) * 4 + self.starts.bytes() + self.index.bytes()
    }

    pub(super) fn heap_bytes(&self) -> usize {
        if self.columns.heap_bytes() == 0 { self.index.bytes() } else { self.bytes() }
    }
}
