//! Numbers the distinct keys of rows that are all at hand, and lists the rows by number. For many rows, each thread
//! takes a part of the keys.

use std::ops::Range;

use crate::base::parallel::{self, STRETCH};
use crate::base::{Control, Error};
use crate::store::{KeyTable, TermId, gather, partition, slices};
use rayon::prelude::*;

const ABSENT: u32 = u32::MAX;

pub struct Numbering {
    /// Each with the number of its first key.
    parts: Vec<(KeyTable, u32)>,
}

/// Partitioning has a cost. Where the table is a plain array, it pays only with many threads.
fn parts_for(len: usize, is_direct: bool) -> usize {
    let threads = rayon::current_num_threads();
    if len <= 4 * STRETCH || threads < if is_direct { 8 } else { 2 } { 1 } else { 4 * threads }
}

impl Numbering {
    /// Also returns the number of each row's key.
    pub fn new(columns: &[&[TermId]], len: usize, control: &Control) -> Result<(Self, Vec<u32>), Error> {
        Self::in_parts(columns, len, parts_for(len, columns.len() < 2), control)
    }

    fn in_parts(columns: &[&[TermId]], len: usize, parts: usize, control: &Control) -> Result<(Self, Vec<u32>), Error> {
        if parts == 1 {
            let (mut table, mut numbers) = (KeyTable::new(columns.len()), Vec::new());
            table.insert(columns, len, &mut numbers, control)?;
            return Ok((Self { parts: vec![(table, 0)] }, numbers));
        }
        let from = |start: usize| columns.iter().map(|ids| &ids[start..]).collect::<Vec<_>>();
        // For each stretch, the rows that fall to each part, counted from the start of the stretch.
        let split = |rows: Range<usize>| Ok(partition(&from(rows.start), rows.len(), parts));
        let splits = parallel::stretches(len, STRETCH, control, split)?;
        let number_part = |part: usize| {
            let (mut table, mut numbers) = (KeyTable::new(columns.len()), vec![Vec::new(); splits.len()]);
            for (stretch, (rows, numbers)) in splits.iter().zip(&mut numbers).enumerate() {
                control.check()?;
                let keys: Vec<_> = from(stretch * STRETCH).iter().map(|ids| gather(ids, &rows[part])).collect();
                table.insert(&slices(&keys), rows[part].len(), numbers, control)?;
            }
            Ok((table, numbers))
        };
        let numbered = (0..parts).into_par_iter().with_max_len(1).map(number_part);
        let (tables, local): (Vec<_>, Vec<_>) = numbered.collect::<Result<Vec<_>, Error>>()?.into_iter().unzip();
        let firsts = tables.iter().scan(0, |next, table| Some(std::mem::replace(next, *next + table.len() as u32)));
        let firsts: Vec<_> = firsts.collect();
        let parts: Vec<_> = tables.into_iter().zip(firsts).collect();
        let lengths: Vec<_> = splits.iter().map(|rows| rows.iter().map(Vec::len).sum()).collect();
        let numbers = parallel::concat(&lengths, control, |stretch, _, out| {
            for ((rows, local), (_, first)) in splits[stretch].iter().zip(&local).zip(&parts) {
                rows.iter().zip(&local[stretch]).for_each(|(&row, number)| out[row as usize] = first + number);
            }
        })?;
        Ok((Self { parts }, numbers))
    }

    pub fn len(&self) -> usize {
        self.parts.iter().map(|(table, _)| table.len()).sum()
    }

    pub fn bytes(&self) -> usize {
        self.parts.iter().map(|(table, _)| table.bytes()).sum()
    }

    /// The first column of the keys, by number.
    pub fn terms(&self, control: &Control) -> Result<Vec<TermId>, Error> {
        let lengths: Vec<_> = self.parts.iter().map(|(table, _)| table.len()).collect();
        parallel::concat(&lengths, control, |part, keys, out| out.copy_from_slice(&self.parts[part].0.column(0, keys)))
    }

    /// The number of each row's key, or `u32::MAX` where there is none.
    pub fn find(&self, columns: &[&[TermId]], len: usize) -> Vec<u32> {
        let mut found = Vec::new();
        if let [(table, _)] = &self.parts[..] {
            table.find(columns, len, &mut found);
            return found;
        }
        let mut numbers = vec![ABSENT; len];
        for (rows, (table, first)) in partition(columns, len, self.parts.len()).iter().zip(&self.parts) {
            let keys: Vec<_> = columns.iter().map(|ids| gather(ids, rows)).collect();
            table.find(&slices(&keys), rows.len(), &mut found);
            let pairs = rows.iter().zip(&found).filter(|(_, number)| **number != ABSENT);
            pairs.for_each(|(&row, number)| numbers[row as usize] = first + number);
        }
        numbers
    }
}

/// The rows with the number `n` are `rows[starts[n]..starts[n + 1]]`, in their order.
#[derive(Default, Debug, PartialEq)]
pub struct RowsByNumber {
    pub starts: Vec<u32>,
    pub rows: Vec<u32>,
}

