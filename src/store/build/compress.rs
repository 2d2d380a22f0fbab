//! Entries in any order to a matrix compressed by row, by a counting sort: find the rows, count each, then scatter.

use bytemuck::Pod;
use rayon::prelude::*;

use crate::base::{Control, Error, simd, stoppable_sort};
use crate::store::array::Slab;
use crate::store::row_index::RowIndex;
use crate::store::{Array, Bitmap, Csr, End, Graphs, Matrix, Predicate, TermId};

/// Rows are found with a bitmap where it has at most this many bits for each entry, and otherwise by sorting.
const BITS_PER_ENTRY: usize = 512;
/// Fewer entries than this are sorted by one thread.
const PARALLEL: usize = 1 << 15;
/// Fewer entries than this are sorted whole, which is then quicker than the passes of a counting sort.
const FEW: usize = 1 << 11;
/// The ids in the largest chunk of a list: whole entries, of two ids or of three.
const LARGEST_CHUNK: usize = 6 << 20;

/// What a row holds for each entry: the column, and in named graphs also the graph.
pub trait Cell: Pod + Ord + Send + Sync {
    const IDS: usize = size_of::<Self>() / size_of::<TermId>();

    /// A row and a cell as one number, which sorts without branches.
    type Entry: Copy + Ord;

    fn from_ids(ids: &[TermId]) -> Self;
    fn in_row(self, row: TermId) -> Self::Entry;
    /// The row, the column and the graph.
    fn ids_of(entry: Self::Entry) -> [TermId; 3];
    fn columns_and_graphs(cells: Array<Self>) -> (Array<TermId>, Graphs);
}

impl Cell for TermId {
    type Entry = u64;

    #[inline(always)]
    fn from_ids(ids: &[TermId]) -> Self {
        ids[0]
    }

    fn in_row(self, row: TermId) -> u64 {
        u64::from_ids(&[row, self])
    }

    fn ids_of(entry: u64) -> [TermId; 3] {
        [Self((entry >> 32) as u32), Self(entry as u32), Self::UNBOUND]
    }

    fn columns_and_graphs(cells: Array<Self>) -> (Array<TermId>, Graphs) {
        (cells, Graphs::Sole(Self::UNBOUND))
    }
}

impl Cell for u64 {
    type Entry = u128;

    #[inline(always)]
    fn from_ids(ids: &[TermId]) -> Self {
        Self::from(ids[0].0) << 32 | Self::from(ids[1].0)
    }

    fn in_row(self, row: TermId) -> u128 {
        u128::from(row.0) << 64 | u128::from(self)
    }

    fn ids_of(entry: u128) -> [TermId; 3] {
        [64, 32, 0].map(|shift| TermId((entry >> shift) as u32))
    }

    fn columns_and_graphs(cells: Array<Self>) -> (Array<TermId>, Graphs) {
        let half = |shift: u32| Array::collect(cells.len(), cells.iter().map(|cell| TermId((cell >> shift) as u32)));
        (half(32), Graphs::of(half(0)))
    }
}

/// The entries of one matrix as they were read: subject, object and perhaps graph, end to end. It grows by chunks, so
/// it is never copied.
#[derive(Default)]
pub struct EdgeList {
    full: Vec<Array<TermId>>,
    last: Array<TermId>,
    used: usize,
}

impl EdgeList {
    /// All entries of a list have the same length.
    #[inline(always)]
    pub fn push<const IDS: usize>(&mut self, entry: [TermId; IDS]) {
        if self.used == self.last.len() {
            self.add_chunk();
        }
        self.last[self.used..][..IDS].copy_from_slice(&entry);
        self.used += IDS;
    }

    #[inline(always)]
    pub fn prefetch(&self) {
        simd::prefetch(&self.last);
        simd::prefetch(&self.used);
    }

    #[inline(always)]
    pub fn prefetch_top(&self) {
        self.last.get(self.used).inspect(|&top| simd::prefetch(top));
    }

    #[cold]
    fn add_chunk(&mut self) {
        let len = (self.ids() / 12 * 6).clamp(96, LARGEST_CHUNK);
        self.full.push(std::mem::replace(&mut self.last, Array::zeroed(len)));
        self.used = 0;
    }

    pub fn ids(&self) -> usize {
        self.full.iter().map(|chunk| chunk.len()).sum::<usize>() + self.used
    }

