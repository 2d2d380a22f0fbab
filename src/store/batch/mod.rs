//! Solutions in columns of ids: what flows between all steps and operators.

pub mod keys;

use crate::base::{Control, Error, ErrorKind, parallel};
use crate::model::Variable;
use crate::store::TermId;

/// The rows that a step aims to pass on at once: a few columns of them stay in the first-level cache.
pub const BATCH_ROWS: usize = 2048;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Constant(TermId),
    Variable(Variable),
}

impl Operand {
    pub fn variable(self) -> Option<Variable> {
        if let Self::Variable(variable) = self { Some(variable) } else { None }
    }
}

/// A variable that has no column is unbound in every row.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    len: usize,
    columns: Vec<(Variable, Vec<TermId>)>,
    /// How many solutions each row stands for, never zero. `None` is one each.
    weights: Option<Vec<u64>>,
}

impl Batch {
    /// So many rows that bind nothing. One such row is the input of a whole query.
    pub fn new(len: usize) -> Self {
        Self { len, columns: Vec::new(), weights: None }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    #[inline]
    pub fn column(&self, variable: Variable) -> Option<&[TermId]> {
        self.columns.iter().find(|(own, _)| *own == variable).map(|(_, ids)| &ids[..])
    }

    /// The term that an operand has in one row.
    #[inline]
    pub fn term(&self, operand: Operand, row: usize) -> TermId {
        match operand {
            Operand::Constant(id) => id,
            Operand::Variable(variable) => self.column(variable).map_or(TermId::UNBOUND, |ids| ids[row]),
        }
    }

    pub fn columns(&self) -> impl Iterator<Item = (Variable, &[TermId])> {
        self.columns.iter().map(|(variable, ids)| (*variable, &ids[..]))
    }

    /// Adds or replaces a column.
    pub fn set(&mut self, variable: Variable, ids: Vec<TermId>) {
        assert_eq!(ids.len(), self.len);
        match self.columns.iter_mut().find(|(own, _)| *own == variable) {
            Some((_, column)) => *column = ids,
            None => self.columns.push((variable, ids)),
        }
    }

    pub fn with(mut self, variable: Variable, ids: Vec<TermId>) -> Self {
        self.set(variable, ids);
        self
    }

    pub fn take(&mut self, variable: Variable) -> Option<Vec<TermId>> {
        let at = self.columns.iter().position(|(own, _)| *own == variable)?;
        Some(self.columns.swap_remove(at).1)
    }

    /// The columns and the weights.
    pub fn into_parts(self) -> (impl Iterator<Item = (Variable, Vec<TermId>)>, Option<Vec<u64>>) {
        (self.columns.into_iter(), self.weights)
    }

    pub fn retain_columns(&mut self, mut keep: impl FnMut(Variable) -> bool) {
        self.columns.retain(|(variable, _)| keep(*variable));
    }

    pub fn weights(&self) -> Option<&[u64]> {
        self.weights.as_deref()
    }

    #[inline]
    pub fn weight(&self, row: usize) -> u64 {
        self.weights.as_ref().map_or(1, |weights| weights[row])
    }

    pub fn set_weights(&mut self, weights: Option<Vec<u64>>) {
        assert!(weights.as_ref().is_none_or(|weights| weights.len() == self.len));
        self.weights = weights;
    }

    /// Multiplies each row's weight by its factor, which is not zero.
    pub fn scale(&mut self, mut factors: Vec<u64>) -> Result<(), Error> {
        for (factor, &weight) in factors.iter_mut().zip(self.weights().unwrap_or_default()) {
            *factor = factor.checked_mul(weight).ok_or_else(too_many_solutions)?;
        }
        self.set_weights(Some(factors));
        Ok(())
    }

    /// The solutions that the rows stand for.
    pub fn solutions(&self) -> Result<u64, Error> {
        u64::try_from(self.wide_solutions()).map_err(|_| too_many_solutions())
    }

    pub fn wide_solutions(&self) -> u128 {
        self.weights().map_or(self.len as u128, |weights| weights.iter().map(|&weight| u128::from(weight)).sum())
    }

    /// These rows, in this order.
    pub fn gather(&self, rows: &[u32]) -> Self {
        self.gather_columns(rows, |_| true)
    }

    /// These rows of the columns to keep.
    pub fn gather_columns(&self, rows: &[u32], keep: impl Fn(Variable) -> bool) -> Self {
        let mut columns = Vec::with_capacity(self.columns.len() + 1);
        columns.extend(self.columns().filter(|(own, _)| keep(*own)).map(|(own, ids)| (own, gather(ids, rows))));
        Self { len: rows.len(), columns, weights: self.weights().map(|weights| gather(weights, rows)) }
    }

    /// Keeps these rows, which ascend without repeats.
    pub fn select(self, rows: &[u32]) -> Self {
        if rows.len() == self.len { self } else { self.gather(rows) }
    }

    pub fn slice(&self, rows: std::ops::Range<usize>) -> Self {
        let columns = self.columns().map(|(variable, ids)| (variable, ids[rows.clone()].to_vec())).collect();
        Self { len: rows.len(), columns, weights: self.weights().map(|weights| weights[rows].to_vec()) }
    }

    /// Adds the rows of `other` after these.
    pub fn append(&mut self, other: &Self) {
        self.append_rows(other, 0..other.len);
    }

    pub fn append_rows(&mut self, other: &Self, rows: std::ops::Range<usize>) {
        let len = self.len + rows.len();
        for (variable, ids) in other.columns() {
            let ids = &ids[rows.clone()];
            match self.columns.iter_mut().find(|(own, _)| *own == variable) {
                Some((_, column)) => column.extend_from_slice(ids),
                None => self.columns.push((variable, [&vec![TermId::UNBOUND; self.len], ids].concat())),
            }
        }
        for (_, column) in &mut self.columns {
            column.resize(len, TermId::UNBOUND);
        }
        if let Some(weights) = other.weights() {
            self.weights.get_or_insert_with(|| vec![1; self.len]).extend_from_slice(&weights[rows]);
        }
        if let Some(weights) = &mut self.weights {
            weights.resize(len, 1);
        }
        self.len = len;
    }

    /// The rows of all the parts, in their order. All threads copy them.
    pub fn concat(mut parts: Vec<Self>, control: &Control) -> Result<Self, Error> {
        parts.retain(|part| !part.is_empty());
        if parts.len() < 2 {
            return Ok(parts.pop().unwrap_or_default());
        }
        let lengths: Vec<_> = parts.iter().map(Self::len).collect();
        let mut all = Self::new(numbered(lengths.iter().sum())?);
        for (variable, _) in parts.iter().flat_map(Self::columns) {
            if all.column(variable).is_none() {
                let copy = |part: usize, rows, out: &mut [TermId]| match parts[part].column(variable) {
                    Some(ids) => out.copy_from_slice(&ids[rows]),
                    None => out.fill(TermId::UNBOUND),
                };
                all.set(variable, parallel::concat(&lengths, control, copy)?);
            }
        }
        let copy = |part: usize, rows, out: &mut [u64]| match parts[part].weights() {
            Some(weights) => out.copy_from_slice(&weights[rows]),
            None => out.fill(1),
        };
        let is_weighted = parts.iter().any(|part| part.weights.is_some());
        all.weights = is_weighted.then(|| parallel::concat(&lengths, control, copy)).transpose()?;
        Ok(all)
    }

    /// As [`Self::gather`], for so many rows that all threads should share them.
    pub fn gather_many(&self, rows: &[u32], control: &Control) -> Result<Self, Error> {
        let column = |(own, ids): (_, &[TermId])| Ok((own, parallel::map(rows, control, |&row| ids[row as usize])?));
        let weights = self.weights().map(|weights| parallel::map(rows, control, |&row| weights[row as usize]));
        let columns = self.columns().map(column).collect::<Result<_, Error>>()?;
        Ok(Self { len: rows.len(), columns, weights: weights.transpose()? })
    }

    /// As [`Self::append`], for a batch that grows with the data: rows are numbered in 32 bits.
    pub fn append_limited(&mut self, other: &Self) -> Result<(), Error> {
        numbered(self.len + other.len)?;
        self.append(other);
        Ok(())
    }

    /// The same solutions as batches without weights, for work that must see each solution on its own.
    pub fn unweighted(&self) -> impl Iterator<Item = Self> {
        let mut rows = (0..self.len).flat_map(|row| (0..self.weight(row)).map(move |_| row as u32));
        std::iter::from_fn(move || {
            let rows: Vec<u32> = rows.by_ref().take(BATCH_ROWS).collect();
            (!rows.is_empty()).then(|| Self { weights: None, ..self.gather(&rows) })
        })
    }

    pub fn bytes(&self) -> usize {
        self.len * (self.columns.len() * size_of::<TermId>() + self.weights().map_or(0, |_| size_of::<u64>()))
    }
}

/// A batch of rows in order that is long enough for all threads to share the work on it.
pub fn long_batch_rows() -> usize {
    (128 * rayon::current_num_threads()).min(2048) * BATCH_ROWS
}

/// So many rows, if each can have a number of 32 bits.
fn numbered(rows: usize) -> Result<usize, Error> {
    let too_many = || Error::new(ErrorKind::Limit, "the query has to keep more than 2^32 - 2 rows in memory");
    if rows < u32::MAX as usize { Ok(rows) } else { Err(too_many()) }
}

pub fn gather<T: Copy>(values: &[T], rows: &[u32]) -> Vec<T> {
    rows.iter().map(|&row| values[row as usize]).collect()
}

pub fn too_many_solutions() -> Error {
    Error::new(ErrorKind::Limit, "the query has too many solutions to count: the limit is 2^63 - 1")
}