impl RowsByNumber {
    pub fn new(number_of_row: &[u32], numbers: usize, control: &Control) -> Result<Self, Error> {
        Self::in_parts(number_of_row, numbers, parts_for(number_of_row.len(), numbers < STRETCH), control)
    }

    fn in_parts(number_of_row: &[u32], numbers: usize, parts: usize, control: &Control) -> Result<Self, Error> {
        if parts == 1 {
            return Self::by_counting(number_of_row, numbers, control);
        }
        // An extra number at the end gives the last entry of `starts`.
        let shift = (numbers + 1).div_ceil(parts).next_power_of_two().ilog2();
        let parts = (numbers >> shift) + 1;
        let splits = parallel::stretches(number_of_row.len(), STRETCH, control, |rows| {
            let mut split = vec![Vec::new(); parts];
            rows.for_each(|row| split[number_of_row[row] as usize >> shift].push(row as u32));
            Ok(split)
        })?;
        let sort_part = |part: usize| {
            let (mut rows, mut local, first) = (Vec::new(), Vec::new(), part << shift);
            for own in splits.iter().map(|split| &split[part]) {
                control.check()?;
                rows.extend_from_slice(own);
                local.extend(own.iter().map(|&row| number_of_row[row as usize] - first as u32));
            }
            Ok((Self::by_counting(&local, (numbers + 1 - first).min(1 << shift), control)?, rows))
        };
        let sorted = (0..parts).into_par_iter().with_max_len(1).map(sort_part).collect::<Result<Vec<_>, Error>>()?;
        let lengths: Vec<_> = sorted.iter().map(|(_, rows)| rows.len()).collect();
        let rows = parallel::concat(&lengths, control, |part, places, out| {
            out.copy_from_slice(&gather(&sorted[part].1, &sorted[part].0.rows[places]));
        })?;
        let counts: Vec<_> = sorted.iter().map(|(own, _)| own.starts.len() - 1).collect();
        let starts = parallel::concat(&counts, control, |part, places, out: &mut [u32]| {
            let before = lengths[..part].iter().sum::<usize>() as u32;
            out.iter_mut().zip(&sorted[part].0.starts[places]).for_each(|(start, own)| *start = before + own);
        })?;
        Ok(Self { starts, rows })
    }

    fn by_counting(number_of_row: &[u32], numbers: usize, control: &Control) -> Result<Self, Error> {
        let (mut starts, mut rows) = (vec![0; numbers + 2], vec![0; number_of_row.len()]);
        control.in_strides(rows.len(), |own| number_of_row[own].iter().for_each(|&n| starts[n as usize + 2] += 1))?;
        control.in_strides(numbers, |numbers| numbers.for_each(|n| starts[n + 2] += starts[n + 1]))?;
        control.in_strides(rows.len(), |own| {
            for row in own {
                let next = &mut starts[number_of_row[row] as usize + 1];
                rows[*next as usize] = row as u32;
                *next += 1;
            }
        })?;
        starts.pop();
        Ok(Self { starts, rows })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROWS: usize = 5 * STRETCH + 7;

    #[test]
    fn rows_have_one_number_just_where_they_have_one_key() {
        let (mut random, control) = (fastrand::Rng::with_seed(1), Control::default());
        for (width, parts, terms) in [(1, 7, 3), (1, 32, 100_000), (2, 8, 300), (3, 2, 40)] {
            let mut column = || (0..ROWS).map(|_| TermId(random.u32(..terms))).collect::<Vec<_>>();
            let columns: Vec<_> = (0..width).map(|_| column()).collect();
            let (plain, expected) = Numbering::in_parts(&slices(&columns), ROWS, 1, &control).unwrap();
            let (numbering, numbers) = Numbering::in_parts(&slices(&columns), ROWS, parts, &control).unwrap();
            let pairs: std::collections::HashSet<_> = numbers.iter().zip(&expected).collect();
            assert_eq!([pairs.len(), numbering.len()], [plain.len(); 2]);
            assert!(numbering.find(&slices(&columns), ROWS) == numbers);
            assert!(gather(&numbering.terms(&control).unwrap(), &numbers) == columns[0]);
            assert_eq!(numbering.find(&vec![&[TermId(terms)][..]; width], 1), [ABSENT]);
        }
    }

    #[test]
    fn parts_list_the_rows_as_one_does() {
        let (mut random, control) = (fastrand::Rng::with_seed(1), Control::default());
        for (numbers, parts) in [(1, 8), (7, 8), (64, 4), (1000, 3), (1 << 17, 8), (300_000, 64)] {
            let rows: Vec<_> = (0..ROWS).map(|_| random.u32(..numbers as u32)).collect();
            let [plain, found] =
                [1, parts].map(|parts| RowsByNumber::in_parts(&rows, numbers, parts, &control).unwrap());
            assert!(plain == found, "{numbers} numbers");
        }
    }
}