    /// The matrix of the entries, each id of which is replaced by its entry in `ids`.
    pub fn into_matrix<C: Cell>(
        mut self,
        ids: &[TermId],
        slab: &mut Slab,
        control: &Control,
    ) -> Result<Option<Matrix>, Error> {
        let len = self.ids() / (1 + C::IDS);
        if len == 0 {
            return Ok(None);
        }
        self.last.truncate(self.used);
        let mut chunks = self.full;
        chunks.push(self.last);
        let renumber = |chunk: &mut [TermId]| {
            chunk.iter_mut().for_each(|id| *id = ids[id.index()]);
            control.check()
        };
        for chunk in &mut chunks {
            chunk.par_chunks_mut(PARALLEL).try_for_each(renumber)?;
        }
        let entries = chunks.iter().flat_map(|chunk| chunk.chunks_exact(1 + C::IDS));
        let entries = entries.map(|entry| (entry[0], C::from_ids(&entry[1..])));
        if len < FEW {
            let by_subject = sorted_whole(len, entries);
            let by_object = sorted_whole(len, transposed::<C>(&by_subject));
            return Ok(Some(Matrix::new(by_subject.packed(slab), by_object.packed(slab))));
        }
        let buckets = Buckets::new(len, entries, control)?;
        drop(chunks);
        let by_subject = buckets.sorted(control)?.into_csr();
        // A counting sort is stable, so the rows of the transpose come out sorted.
        let by_object = Buckets::new(by_subject.len(), transposed::<C>(&by_subject), control)?.into_csr();
        Ok(Some(Matrix::new(by_subject.packed(slab), by_object.packed(slab))))
    }
}

fn transposed<C: Cell>(matrix: &Csr) -> impl Iterator<Item = (TermId, C)> + Clone {
    matrix.iter().map(|[row, column, graph]| (column, C::from_ids(&[row, graph])))
}

/// The matrix of at most `len` rows and cells, which may repeat.
fn sorted_whole<C: Cell>(len: usize, entries: impl Iterator<Item = (TermId, C)>) -> Csr {
    let mut sorted = Vec::with_capacity(len);
    entries.for_each(|(row, cell)| sorted.push(cell.in_row(row)));
    sorted.sort_unstable();
    sorted.dedup();
    Csr::from_sorted(sorted.into_iter().map(C::ids_of))
}

/// A row for each named graph, which lists its subjects.
pub fn graph_subjects(predicates: &[std::sync::Arc<Predicate>], control: &Control) -> Result<Csr, Error> {
    let matrices = predicates.iter().filter_map(|predicate| predicate.named_graphs());
    let quads = matrices.clone().flat_map(|matrix| matrix.by(End::Subject).iter());
    let entries = quads.map(|[subject, _, graph]| (graph, subject));
    Ok(Buckets::new(matrices.map(Matrix::len).sum(), entries, control)?.sorted(control)?.into_csr())
}

/// Entries by row, each row in the order that they came.
struct Buckets<C> {
    rows: Array<TermId>,
    index: RowIndex,
    starts: Array<u32>,
    cells: Array<C>,
}

impl<C: Cell> Buckets<C> {
    /// `entries` are `len` rows and cells, and are read several times.
    fn new(len: usize, entries: impl Iterator<Item = (TermId, C)> + Clone, control: &Control) -> Result<Self, Error> {
        Csr::check_len(len)?;
        let rows = distinct(len, || entries.clone().map(|(row, _)| row), control)?;
        let index = RowIndex::new(&rows);
        // The starts are kept one place to the right at first, because scattering advances each to the next row's.
        let mut starts = Array::<u32>::zeroed(rows.len() + 2);
        let mut cells = Array::zeroed(len);
        let (counts, places) = (&mut *starts, &mut *cells);
        for_each_placed(entries.clone(), &index, &rows, control, |position, _| counts[position + 2] += 1)?;
        for position in 2..counts.len() {
            counts[position] += counts[position - 1];
        }
        for_each_placed(entries, &index, &rows, control, |position, cell| {
            places[counts[position + 1] as usize] = cell;
            counts[position + 1] += 1;
        })?;
        starts.truncate(rows.len() + 1);
        Ok(Self { rows, index, starts, cells })
    }

