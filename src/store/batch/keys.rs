//! Numbers the distinct rows of some columns of ids: the one hash table behind grouping, DISTINCT and hash joins.

use std::borrow::Cow;
use std::ops::Range;

use crate::base::{Control, Error, parallel, simd};
use crate::model::Variable;
use crate::store::{BATCH_ROWS, Batch, TermId};

const ABSENT: u32 = u32::MAX;
const EMPTY_SLOT: u64 = u64::MAX;
const CACHED_SLOTS: usize = 1 << 15;
/// How many rows ahead a slot is fetched.
const LOOKAHEAD: usize = 12;
/// A single column is indexed directly once its ids span at most this many times the keys, and hashed again past
/// four times that.
const DIRECT_SPREAD: usize = 8;

/// Keys are numbered from 0, in the order that they first come.
#[derive(Default)]
pub struct KeyTable {
    width: usize,
    len: usize,
    /// Key after key.
    keys: Vec<TermId>,
    index: Index,
}

enum Index {
    /// Open addressing, at most half full. A slot is a key's hash above its number, and the hash's top bits place it.
    Hashed(Vec<u64>),
    /// The number of the id `first + i`. Similar terms have neighbouring ids, so one column is often this dense.
    Direct { first: u32, numbers: Vec<u32> },
}

impl Default for Index {
    fn default() -> Self {
        Self::Hashed(Vec::new())
    }
}

