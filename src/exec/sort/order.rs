//! Sorts rows by columns of ranks, packed with the row's number into one integer.

use std::ops::{BitOr, Shl, Shr};

use crate::base::stoppable_sort::sort_first;
use crate::base::{Control, Error, parallel};
use crate::store::bounds_of_many;

/// The first `wanted` of `len` rows, by the first column, then the next, and last by their number.
pub fn sorted_rows(columns: &[Vec<u32>], len: usize, wanted: usize, control: &Control) -> Result<Vec<u32>, Error> {
    let bits = |span: u32| u32::BITS - span.leading_zeros();
    let (row_bits, mut fields) = (bits(len as u32), Vec::new());
    let mut width = row_bits;
    for ranks in columns {
        let (lowest, highest) = bounds_of_many(bytemuck::cast_slice(ranks), control)?;
        let own = bits(highest.saturating_sub(lowest));
        width += own;
        fields.extend((width <= u128::BITS).then_some((lowest, own)));
    }
    let packer = Packer { columns, fields, row_bits, len, wanted, control };
    if width <= u64::BITS {
        packer.sort(|packed: u64| packed as u32)
    } else {
        packer.sort(|packed: u128| packed as u32)
    }
}

struct Packer<'a> {
    columns: &'a [Vec<u32>],
    /// For each column that fits beside the row's number: its lowest rank, and the bits that its ranks need above that.
    fields: Vec<(u32, u32)>,
    row_bits: u32,
    len: usize,
    wanted: usize,
    control: &'a Control,
}

impl Packer<'_> {
    fn sort<P>(&self, low_bits: impl Fn(P) -> u32 + Sync) -> Result<Vec<u32>, Error>
    where
        P: bytemuck::Pod + Ord + Send + Sync + From<u32>,
        P: Shl<u32, Output = P> + Shr<u32, Output = P> + BitOr<Output = P>,
    {
        let &Self { row_bits, wanted, control, .. } = self;
        let mut packed: Vec<P> = bytemuck::zeroed_vec(self.len);
        parallel::update(&mut packed, control, |rows, packed| {
            for (ranks, &(lowest, bits)) in self.columns.iter().zip(&self.fields) {
                let pairs = packed.iter_mut().zip(&ranks[rows.clone()]);
                pairs.for_each(|(packed, rank)| *packed = *packed << bits | P::from(rank - lowest));
            }
            packed.iter_mut().zip(rows).for_each(|(packed, row)| *packed = *packed << row_bits | P::from(row as u32));
        })?;
        let row = |packed: P| low_bits(packed) & ((1_u64 << row_bits) - 1) as u32;
        let rest = &self.columns[self.fields.len()..];
        let by_all = |&left: &P, &right: &P| {
            let ranks = |packed: P| rest.iter().map(move |ranks| ranks[row(packed) as usize]);
            let by_packed = (left >> row_bits).cmp(&(right >> row_bits));
            by_packed.then_with(|| ranks(left).cmp(ranks(right))).then(left.cmp(&right))
        };
        match rest {
            [] => sort_first(&mut packed, wanted, &P::cmp, control)?,
            _ => sort_first(&mut packed, wanted, &by_all, control)?,
        }
        parallel::map(&packed[..wanted], control, |&packed| row(packed))
    }
}
