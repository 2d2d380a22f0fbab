//! Finds a term among the non-zero rows of a matrix in constant time, in memory proportional to those rows.

use super::{Array, Bitmap, TermId};

/// A bitmap is kept where at least one id in this many is a row.
const SPARSEST_BITMAP: usize = 64;
/// At most, on average: a cache line of them.
const ROWS_PER_BUCKET: usize = 16;

pub enum RowIndex {
    /// `ranks` holds the number of rows before each word of `bits`.
    Ranked { bits: Bitmap, ranks: Array<u32> },
    /// The rows whose `(id - first) >> shift` is `b` are those from `starts[b]` to `starts[b + 1]`.
    Buckets { first: u32, shift: u32, starts: Array<u32> },
}

impl RowIndex {
    pub fn new(rows: &[TermId]) -> Self {
        let (Some(first), Some(last)) = (rows.first(), rows.last()) else {
            return Self::Buckets { first: 0, shift: 0, starts: Array::default() };
        };
        let span = last.index() - first.index() + 1;
        if span <= rows.len() * SPARSEST_BITMAP {
            let bits = Bitmap::from_sorted(rows);
            let ranks =
                bits.words().iter().scan(0, |rank, word| Some(std::mem::replace(rank, *rank + word.count_ones())));
            return Self::Ranked { ranks: ranks.collect(), bits };
        }
        let shift = (span * ROWS_PER_BUCKET / rows.len()).ilog2().min(31);
        let mut starts = vec![0; ((span - 1) >> shift) + 2];
        for row in rows {
            starts[((row.0 - first.0) >> shift) as usize + 1] += 1;
        }
        for bucket in 1..starts.len() {
            starts[bucket] += starts[bucket - 1];
        }
        Self::Buckets { first: first.0, shift, starts: starts.into() }
    }

    /// The position of `id` in `rows`, which are those that the index was made of.
    #[inline(always)]
    pub fn find(&self, rows: &[TermId], id: TermId) -> Option<usize> {
        match self {
            Self::Ranked { bits, ranks } => {
                let at = bits.word_of(id);
                let from_top = bits.words()[at] << (63 - id.0 % 64);
                (from_top >> 63 == 1).then(|| (ranks[at] + from_top.count_ones() - 1) as usize)
            }
            Self::Buckets { first, shift, starts } => {
                let bucket = (id.0.checked_sub(*first)? >> shift) as usize;
                let (end, start) = (*starts.get(bucket + 1)? as usize, starts[bucket] as usize);
                rows[start..end].binary_search(&id).ok().map(|at| start + at)
            }
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Ranked { bits, ranks } => bits.bytes() + ranks.bytes(),
            Self::Buckets { starts, .. } => starts.bytes(),
        }
    }
}
