//! A sparse matrix compressed by row, with the paper's auxiliary arrays built once: `rows` is its Row, `starts` its
//! Rpos, and the difference of two starts its Num.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use super::row_index::RowIndex;
use super::{Array, Bitmap, TermId};

/// The value that the entries of a matrix carry: the graph that each triple is in.
pub enum Graphs {
    /// All are in one graph, which for the default graph is [`TermId::UNBOUND`].
    Sole(TermId),
    /// One for each entry. A triple that is in several graphs has adjacent entries, in the order of the graphs.
    Each(Array<TermId>),
}

pub struct Csr {
    rows: Array<TermId>,
    /// One more than `rows`, or empty where every row has one entry.
    starts: Array<u32>,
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
    /// `rows` ascend, none is empty, and `starts` ends with the number of entries.
    pub fn new(rows: Vec<TermId>, starts: Vec<u32>, columns: Vec<TermId>, graphs: Graphs) -> Self {
        static IDENTITIES: AtomicU64 = AtomicU64::new(0);
        assert_eq!((starts.len(), starts[rows.len()] as usize), (rows.len() + 1, columns.len()));
        Self {
            index: RowIndex::new(&rows),
            longest_row: starts.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap_or(0),
            starts: if rows.len() == columns.len() { Array::default() } else { starts.into() },
            rows: rows.into(),
            columns: columns.into(),
            graphs,
            identity: IDENTITIES.fetch_add(1, Ordering::Relaxed),
        }
    }

    /// From distinct `[row, column, graph]` entries in ascending order.
    pub fn from_sorted(entries: impl IntoIterator<Item = [TermId; 3]>) -> Self {
        let (mut rows, mut starts, mut columns, mut graphs) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for [row, column, graph] in entries {
            if rows.last() != Some(&row) {
                rows.push(row);
                starts.push(columns.len() as u32);
            }
            columns.push(column);
            graphs.push(graph);
        }
        starts.push(columns.len() as u32);
        let first = graphs.first().copied().unwrap_or_default();
        let sole = graphs.iter().all(|&graph| graph == first);
        Self::new(rows, starts, columns, if sole { Graphs::Sole(first) } else { Graphs::Each(graphs.into()) })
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

    /// Where each row starts in [`Self::columns`], and where the last ends; `None` if each row has one entry.
    pub fn starts(&self) -> Option<&[u32]> {
        (!self.starts.is_empty()).then_some(&self.starts)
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
        match &self.index {
            RowIndex::Ranked { bits, ranks } => Some((bits, ranks)),
            RowIndex::Buckets { .. } => None,
        }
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
        if self.starts.is_empty() {
            position..position + 1
        } else {
            self.starts[position] as usize..self.starts[position + 1] as usize
        }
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
        self.starts().map_or(entry, |starts| starts.partition_point(|&start| start as usize <= entry) - 1)
    }

    /// Every `[row, column, graph]`, in order.
    pub fn iter(&self) -> impl Iterator<Item = [TermId; 3]> {
        self.rows.iter().enumerate().flat_map(move |(position, &row)| {
            self.entries_at(position).map(move |entry| [row, self.columns[entry], self.graph(entry)])
        })
    }

    pub fn bytes(&self) -> usize {
        let graphs = if let Graphs::Each(graphs) = &self.graphs { graphs.len() } else { 0 };
        (self.rows.len() + self.starts.len() + self.columns.len() + graphs) * 4 + self.index.bytes()
    }
}
