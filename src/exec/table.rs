//! Rows that are computed once and then looked up, by hashing, by range or by text: VALUES, and what gains nothing from outer
//! bindings.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Mutex;

use super::KeyTable;
use super::apply::Pairs;
use super::band::BandIndex;
use super::execution::Execution;
use super::keys::{column_or_unbound, slices};
use super::text_index::TextIndex;
use crate::Error;
use crate::control::{Control, Reservation};
use crate::join::cpu::PrefixSums;
use crate::join::{BATCH_ROWS, Batch, Context, Flow, Stop, gather};
use crate::plan::{self, Narrowing, TableSource};
use crate::sparql::algebra::Variable;

pub struct Table<'e> {
    rows: Cow<'e, Batch>,
    index: Index<'e>,
    /// The rows with the key number `n` are `order[starts[n]..starts[n + 1]]`.
    starts: Vec<u32>,
    order: Vec<u32>,
    _memory: Reservation<'e>,
}

/// What numbers the keys.
enum Index<'e> {
    /// `keys` are the shared columns that every row binds.
    Hashed {
        keys: Vec<Variable>,
        numbers: KeyTable,
    },
    Band(BandIndex<'e>),
    Text(TextIndex<'e>),
}

impl<'e> Table<'e> {
    pub fn compute(plan: &'e plan::Table<'e>, execution: &Execution<'e>, context: &Context<'_>) -> Result<Self, Stop> {
        let control = execution.environment.control();
        let memory = Reservation::new(control, "a join");
        let rows = match &plan.source {
            TableSource::Values(rows) => Cow::Borrowed(rows),
            TableSource::Pipeline(nodes) => {
                let all = Mutex::new(Batch::default());
                execution.start(nodes, context, &|mut batch| {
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
        let mut number_of_row = Vec::new();
        let (index, numbers) = if let Some(band) = &plan.band {
            let ids = column_or_unbound(&rows, band.key);
            let firsts = KeyTable::new(1).insert_new(&[&ids], ids.len(), &mut number_of_row, control)?;
            let (distinct, environment) = (gather(&ids, &firsts), execution.environment);
            let index = match &band.narrowing {
                Narrowing::Text(link) => Index::Text(TextIndex::new(&distinct, *link, environment, &memory)?),
                Narrowing::Bounds(bounds) => {
                    let (index, ranks) = BandIndex::new(&distinct, bounds, environment, &memory)?;
                    let rank = |number: &mut u32| *number = ranks[*number as usize];
                    control.in_strides(ids.len(), |rows| number_of_row[rows].iter_mut().for_each(rank))?;
                    Index::Band(index)
                }
            };
            (index, distinct.len())
        } else {
            let is_full =
                |&variable: &Variable| rows.column(variable).is_some_and(|ids| ids.iter().all(|id| id.is_bound()));
            let keys: Vec<_> = plan.shared.iter().filter(is_full).collect();
            let mut numbers = KeyTable::new(keys.len());
            if !keys.is_empty() {
                let columns: Vec<_> = keys.iter().filter_map(|&key| rows.column(key)).collect();
                numbers.insert(&columns, rows.len(), &mut number_of_row, control)?;
            }
            let len = numbers.len();
            (Index::Hashed { keys, numbers }, len)
        };
        let (starts, order) = rows_by_number(&number_of_row, numbers, control)?;
        Ok(Self { rows, index, starts, order, _memory: memory })
    }

    pub fn pairs(&self, input: &Batch, context: &Context<'_>, take: Pairs<'_>) -> Flow {
        let (mut partners, all) = (Vec::with_capacity(input.len()), 0..self.rows.len() as u32);
        let places = |numbers: Range<usize>| self.starts[numbers.start]..self.starts[numbers.end];
        let places_of = |number: u32| places(number as usize..number as usize + 1);
        match &self.index {
            Index::Text(index) => {
                return index.matches(input, context, &|matches| {
                    let partners = matches.iter().map(|&(row, number)| (row, places_of(number)));
                    self.emit(&partners.collect::<Vec<_>>(), context, take)
                });
            }
            Index::Band(index) => index.ranges(input, |row, ranks| partners.push((row as u32, places(ranks)))),
            Index::Hashed { keys, .. } if keys.is_empty() => {
                partners.extend((0..input.len() as u32).map(|row| (row, all.clone())));
            }
            Index::Hashed { keys, numbers } => {
                let columns: Vec<_> = keys.iter().map(|&key| column_or_unbound(input, key)).collect();
                let mut found = Vec::new();
                numbers.find(&slices(&columns), input.len(), &mut found);
                partners.extend(found.into_iter().zip(0..).filter_map(|(number, row)| match number {
                    u32::MAX if columns.iter().all(|ids| ids[row as usize].is_bound()) => None,
                    // A row that binds only a part of the key may go with any.
                    u32::MAX => Some((row, all.clone())),
                    number => Some((row, places_of(number))),
                }));
            }
        }
        self.emit(&partners, context, take)
    }

    /// Hands on the pairs of input rows, each with places in `order`.
    fn emit(&self, partners: &[(u32, Range<u32>)], context: &Context<'_>, take: Pairs<'_>) -> Flow {
        let lengths = partners.iter().map(|(_, places)| places.len());
        let emit = |pieces: &mut dyn Iterator<Item = (usize, Range<usize>)>| {
            let (mut left, mut right) = (Vec::new(), Vec::new());
            for (at, piece) in pieces {
                let (row, places) = &partners[at];
                let places = places.start + piece.start as u32..places.start + piece.end as u32;
                if self.order.is_empty() {
                    right.extend(places);
                } else {
                    right.extend_from_slice(&self.order[places.start as usize..places.end as usize]);
                }
                left.resize(right.len(), *row);
            }
            if left.is_empty() { Ok(()) } else { take(&left, self.rows.gather(&right)) }
        };
        if let Some(skim) = context.skim {
            let chosen = skim.choose(lengths);
            return context.for_each_morsel(0..chosen.total(), BATCH_ROWS as u64, |choices| {
                emit(&mut chosen.places(choices).map(|(at, place)| (at, place..place + 1)))
            });
        }
        let sums = PrefixSums::of(lengths);
        context.for_each_morsel(0..sums.total(), BATCH_ROWS as u64, |outputs| emit(&mut sums.pieces(outputs)))
    }
}

/// Sorts the rows by counting, and gives the place where each of the `numbers` starts, and the rows in order.
fn rows_by_number(number_of_row: &[u32], numbers: usize, control: &Control) -> Result<(Vec<u32>, Vec<u32>), Error> {
    let (mut starts, mut order) = (vec![0; numbers + 2], vec![0; number_of_row.len()]);
    control.in_strides(order.len(), |rows| number_of_row[rows].iter().for_each(|&n| starts[n as usize + 2] += 1))?;
    control.in_strides(numbers, |numbers| numbers.for_each(|n| starts[n + 2] += starts[n + 1]))?;
    control.in_strides(order.len(), |rows| {
        for row in rows {
            let next = &mut starts[number_of_row[row] as usize + 1];
            order[*next as usize] = row as u32;
            *next += 1;
        }
    })?;
    Ok((starts, order))
}
