//! Rows that are computed once and then looked up, by hashing, by range or by text: VALUES, and what gains nothing from outer
//! bindings.

use std::borrow::Cow;
use std::ops::Range;

use super::apply::Pairs;
use super::band::BandIndex;
use super::execution::Execution;
use super::numbering::{Numbering, RowsByNumber};
use super::text_index::TextIndex;
use crate::base::{Control, Error, PerThread, Reservation, parallel};
use crate::expr::Environment;
use crate::join::cpu::PrefixSums;
use crate::join::{Flow, RunContext, Stop};
use crate::model::Variable;
use crate::plan::{self, Band, Narrowing, TableSource, Variables};
use crate::store::TermId;
use crate::store::batch::keys::{bounds, column_or_unbound, slices};
use crate::store::batch::{BATCH_ROWS, Batch};

pub struct Table<'e> {
    rows: Cow<'e, Batch>,
    index: Index<'e>,
    by_key: RowsByNumber,
    _memory: Reservation<'e>,
}

/// What numbers the keys.
enum Index<'e> {
    /// `keys` are the shared columns that every row binds.
    Hashed {
        keys: Vec<Variable>,
        numbers: Numbering,
    },
    Band(BandIndex<'e>),
    Text(TextIndex<'e>),
}

impl<'e> Table<'e> {
    pub fn compute(
        plan: &'e plan::Table<'e>,
        execution: &Execution<'e>,
        context: &RunContext<'_>,
    ) -> Result<Self, Stop> {
        let control = execution.environment.control();
        let memory = Reservation::new(control, "a join");
        let rows = match &plan.source {
            TableSource::Values(rows) => Cow::Borrowed(rows),
            TableSource::Pipeline(nodes) => {
                let kept = PerThread::<Batch>::default();
                execution.start(nodes, context, &|mut batch| {
                    batch.retain_columns(|variable| plan.columns.contains(variable));
                    Ok(kept.with(|kept| keep(kept, batch, &memory))?)
                })?;
                Cow::Owned(Batch::concat(kept.into_values().collect(), control)?)
            }
        };
        let (index, by_key) = match &plan.band {
            Some(band) => Index::banded(&rows, band, execution.environment, &memory)?,
            None => Index::hashed(&rows, &plan.shared, control)?,
        };
        Ok(Self { rows, index, by_key, _memory: memory })
    }

    pub fn pairs(&self, input: &Batch, context: &RunContext<'_>, take: Pairs<'_>) -> Flow {
        let (mut partners, all) = (Vec::with_capacity(input.len()), 0..self.rows.len() as u32);
        let places = |numbers: Range<usize>| self.by_key.starts[numbers.start]..self.by_key.starts[numbers.end];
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
        if let Some(skim) = context.fan_out {
            let chosen = skim.choose(lengths);
            return context.for_each_morsel(0..chosen.total(), BATCH_ROWS as u64, |choices| {
                emit(&mut chosen.places(choices).map(|(at, place)| (at, place..place + 1)))
            });
        }
        let sums = PrefixSums::of(lengths);
        context.for_each_morsel(0..sums.total(), BATCH_ROWS as u64, |outputs| emit(&mut sums.pieces(outputs)))
    }
}

fn keep(kept: &mut Batch, mut batch: Batch, memory: &Reservation<'_>) -> Result<(), Error> {
    if batch.columns().next().is_some() || kept.columns().next().is_some() {
        // Growing vectors hold up to twice their contents. They are then joined, and the index comes on top.
        memory.grow(3 * batch.bytes() + 24 * batch.len())?;
        return kept.append_limited(&batch);
    }
    batch.append(kept);
    *kept = Batch::new(1);
    kept.set_weights(Some(vec![batch.solutions()?]));
    Ok(())
}

impl<'e> Index<'e> {
    fn hashed(rows: &Batch, shared: &Variables, control: &Control) -> Result<(Self, RowsByNumber), Error> {
        let is_full = |&key: &Variable| rows.column(key).is_some_and(|ids| bounds(ids).0 > TermId::UNBOUND.0);
        let keys: Vec<_> = shared.iter().filter(is_full).collect();
        let columns: Vec<_> = keys.iter().filter_map(|&key| rows.column(key)).collect();
        let (numbers, number_of_row) = Numbering::new(&columns, if keys.is_empty() { 0 } else { rows.len() }, control)?;
        let by_key = RowsByNumber::new(&number_of_row, numbers.len(), control)?;
        Ok((Self::Hashed { keys, numbers }, by_key))
    }

    fn banded(
        rows: &Batch,
        band: &'e Band,
        environment: &'e Environment,
        memory: &Reservation<'_>,
    ) -> Result<(Self, RowsByNumber), Error> {
        let control = environment.control();
        let (numbers, mut number_of_row) = Numbering::new(&[&column_or_unbound(rows, band.key)], rows.len(), control)?;
        let distinct = numbers.terms(control)?;
        let index = match &band.narrowing {
            Narrowing::Text(link) => Self::Text(TextIndex::new(&distinct, *link, environment, memory)?),
            Narrowing::Bounds(bounds) => {
                let (index, ranks) = BandIndex::new(&distinct, bounds, environment, memory)?;
                parallel::update(&mut number_of_row, control, |_, own| {
                    own.iter_mut().for_each(|n| *n = ranks[*n as usize])
                })?;
                Self::Band(index)
            }
        };
        Ok((index, RowsByNumber::new(&number_of_row, distinct.len(), control)?))
    }
}
