//! The running value of one aggregate in every group.
//!
//! An error in the argument is passed over by COUNT and SAMPLE. MIN and MAX take it as ORDER BY does, as the least of
//! values. It leaves SUM, AVG and GROUP_CONCAT without a value.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::ops::Range;

use super::Grouper;
use crate::base::{Error, Reservation};
use crate::expr::{Addend, Environment, check_length};
use crate::model::{LongNumber, Number, TermRef};
use crate::sparql::{AggregateFunction, Operator};
use crate::store::{QueryTerms, TermId, too_many_solutions};

/// The ids of the small counts made so far, by their value. Many groups have the same one.
#[derive(Default)]
pub struct Counts(Vec<TermId>);

impl Counts {
    const KEPT: u64 = 1 << 12;

    fn get(&self, count: u64) -> TermId {
        self.0.get(count.min(Self::KEPT) as usize).copied().unwrap_or(TermId::UNBOUND)
    }

    fn ids(&mut self, counts: &[u64], environment: &Environment) -> Result<Vec<TermId>, Error> {
        let mut ids: Vec<_> = counts.iter().map(|&count| self.get(count)).collect();
        for (id, &count) in ids.iter_mut().zip(counts).filter(|(id, _)| !id.is_bound()) {
            *id = self.get(count);
            if !id.is_bound() {
                let value = i64::try_from(count).map_err(|_| too_many_solutions())?;
                *id = environment.intern_number(Number::Integer(value.into()))?;
                if count < Self::KEPT {
                    self.0.resize(self.0.len().max(count as usize + 1), TermId::UNBOUND);
                    self.0[count as usize] = *id;
                }
            }
        }
        Ok(ids)
    }
}

pub enum Argument<'b> {
    Rows,
    Ids(Cow<'b, [TermId]>),
    Numbers(Vec<Addend>),
}

#[derive(Clone)]
pub enum Accumulator {
    /// A count that has overflowed stays at the greatest value.
    Count(Vec<u64>),
    /// SUM or AVG.
    Total { average: bool, totals: Vec<Total> },
    /// `wanted` is how a better term compares with the best so far.
    Extreme { wanted: Ordering, best: Vec<Option<TermId>> },
    /// The greatest id so far, which is bound if any was.
    Sample(Vec<TermId>),
    /// Each value is followed by the separator. `None` is an error.
    Concatenation { separator: String, texts: Vec<Option<String>> },
}

#[derive(Clone)]
pub struct Total {
    /// `None` once a value was no number.
    sum: Option<Number>,
    /// The total of the values that did not fit `sum`.
    rest: Option<Box<LongNumber>>,
    count: u64,
}

impl Accumulator {
    pub fn new(function: &AggregateFunction) -> Self {
        match function {
            AggregateFunction::Count => Self::Count(Vec::new()),
            AggregateFunction::Sum => Self::Total { average: false, totals: Vec::new() },
            AggregateFunction::Average => Self::Total { average: true, totals: Vec::new() },
            AggregateFunction::Min => Self::Extreme { wanted: Ordering::Less, best: Vec::new() },
            AggregateFunction::Max => Self::Extreme { wanted: Ordering::Greater, best: Vec::new() },
            AggregateFunction::Sample => Self::Sample(Vec::new()),
            AggregateFunction::GroupConcat { separator } => {
                Self::Concatenation { separator: separator.clone(), texts: Vec::new() }
            }
        }
    }

    pub fn takes_numbers(&self) -> bool {
        matches!(self, Self::Total { .. })
    }

    pub fn resize(&mut self, groups: usize) {
        match self {
            Self::Count(counts) => counts.resize(groups, 0),
            Self::Total { totals, .. } => {
                totals.resize(groups, Total { sum: Some(Number::Integer(0)), rest: None, count: 0 })
            }
            Self::Extreme { best, .. } => best.resize(groups, None),
            Self::Sample(samples) => samples.resize(groups, TermId::UNBOUND),
            Self::Concatenation { texts, .. } => texts.resize(groups, Some(String::new())),
        }
    }

    /// Without the texts and long numbers, which are reserved as they grow.
    pub fn bytes(&self) -> usize {
        fn of<T>(values: &Vec<T>) -> usize {
            values.capacity() * size_of::<T>()
        }
        match self {
            Self::Count(counts) => of(counts),
            Self::Total { totals, .. } => of(totals),
            Self::Extreme { best, .. } => of(best),
            Self::Sample(samples) => of(samples),
            Self::Concatenation { texts, .. } => of(texts),
        }
    }

