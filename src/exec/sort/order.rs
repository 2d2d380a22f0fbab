//! Sorts rows by columns of ranks, packed with the row's number into one integer.

use std::cmp::Ordering;
use std::ops::{BitOr, Shl};

use crate::base::{Control, Error, parallel, stoppable_sort};
use crate::store::batch::keys::bounds_of_many;

/// The first `wanted` of `len` rows, by the first column, then the next, and last by their number.
pub fn sorted_rows(columns: &[Vec<u32>], len: usize, wanted: usize, control: &Control) -> Result<Vec<u32>, Error> {
    let bits = |span: u32| u32::BITS - span.leading_zeros();
    let field = |ranks: &'_ Vec<u32>| {
        let (lowest, highest) = bounds_of_many(bytemuck::cast_slice(ranks), control)?;
        Ok((lowest, bits(highest.saturating_sub(lowest))))
    };
    let fields = columns.iter().map(field).collect::<Result<Vec<_>, Error>>()?;
    let row_bits = bits(len as u32);
    let packer = Packer { columns, fields: &fields, row_bits, len, wanted, control };
    if packer.fitting(u64::BITS) == columns.len() {
        packer.sort::<u64>(|packed| packed as u32)
    } else {
        packer.sort::<u128>(|packed| packed as u32)
    }
}

struct Packer<'a> {
    columns: &'a [Vec<u32>],
    /// The lowest rank of each column, and the bits that the others need above it.
    fields: &'a [(u32, u32)],
    row_bits: u32,
    len: usize,
    wanted: usize,
    control: &'a Control,
}

impl Packer<'_> {
    /// How many columns fit beside the row's number.
    fn fitting(&self, bits: u32) -> usize {
        let used = self.fields.iter().scan(self.row_bits, |used, (_, bits)| {
            *used += bits;
            Some(*used)
        });
        used.take_while(|&used| used <= bits).count()
    }

    fn sort<P>(&self, low_bits: impl Fn(P) -> u32 + Sync) -> Result<Vec<u32>, Error>
    where
        P: bytemuck::Pod
            + Ord
            + Send
            + Sync
            + From<u32>
            + Shl<u32, Output = P>
            + std::ops::Shr<u32, Output = P>
            + BitOr<Output = P>,
    {
        let fitting = self.fitting(8 * size_of::<P>() as u32);
        let mut packed: Vec<P> = bytemuck::zeroed_vec(self.len);
        parallel::update(&mut packed, self.control, |rows, packed| {
            for (ranks, &(lowest, bits)) in self.columns.iter().zip(self.fields).take(fitting) {
                let pairs = packed.iter_mut().zip(&ranks[rows.clone()]);
                pairs.for_each(|(packed, rank)| *packed = *packed << bits | P::from(rank - lowest));
            }
            packed
                .iter_mut()
                .zip(rows)
                .for_each(|(packed, row)| *packed = *packed << self.row_bits | P::from(row as u32));
        })?;
        let row = |packed: P| low_bits(packed) & ((1_u64 << self.row_bits) - 1) as u32;
        match &self.columns[fitting..] {
            [] => self.sort_top(&mut packed, &P::cmp)?,
            rest => self.sort_top(&mut packed, &|&left, &right| {
                let ranks = |packed: P| rest.iter().map(move |ranks| ranks[row(packed) as usize]);
                (left >> self.row_bits)
                    .cmp(&(right >> self.row_bits))
                    .then_with(|| ranks(left).cmp(ranks(right)))
                    .then(left.cmp(&right))
            })?,
        }
        parallel::map(&packed[..self.wanted], self.control, |&packed| row(packed))
    }

    fn sort_top<P: Send + Sync>(
        &self,
        items: &mut [P],
        order: &(impl Fn(&P, &P) -> Ordering + Sync),
    ) -> Result<(), Error> {
        stoppable_sort::sort_first(items, self.wanted, order, self.control)
    }
}
