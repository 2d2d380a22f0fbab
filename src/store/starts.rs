//! Where each row of a matrix starts among its entries, and where the last ends.

use std::borrow::Cow;
use std::ops::Range;

use super::Array;
use super::array::Slab;

pub enum Starts {
    /// Each row has one entry, and so starts at its own position.
    Positions,
    /// How far each start lies past the row's position. It fits a byte where the entries outnumber the rows
    /// by less than 256, as in most matrices of data with thousands of predicates.
    Surplus(Array<u8>),
    Offsets(Array<u32>),
}

impl Starts {
    /// `offsets` are one more than the rows, none of which is empty. They may be left out if each row has one entry.
    pub fn new(offsets: Array<u32>, rows: usize, entries: usize) -> Self {
        assert_eq!(offsets.get(rows).map_or(rows, |&end| end as usize), entries);
        match entries - rows {
            0 => Self::Positions,
            // Offsets that are mapped from a snapshot take no heap, so they are not converted.
            1..=255 if offsets.heap_bytes() > 0 => {
                Self::Surplus(Array::collect(rows + 1, offsets.iter().zip(0..).map(|(start, row)| (start - row) as u8)))
            }
            _ => Self::Offsets(offsets),
        }
    }

    pub fn pack(&mut self, slab: &mut Slab) {
        match self {
            Self::Positions => {}
            Self::Surplus(surplus) => slab.adopt(surplus),
            Self::Offsets(offsets) => slab.adopt(offsets),
        }
    }

    /// The start of a row, or for the position after the last row, the number of entries.
    #[inline(always)]
    pub fn at(&self, position: usize) -> usize {
        match self {
            Self::Positions => position,
            Self::Surplus(surplus) => position + usize::from(surplus[position]),
            Self::Offsets(offsets) => offsets[position] as usize,
        }
    }

    /// The position of the row that holds this entry.
    pub fn position_of(&self, entry: usize) -> usize {
        match self {
            Self::Positions => entry,
            Self::Surplus(surplus) => {
                let (mut low, mut high) = (entry.saturating_sub(255), entry.min(surplus.len() - 1));
                while low < high {
                    let middle = (low + high).div_ceil(2);
                    if self.at(middle) <= entry { low = middle } else { high = middle - 1 }
                }
                low
            }
            Self::Offsets(offsets) => offsets.partition_point(|&start| start as usize <= entry) - 1,
        }
    }

    /// The starts at these positions, as a snapshot and the GPU hold them: none if each row has one entry.
    pub fn words(&self, positions: Range<usize>) -> Cow<'_, [u32]> {
        match self {
            Self::Positions => Cow::default(),
            Self::Surplus(_) => positions.map(|position| self.at(position) as u32).collect(),
            Self::Offsets(offsets) => offsets[positions].into(),
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Positions => 0,
            Self::Surplus(surplus) => surplus.bytes(),
            Self::Offsets(offsets) => offsets.bytes(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_gives_the_starts_that_it_was_made_of() {
        let mut random = fastrand::Rng::with_seed(1);
        for (rows, surplus) in [1, 2, 600].into_iter().flat_map(|rows| [0, 1, 254, 255, 256].map(|more| (rows, more))) {
            let mut owners: Vec<_> = (0..rows).chain((0..surplus).map(|_| random.usize(..rows))).collect();
            owners.sort_unstable();
            let offsets: Vec<_> = (0..=rows).map(|row| owners.partition_point(|&owner| owner < row) as u32).collect();
            let starts = Starts::new(offsets.clone().into(), rows, owners.len());
            assert!((0..=rows).all(|row| starts.at(row) == offsets[row] as usize));
            assert!((0..owners.len()).all(|entry| starts.position_of(entry) == owners[entry]));
            assert_eq!(*starts.words(1..rows + 1), *if surplus == 0 { &[] } else { &offsets[1..] });
            assert_eq!(starts.bytes() / (rows + 1), [0, 1, 4][usize::from(surplus > 0) + surplus / 256]);
        }
    }
}