    /// Adds each row to its group.
    pub fn add(
        &mut self,
        groups: &[u32],
        weights: Option<&[u64]>,
        argument: &Argument<'_>,
        grouper: &Grouper<'_>,
    ) -> Result<(), Error> {
        let weight = |row: usize| weights.map_or(1, |weights| weights[row]);
        let rows = groups.iter().map(|&group| group as usize).enumerate();
        let (terms, memory) = (&**grouper.environment.terms(), &grouper.memory);
        match (self, argument) {
            (Self::Count(counts), Argument::Ids(ids)) => match weights {
                None => count(counts, groups, ids.iter().map(|id| u64::from(id.is_bound()))),
                Some(all) => count(counts, groups, ids.iter().zip(all).map(|(id, w)| w * u64::from(id.is_bound()))),
            },
            (Self::Count(counts), _) => match (weights, &mut counts[..]) {
                (None, [only]) => *only = only.saturating_add(groups.len() as u64),
                (None, counts) => count(counts, groups, std::iter::repeat(1)),
                (Some(weights), counts) => count(counts, groups, weights.iter().copied()),
            },
            (Self::Total { totals, .. }, Argument::Numbers(numbers)) => {
                for (row, group) in rows {
                    totals[group].add(&numbers[row], weight(row), weight(row), grouper)?;
                }
            }
            (Self::Extreme { wanted, best }, Argument::Ids(ids)) => {
                rows.for_each(|(row, group)| improve(&mut best[group], ids[row], *wanted, terms));
            }
            (Self::Sample(samples), Argument::Ids(ids)) => {
                rows.for_each(|(row, group)| samples[group] = samples[group].max(ids[row]));
            }
            (Self::Concatenation { separator, texts }, Argument::Ids(ids)) => {
                let mut scratch = String::new();
                for (row, group) in rows {
                    let term = ids[row].is_bound().then(|| terms.get(ids[row], &mut scratch));
                    let value = term.filter(|term| !matches!(term, TermRef::Blank(_))).map(TermRef::value);
                    append(&mut texts[group], value.map(|value| [value, separator]), weight(row), memory)?;
                }
            }
            _ => unreachable!("an aggregate gets the kind of argument that it takes"),
        }
        Ok(())
    }

    /// Adds group `chosen[i]` of `other` to our group `groups[i]`.
    pub fn merge(&mut self, groups: &[u32], other: &Self, chosen: &[u32], grouper: &Grouper<'_>) -> Result<(), Error> {
        let mut pairs = groups.iter().zip(chosen).map(|(&own, &other)| (own as usize, other as usize));
        match (self, other) {
            (Self::Count(counts), Self::Count(others)) => count(counts, groups, pairs.map(|(_, other)| others[other])),
            (Self::Total { totals, .. }, Self::Total { totals: others, .. }) => {
                pairs.try_for_each(|(own, other)| totals[own].merge(&others[other], grouper))?;
            }
            (Self::Extreme { wanted, best }, Self::Extreme { best: others, .. }) => {
                for (own, id) in pairs.filter_map(|(own, other)| Some((own, others[other]?))) {
                    improve(&mut best[own], id, *wanted, grouper.environment.terms());
                }
            }
            (Self::Sample(samples), Self::Sample(others)) => {
                pairs.for_each(|(own, other)| samples[own] = samples[own].max(others[other]));
            }
            (Self::Concatenation { texts, .. }, Self::Concatenation { texts: others, .. }) => {
                pairs.try_for_each(|(own, other)| {
                    append(&mut texts[own], others[other].as_deref().map(|text| [text, ""]), 1, &grouper.memory)
                })?
            }
            _ => unreachable!("all threads have the same aggregates"),
        }
        Ok(())
    }

    pub fn results(&self, groups: Range<usize>, grouper: &Grouper<'_>) -> Result<Vec<TermId>, Error> {
        let environment = grouper.environment;
        match self {
            Self::Count(counts) => grouper.counts.with(|known| known.ids(&counts[groups], environment)),
            Self::Total { average, totals } => {
                totals[groups].iter().map(|total| total.result(*average, environment)).collect()
            }
            Self::Extreme { best, .. } => Ok(best[groups].iter().map(|id| id.unwrap_or(TermId::UNBOUND)).collect()),
            Self::Sample(samples) => Ok(samples[groups].to_vec()),
            Self::Concatenation { separator, texts } => {
                let id = |text: &str| {
                    environment.terms().intern(TermRef::String(text.strip_suffix(separator).unwrap_or("")))
                };
                texts[groups].iter().map(|text| text.as_deref().map_or(Ok(TermId::UNBOUND), id)).collect()
            }
        }
    }
}