    /// Sorts each row, and drops its repeats.
    fn sorted(mut self, control: &Control) -> Result<Self, Error> {
        sort_rows(&self.starts, &mut self.cells, control)?;
        let (cells, mut read, mut written) = (&mut *self.cells, 0, 0);
        for (row, end) in self.starts[1..].iter_mut().enumerate() {
            if row % PARALLEL == 0 {
                control.check()?;
            }
            let first = read;
            while read < *end as usize {
                let is_new = read == first || cells[read] != cells[written - 1];
                cells[written] = cells[read];
                (read, written) = (read + 1, written + usize::from(is_new));
            }
            *end = written as u32;
        }
        self.cells.truncate(written);
        if read - written > written / 32 {
            // A copy gives back the pages that the repeats took.
            self.cells = self.cells.clone();
        }
        Ok(self)
    }

    fn into_csr(self) -> Csr {
        let (columns, graphs) = C::columns_and_graphs(self.cells);
        Csr::with_index(self.index, self.rows, self.starts, columns, graphs)
    }
}

/// Visits the items a few hundred at a time, and checks in between.
#[inline(always)]
fn in_groups<T: Copy>(
    mut items: impl Iterator<Item = T>,
    control: &Control,
    mut visit: impl FnMut(&mut [T]),
) -> Result<(), Error> {
    let Some(first) = items.next() else { return Ok(()) };
    let mut group = [first; 256];
    let mut outcome = Ok(());
    // The error stays outside the fold, whose state then fits registers.
    let left = items.try_fold(1, |count, item| {
        group[count] = item;
        if count + 1 < group.len() {
            return Some(count + 1);
        }
        visit(&mut group);
        outcome = control.check();
        outcome.is_ok().then_some(0)
    });
    visit(&mut group[..left.unwrap_or(0)]);
    outcome
}

/// Visits each cell with the position of its row. The positions of many entries are looked up before any is visited, so
/// that the cache misses overlap.
fn for_each_placed<C: Cell>(
    entries: impl Iterator<Item = (TermId, C)>,
    index: &RowIndex,
    rows: &[TermId],
    control: &Control,
    mut visit: impl FnMut(usize, C),
) -> Result<(), Error> {
    in_groups(entries.map(|(row, cell)| (row.0, cell)), control, |group| {
        simd::with_best_instructions(
            #[inline(always)]
            || {
                for (row, _) in group.iter_mut() {
                    *row = index.find(rows, TermId(*row)).expect("every entry's row was found") as u32;
                }
            },
        );
        group.iter().for_each(|&(position, cell)| visit(position as usize, cell));
    })
}

/// The distinct ones of `len` ids, in order.
pub fn distinct<I: Iterator<Item = TermId>>(
    len: usize,
    ids: impl Fn() -> I,
    control: &Control,
) -> Result<Array<TermId>, Error> {
    let (mut first, mut last) = (TermId(u32::MAX), TermId(0));
    let widen = |(low, high): (TermId, TermId), &id: &TermId| (low.min(id), high.max(id));
    in_groups(ids(), control, |ids| (first, last) = ids.iter().fold((first, last), widen))?;
    if len == 0 || last.index() - first.index() > len * BITS_PER_ENTRY {
        let mut ids: Vec<_> = ids().collect();
        stoppable_sort::sort(&mut ids, &TermId::cmp, control)?;
        ids.dedup();
        return Ok(ids.into());
    }
    let mut seen = Bitmap::covering(first, last);
    in_groups(ids(), control, |ids| ids.iter().for_each(|&id| _ = seen.insert(id)))?;
    let ids = seen.to_vec();
    Ok(Array::collect(ids.len(), ids))
}

/// `cells` begin at the first of `starts`.
fn sort_rows<C: Cell>(starts: &[u32], cells: &mut [C], control: &Control) -> Result<(), Error> {
    let offset = |start: u32| (start - starts[0]) as usize;
    if cells.len() < PARALLEL {
        starts.windows(2).for_each(|row| cells[offset(row[0])..offset(row[1])].sort_unstable());
        control.check()
    } else if starts.len() == 2 {
        stoppable_sort::sort(cells, &C::cmp, control)
    } else {
        control.check()?;
        let middle = starts.len() / 2;
        let (left, right) = cells.split_at_mut(offset(starts[middle]));
        let (left, right) = rayon::join(
            || sort_rows(&starts[..=middle], left, control),
            || sort_rows(&starts[middle..], right, control),
        );
        left.and(right)
    }
}
