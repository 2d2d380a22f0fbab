//! The right side of a join that is computed once, and then looked up by hashing, by range or by text.

use std::borrow::Cow;
use std::ops::Range;

use super::apply::Pairs;
use super::buffer;
use super::execution::Execution;
use super::numbering::{Numbering, RowsByNumber};
use super::range_index::RangeIndex;
use super::text_index::TextIndex;
use crate::base::{Reservation, parallel};

use crate::join::{Flow, PrefixSums, RunContext, Sink, Stop};
use crate::model::Variable;
use crate::plan::physical::{Index, Right, Source};

use crate::store::{BATCH_ROWS, Batch, TermId, bounds, column_or_unbound, slices};

pub struct Materialized<'e> {
    rows: Cow<'e, Batch>,
    index: KeyIndex<'e>,
    by_key: RowsByNumber,
    _memory: Reservation<'e>,
}

/// What numbers the keys.
enum KeyIndex<'e> {
    /// With the shared columns that every row binds.
    Hashed(Vec<Variable>, Numbering),
    Range(RangeIndex<'e>),
    Text(TextIndex<'e>),
}

impl<'e> Materialized<'e> {
    pub fn compute(right: &'e Right, execution: &Execution<'e>, context: &RunContext<'_>) -> Result<Self, Stop> {
        const INDEX_BYTES_A_ROW: usize = 24;
        let Right::Materialized { source, columns, index } = right else { unreachable!("it runs for each batch") };
        let memory = Reservation::new(execution.environment.control(), "a join");
        let feed = |nodes, sink: Sink| execution.start(nodes, context, sink);
        let rows = match source {
            Source::Values(rows) => Cow::Borrowed(rows),
            Source::Pipeline(nodes) => Cow::Owned(buffer::collect(|sink| feed(nodes, sink), Some(columns), &memory)?),
        };
        memory.grow(INDEX_BYTES_A_ROW * rows.len())?;
        let (environment, control) = (execution.environment, context.control);
        let is_full = |&key: &Variable| rows.column(key).is_some_and(|ids| bounds(ids).0 > TermId::UNBOUND.0);
        let keys: Vec<_> = match index {
            Index::Hash(shared) => shared.iter().filter(is_full).collect(),
            Index::Range { key, .. } | Index::Text { key, .. } => vec![*key],
        };
        let columns: Vec<_> = keys.iter().map(|&key| column_or_unbound(&rows, key)).collect();
        let len = if keys.is_empty() { 0 } else { rows.len() };
        let (numbers, mut number_of_row) = Numbering::new(&slices(&columns), len, control)?;
        let (count, terms) = (numbers.len(), || numbers.terms(control));
        let index = match index {
            Index::Hash(_) => KeyIndex::Hashed(keys, numbers),
            Index::Text { probe, .. } => {
                KeyIndex::Text(TextIndex::new(&terms()?, *probe, environment.terms(), &memory)?)
            }
            Index::Range { bounds, .. } => {
                let (index, ranks) = RangeIndex::new(&terms()?, bounds, environment.terms(), &memory)?;
                number_of_row = parallel::map(&number_of_row, control, |&number| ranks[number as usize])?;
                KeyIndex::Range(index)
            }
        };
        Ok(Self { by_key: RowsByNumber::new(&number_of_row, count, control)?, rows, index, _memory: memory })
    }

    pub fn pairs(&self, input: &Batch, context: &RunContext<'_>, take: Pairs<'_>) -> Flow {
        let (mut partners, all) = (Vec::with_capacity(input.len()), 0..self.rows.len() as u32);
        let places = |numbers: Range<usize>| self.by_key.starts[numbers.start]..self.by_key.starts[numbers.end];
        let places_of = |number: u32| places(number as usize..number as usize + 1);
        match &self.index {
            KeyIndex::Text(index) => {
                return index.matches(input, context, &|matches| {
                    let partners = matches.iter().map(|&(row, number)| (row, places_of(number)));
                    self.emit(&partners.collect::<Vec<_>>(), context, take)
                });
            }
            KeyIndex::Range(index) => index.ranges(input, |row, ranks| partners.push((row as u32, places(ranks)))),
            KeyIndex::Hashed(keys, _) if keys.is_empty() => {
                partners.extend((0..input.len() as u32).map(|row| (row, all.clone())));
            }
            KeyIndex::Hashed(keys, numbers) => {
                let columns: Vec<_> = keys.iter().map(|&key| column_or_unbound(input, key)).collect();
                let found = numbers.find(&slices(&columns), input.len());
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

    /// Hands on the pairs of input rows, each with places in `by_key`.
    fn emit(&self, partners: &[(u32, Range<u32>)], context: &RunContext<'_>, take: Pairs<'_>) -> Flow {
        let lengths = partners.iter().map(|(_, places)| places.len());
        let emit = |pieces: &mut dyn Iterator<Item = (usize, Range<usize>)>| {
            let (mut left, mut right) = (Vec::new(), Vec::new());
            for (at, piece) in pieces {
                let (row, places) = &partners[at];
                let places = places.start + piece.start as u32..places.start + piece.end as u32;
                if self.by_key.rows.is_empty() {
                    right.extend(places);
                } else {
                    right.extend_from_slice(&self.by_key.rows[places.start as usize..places.end as usize]);
                }
                left.resize(right.len(), *row);
            }
            if left.is_empty() { Ok(()) } else { take(&left, self.rows.gather(&right)) }
        };
        if let Some(limit) = context.fan_out {
            let chosen = limit.choose(lengths);
            return context.for_each_morsel(0..chosen.total(), BATCH_ROWS as u64, |choices| {
                emit(&mut chosen.places(choices).map(|(at, place)| (at, place..place + 1)))
            });
        }
        let sums = PrefixSums::of(lengths);
        context.for_each_morsel(0..sums.total(), BATCH_ROWS as u64, |outputs| emit(&mut sums.pieces(outputs)))
    }
}