impl Total {
    /// Adds a value so many `times`, which stands for `count` values.
    #[inline(always)]
    fn add(&mut self, addend: &Addend, times: u64, count: u64, grouper: &Grouper<'_>) -> Result<(), Error> {
        self.count = self.count.saturating_add(count);
        if let (Some(Number::Integer(sum)), Addend::Number(Number::Integer(addend)))
        | (Some(Number::Decimal(sum)), Addend::Number(Number::Decimal(addend))) = (&mut self.sum, addend)
            && let Some(product) = if times == 1 { Some(*addend) } else { addend.checked_mul(times.into()) }
            && let Some(total) = sum.checked_add(product)
        {
            *sum = total;
            return Ok(());
        }
        match (self.sum, *addend) {
            (None, _) | (_, Addend::NoNumber) => self.sum = None,
            (Some(sum), Addend::Number(number))
                if let Some(product) = number.apply(Operator::Multiply, Number::Integer(times.into()))
                    && let Some(total) = sum.apply(Operator::Add, product) =>
            {
                self.sum = Some(total);
            }
            _ => self.add_long(addend, times, grouper)?,
        }
        Ok(())
    }

    #[cold]
    fn add_long(&mut self, addend: &Addend, times: u64, grouper: &Grouper<'_>) -> Result<(), Error> {
        let (environment, mut scratch) = (grouper.environment, String::new());
        let number = match *addend {
            Addend::Number(number) if let Some(exact) = LongNumber::of(number) => exact,
            Addend::Long(id) => {
                environment.control().check()?;
                let term = environment.terms().get(id, &mut scratch);
                LongNumber::parse(term.value(), term.datatype().unwrap_or_default())?
            }
            _ => unreachable!("a float or a double always fits"),
        };
        self.add_to_rest(number.times(times), &grouper.memory)
    }

    fn add_to_rest(&mut self, number: LongNumber, memory: &Reservation) -> Result<(), Error> {
        let (rest, reserved) = match &self.rest {
            Some(rest) => (rest.plus(&number), rest.bytes()),
            None => (number, 0),
        };
        memory.grow(rest.bytes().saturating_sub(reserved))?;
        memory.shrink(reserved.saturating_sub(rest.bytes()));
        self.rest = Some(rest.into());
        Ok(())
    }

    #[inline]
    fn merge(&mut self, other: &Self, grouper: &Grouper<'_>) -> Result<(), Error> {
        self.add(&other.sum.map_or(Addend::NoNumber, Addend::Number), 1, other.count, grouper)?;
        other.rest.as_deref().map_or(Ok(()), |rest| self.add_to_rest(rest.clone(), &grouper.memory))
    }

    fn result(&self, average: bool, environment: &Environment) -> Result<TermId, Error> {
        let Some(sum) = self.sum else { return Ok(TermId::UNBOUND) };
        let count = (average && self.count > 0).then(|| i64::try_from(self.count).map_err(|_| too_many_solutions()));
        environment.intern_total(sum, self.rest.as_deref(), count.transpose()?)
    }
}

#[inline(always)]
fn count(counts: &mut [u64], groups: &[u32], amounts: impl Iterator<Item = u64>) {
    if let [only] = counts {
        let sum: u128 = amounts.map(u128::from).sum();
        *only = u64::try_from(sum + u128::from(*only)).unwrap_or(u64::MAX);
        return;
    }
    for (&group, amount) in groups.iter().zip(amounts) {
        let count = &mut counts[group as usize];
        *count = count.saturating_add(amount);
    }
}

#[inline]
fn improve(best: &mut Option<TermId>, id: TermId, wanted: Ordering, terms: &QueryTerms) {
    if best.is_none_or(|best| terms.compare(id, best) == wanted) {
        *best = Some(id);
    }
}

/// Appends the parts so many times. No parts are an error, which lasts.
fn append(text: &mut Option<String>, parts: Option<[&str; 2]>, times: u64, memory: &Reservation) -> Result<(), Error> {
    let (Some(out), Some(parts)) = (&mut *text, parts) else {
        *text = None;
        return Ok(());
    };
    let more = (parts[0].len() + parts[1].len()).saturating_mul(usize::try_from(times).unwrap_or(usize::MAX));
    let needed = out.len().saturating_add(more);
    if needed > out.capacity() {
        check_length(needed)?;
        let capacity = needed.max(2 * out.capacity());
        memory.grow(capacity - out.capacity())?;
        out.reserve_exact(capacity - out.len());
    }
    while out.len() < needed {
        out.extend(parts);
    }
    Ok(())
}