impl KeyTable {
    pub fn new(width: usize) -> Self {
        Self { width, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn bytes(&self) -> usize {
        let index = match &self.index {
            Index::Hashed(slots) => size_of_val(&slots[..]),
            Index::Direct { numbers, .. } => size_of_val(&numbers[..]),
        };
        index + self.keys.capacity() * size_of::<TermId>()
    }

    /// One column of the keys with these numbers.
    pub fn column(&self, column: usize, numbers: impl Iterator<Item = usize>) -> Vec<TermId> {
        numbers.map(|number| self.keys[number * self.width + column]).collect()
    }

    /// Replaces `out` with the number of each row's key, which is added if it is new.
    pub fn insert(
        &mut self,
        columns: &[&[TermId]],
        len: usize,
        out: &mut Vec<u32>,
        control: &Control,
    ) -> Result<(), Error> {
        assert_eq!(columns.len(), self.width);
        out.clear();
        if self.width == 0 {
            out.resize(len, 0);
            self.len = self.len.max(len.min(1));
            return Ok(());
        }
        out.reserve(len);
        for start in (0..len).step_by(BATCH_ROWS) {
            if start > 0 {
                control.check()?;
            }
            let rows = start..len.min(start + BATCH_ROWS);
            self.make_room(&columns[0][rows.clone()], rows.len(), control)?;
            out.resize(rows.end, 0);
            let out = &mut out[start..];
            match *columns {
                [first] => self.insert_rows(&[first], rows, out),
                [first, second] => self.insert_rows(&[first, second], rows, out),
                _ => self.insert_rows(columns, rows, out),
            }
        }
        Ok(())
    }

    /// As [`Self::insert`], and returns the first row of each key that is new.
    pub fn insert_new(
        &mut self,
        columns: &[&[TermId]],
        len: usize,
        out: &mut Vec<u32>,
        control: &Control,
    ) -> Result<Vec<u32>, Error> {
        let before = self.len;
        self.insert(columns, len, out, control)?;
        let (mut rows, mut found) = (vec![0; self.len - before], 0);
        control.in_strides(len, |stride| {
            for row in stride {
                let Some(next) = rows.get_mut(found) else { break };
                *next = row as u32;
                found += usize::from(out[row] as usize == before + found);
            }
        })?;
        Ok(rows)
    }

    /// Replaces `out` with the number of each row's key, or `u32::MAX` where the table lacks it.
    pub fn find(&self, columns: &[&[TermId]], len: usize, out: &mut Vec<u32>) {
        assert_eq!(columns.len(), self.width);
        out.clear();
        if self.width == 0 || self.is_empty() {
            return out.resize(len, if self.is_empty() { ABSENT } else { 0 });
        }
        match &self.index {
            Index::Direct { first, numbers } => out.extend(
                columns[0][..len].iter().map(|id| *numbers.get(id.0.wrapping_sub(*first) as usize).unwrap_or(&ABSENT)),
            ),
            Index::Hashed(slots) => {
                out.resize(len, 0);
                hash_rows(columns, 0..len, out);
                for row in 0..len {
                    prefetch_slot(slots, out.get(row + LOOKAHEAD));
                    out[row] = probe(slots, &self.keys, columns, row, out[row]).unwrap_or(ABSENT);
                }
            }
        }
    }

    /// Inlined, so that the loops over one or two columns unroll.
    #[inline(always)]
    fn insert_rows(&mut self, columns: &[&[TermId]], rows: Range<usize>, out: &mut [u32]) {
        let (keys, mut len) = (&mut self.keys, self.len as u32);
        match &mut self.index {
            Index::Direct { first, numbers } => {
                for (&id, out) in columns[0][rows].iter().zip(out) {
                    let number = &mut numbers[(id.0 - *first) as usize];
                    if *number == ABSENT {
                        *number = len;
                        len += 1;
                        keys.push(id);
                    }
                    *out = *number;
                }
            }
            Index::Hashed(slots) => {
                hash_rows(columns, rows.clone(), out);
                for (at, row) in rows.enumerate() {
                    prefetch_slot(slots, out.get(at + LOOKAHEAD));
                    let hash = out[at];
                    out[at] = probe(slots, keys, columns, row, hash).unwrap_or_else(|free| {
                        slots[free] = u64::from(hash) << 32 | u64::from(len);
                        keys.extend(columns.iter().map(|column| column[row]));
                        len += 1;
                        len - 1
                    });
                }
            }
        }
        self.len = len as usize;
    }

    /// Grows now if a sixteenth more keys would make it grow. The keys have two columns or more.
    pub fn grow_early(&mut self, control: &Control) -> Result<(), Error> {
        self.make_room(&[], self.len / 16, control)
    }

    /// Grows at once to take about so many keys in all. They have two columns or more.
    pub fn grow_for(&mut self, keys: usize, control: &Control) -> Result<(), Error> {
        let more = keys.saturating_sub(self.len);
        self.keys.reserve(more * self.width);
        self.make_room(&[], more, control)
    }

    /// Grows the index until it takes this many more rows, even if all are new. `coming` is their first column.
    fn make_room(&mut self, coming: &[TermId], rows: usize, control: &Control) -> Result<(), Error> {
        let keys = self.len + rows;
        assert!(keys < ABSENT as usize, "a table holds fewer than 2^32 keys");
        // Collisions cost mispredicted branches, so a table that fits the cache anyway is kept emptier.
        let wanted_slots = (2 * keys).max((8 * self.len).min(CACHED_SLOTS));
        let spread = match &self.index {
            Index::Hashed(slots) if wanted_slots <= slots.len() => return Ok(()),
            Index::Hashed(_) => DIRECT_SPREAD,
            Index::Direct { first, numbers } => {
                let (low, high) = bounds(coming);
                if low >= *first && ((high - first) as usize) < numbers.len() {
                    return Ok(());
                }
                4 * DIRECT_SPREAD
            }
        };
        if self.width == 1 {
            let ((old_low, old_high), (new_low, new_high)) = (bounds(&self.keys), bounds(coming));
            let (low, high) = (old_low.min(new_low), old_high.max(new_high));
            if (high - low) as usize <= spread * keys {
                // The margin makes rebuilding rare where the ids creep up or down.
                let margin = (high - low) / 2;
                let first = low.saturating_sub(margin);
                let mut numbers = filled(ABSENT, (high.saturating_add(margin) - first) as usize + 1, control)?;
                control.in_strides(self.len, |keys| {
                    keys.for_each(|number| numbers[(self.keys[number].0 - first) as usize] = number as u32);
                })?;
                self.index = Index::Direct { first, numbers };
                return Ok(());
            }
        }
        let mut slots = filled(EMPTY_SLOT, wanted_slots.next_power_of_two(), control)?;
        let mut place = |slot: u64| {
            let mut at = home(&slots, (slot >> 32) as u32);
            while slots[at] != EMPTY_SLOT {
                at = (at + 1) & (slots.len() - 1);
            }
            slots[at] = slot;
        };
        match &self.index {
            Index::Hashed(old) => control.in_strides(old.len(), |stride| {
                let old = &old[stride];
                rows_where(old, |slot| slot != EMPTY_SLOT).into_iter().for_each(|at| place(old[at as usize]));
            })?,
            Index::Direct { .. } => control.in_strides(self.len, |keys| {
                keys.for_each(|number| place(u64::from(mix(0, self.keys[number])) << 32 | number as u64));
            })?,
        }
        self.index = Index::Hashed(slots);
        Ok(())
    }
}

fn filled<T: Copy>(value: T, len: usize, control: &Control) -> Result<Vec<T>, Error> {
    let mut values = Vec::with_capacity(len);
    control.in_strides(len, |stride| values.resize(stride.end, value))?;
    Ok(values)
}

/// The lowest and the highest id.
pub fn bounds(ids: &[TermId]) -> (u32, u32) {
    simd::with_best_instructions(
        #[inline(always)]
        || ids.iter().fold((u32::MAX, 0), |(low, high), id| (low.min(id.0), high.max(id.0))),
    )
}

/// As [`bounds`], for a column that may be long.
pub fn bounds_of_many(ids: &[TermId], control: &Control) -> Result<(u32, u32), Error> {
    let each = parallel::stretches(ids.len(), 8 * parallel::STRETCH, control, |rows| Ok(bounds(&ids[rows])))?;
    Ok(each.into_iter().fold((u32::MAX, 0), |all, own| (all.0.min(own.0), all.1.max(own.1))))
}

/// One to one in `id`, so that keys of one column are equal where their hashes are.
#[inline(always)]
fn mix(hash: u32, id: TermId) -> u32 {
    let mixed = (hash ^ id.0).wrapping_mul(0x9E37_79B1);
    (mixed ^ mixed >> 15).wrapping_mul(0x85EB_CA6B)
}

pub fn hash_rows(columns: &[&[TermId]], rows: Range<usize>, hashes: &mut [u32]) {
    simd::with_best_instructions(
        #[inline(always)]
        || {
            hashes.fill(0);
            for column in columns {
                hashes.iter_mut().zip(&column[rows.clone()]).for_each(|(hash, &id)| *hash = mix(*hash, id));
            }
        },
    );
}

#[inline(always)]
fn home(slots: &[u64], hash: u32) -> usize {
    ((u128::from(hash) * slots.len() as u128) >> 32) as usize
}

#[inline(always)]
fn prefetch_slot(slots: &[u64], hash: Option<&u32>) {
    if let Some(&hash) = hash {
        simd::prefetch(&slots[home(slots, hash)]);
    }
}

/// The number of a row's key, or else the free slot where it belongs.
#[inline(always)]
fn probe(slots: &[u64], keys: &[TermId], columns: &[&[TermId]], row: usize, hash: u32) -> Result<u32, usize> {
    let (mut at, width) = (home(slots, hash), columns.len());
    loop {
        let slot = slots[at];
        if slot == EMPTY_SLOT {
            return Err(at);
        }
        let number = slot as u32;
        // `mix` is one to one, so with the hash and the other columns equal, the last column is too.
        let key = || &keys[number as usize * width..][..width - 1];
        if (slot >> 32) as u32 == hash && (width == 1 || key().iter().zip(columns).all(|(id, ids)| *id == ids[row])) {
            return Ok(number);
        }
        at = (at + 1) & (slots.len() - 1);
    }
}

/// The rows that fall to each of `parts` parts, in order. Equal keys fall to the same part.
pub fn partition(columns: &[&[TermId]], len: usize, parts: usize) -> Vec<Vec<u32>> {
    let mut hashes = vec![0; len];
    hash_rows(columns, 0..len, &mut hashes);
    let mut rows: Vec<Vec<u32>> = (0..parts).map(|_| Vec::with_capacity(len / parts * 5 / 4)).collect();
    for (hash, row) in hashes.into_iter().zip(0..) {
        // In a large table nearly all the bits place a key. Unless they are mixed again, a part's keys crowd together.
        rows[((u64::from(hash.wrapping_mul(0x2C1B_3C6D)) * parts as u64) >> 32) as usize].push(row);
    }
    rows
}

/// The column of a variable, which is all unbound where the batch has none.
pub fn column_or_unbound(batch: &Batch, variable: Variable) -> Cow<'_, [TermId]> {
    batch.column(variable).map_or_else(|| vec![TermId::UNBOUND; batch.len()].into(), Cow::from)
}

pub fn slices<C: AsRef<[TermId]>>(columns: &[C]) -> Vec<&[TermId]> {
    columns.iter().map(AsRef::as_ref).collect()
}

/// The rows for which `keep` holds, found without a branch on it.
#[inline(always)]
pub fn rows_where<T: Copy>(values: &[T], mut keep: impl FnMut(T) -> bool) -> Vec<u32> {
    let (mut rows, mut kept) = (vec![0; values.len()], 0);
    for (row, &value) in values.iter().enumerate() {
        rows[kept] = row as u32;
        kept += usize::from(keep(value));
    }
    rows.truncate(kept);
    rows
}
