//! Rows that are computed once and then looked up by hashing: VALUES, and what gains nothing from outer bindings.

use std::borrow::Cow;
use std::sync::Mutex;

use super::KeyTable;
use super::apply::Pairs;
use super::execution::Execution;
use super::keys::{column_or_unbound, slices};
use crate::control::Reservation;
use crate::join::cpu::PrefixSums;
use crate::join::{BATCH_ROWS, Batch, Context, Flow, Stop};
use crate::plan::{self, TableSource};
use crate::sparql::algebra::Variable;

pub struct Table<'e> {
    rows: Cow<'e, Batch>,
    /// The shared columns that every row binds.
    keys: Vec<Variable>,
    numbers: KeyTable,
    /// The rows with the key number `n` are `order[starts[n]..starts[n + 1]]`.
    starts: Vec<u32>,
    order: Vec<u32>,
    _memory: Reservation<'e>,
}

impl<'e> Table<'e> {
    pub fn compute(plan: &'e plan::Table<'e>, execution: &Execution<'e>, context: &Context<'_>) -> Result<Self, Stop> {
        let memory = Reservation::new(execution.environment.control(), "a join");
        let rows = match &plan.source {
            TableSource::Values(rows) => Cow::Borrowed(rows),
            TableSource::Pipeline(nodes) => {
                let all = Mutex::new(Batch::default());
                execution.run(nodes, Batch::new(1), context, &|mut batch| {
                    batch.retain_columns(|variable| plan.columns.contains(variable));
                    let mut all = all.lock().unwrap();
                    if plan.columns.is_empty() {
                        batch.append(&std::mem::take(&mut all));
                        *all = Batch::new(1);
                        all.set_weights(Some(vec![batch.solutions()?]));
                    } else {
                        // Growing vectors hold up to twice their contents, and the index comes on top.
                        memory.grow(2 * batch.bytes() + 16 * batch.len())?;
                        all.append_limited(&batch)?;
                    }
                    Ok(())
                })?;
                Cow::Owned(all.into_inner().unwrap())
            }
        };
        let is_full =
            |&variable: &Variable| rows.column(variable).is_some_and(|ids| ids.iter().all(|id| id.is_bound()));
        let keys: Vec<_> = plan.shared.iter().filter(is_full).collect();
        let (mut numbers, mut number_of_row) = (KeyTable::new(keys.len()), Vec::new());
        if !keys.is_empty() {
            let columns: Vec<_> = keys.iter().filter_map(|&key| rows.column(key)).collect();
            numbers.insert(&columns, rows.len(), &mut number_of_row);
        }
        let mut starts = vec![0; numbers.len() + 2];
        number_of_row.iter().for_each(|&number| starts[number as usize + 2] += 1);
        (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut order = vec![0; number_of_row.len()];
        for (&number, row) in number_of_row.iter().zip(0..) {
            order[starts[number as usize + 1] as usize] = row;
            starts[number as usize + 1] += 1;
        }
        Ok(Self { rows, keys, numbers, starts, order, _memory: memory })
    }

    /// Pairs each input row with the rows that have its key, or with all rows if it binds only a part of the key.
    pub fn pairs(&self, input: &Batch, context: &Context<'_>, take: Pairs<'_>) -> Flow {
        let columns: Vec<_> = self.keys.iter().map(|&key| column_or_unbound(input, key)).collect();
        let mut numbers = Vec::new();
        if !columns.is_empty() {
            self.numbers.find(&slices(&columns), input.len(), &mut numbers);
        }
        let partners = |row: usize| match numbers.get(row) {
            Some(&u32::MAX) if columns.iter().all(|ids| ids[row].is_bound()) => Some(&[][..]),
            None | Some(&u32::MAX) => None,
            Some(&n) => Some(&self.order[self.starts[n as usize] as usize..self.starts[n as usize + 1] as usize]),
        };
        let sums = PrefixSums::of((0..input.len()).map(|row| partners(row).map_or(self.rows.len(), <[_]>::len)));
        context.for_each_morsel(0..sums.total(), BATCH_ROWS as u64, |outputs| {
            let (mut left, mut right) = (Vec::new(), Vec::new());
            for (row, piece) in sums.pieces(outputs) {
                match partners(row) {
                    Some(rows) => right.extend_from_slice(&rows[piece]),
                    None => right.extend(piece.start as u32..piece.end as u32),
                }
                left.resize(right.len(), row as u32);
            }
            if left.is_empty() { Ok(()) } else { take(&left, self.rows.gather(&right)) }
        })
    }
}
