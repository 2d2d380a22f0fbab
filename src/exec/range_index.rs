//! The keys of materialized rows in order, so that a row finds those within its bounds by binary search. The filters
//! that the bounds come from still run, so a range may hold too much, but never too little.

use std::cmp::Ordering;
use std::ops::Range;

use crate::base::{Error, Reservation, parallel, stoppable_sort};
use crate::expr::{Ordered, holds};
use crate::model::{Number, Variable};
use crate::plan::physical::{Bound, Limit};
use crate::sparql::Comparison;
use crate::store::{BATCH_ROWS, Batch, Operand, QueryTerms, TermId};

pub struct RangeIndex<'e> {
    bounds: &'e [Bound],
    terms: &'e QueryTerms,
    /// By family, and then by value. A key's rank is its place here.
    keys: Vec<Ordered>,
    families: Vec<Range<usize>>,
}

/// What one bound comes to in one row.
enum Edge {
    /// No key passes.
    Closed,
    /// Any key may pass.
    Open,
    /// The bound is this value exactly.
    At(Ordered),
    /// Off by the rounding of sums that are no larger than `size`.
    Near { value: f64, size: f64, has_float: bool },
}

impl<'e> RangeIndex<'e> {
    /// Also returns the rank of each of the `distinct` terms. Unbound has the rank after the last.
    pub fn new(
        distinct: &[TermId],
        bounds: &'e [Bound],
        terms: &'e QueryTerms,
        memory: &Reservation,
    ) -> Result<(Self, Vec<u32>), Error> {
        let control = memory.control;
        let stretches = parallel::stretches(distinct.len(), BATCH_ROWS, control, |places| {
            let (mut scratch, bound) = (String::new(), places.filter(|&at| distinct[at].is_bound()));
            let keys =
                Vec::from_iter(bound.map(|at| (Ordered::of(distinct[at], terms.get(distinct[at], &mut scratch)), at)));
            memory.grow(keys.iter().map(|(key, _)| 2 * key.bytes()).sum()).map(|()| keys)
        })?;
        let mut numbered = parallel::flatten(stretches, control)?;
        let order = |(left, _): &(Ordered, usize), (right, _): &(Ordered, usize)| {
            left.family().cmp(&right.family()).then_with(|| left.compare(right).unwrap_or(Ordering::Equal))
        };
        stoppable_sort::sort(&mut numbered, &order, control)?;
        let mut ranks = vec![numbered.len() as u32; distinct.len()];
        numbered.iter().zip(0..).for_each(|(&(_, at), rank)| ranks[at] = rank);
        let keys: Vec<_> = numbered.into_iter().map(|(key, _)| key).collect();
        let (mut families, mut start) = (Vec::new(), 0);
        while let Some(first) = keys.get(start) {
            let end = keys.partition_point(|key| key.family() <= first.family());
            families.push(std::mem::replace(&mut start, end)..end);
        }
        Ok((Self { bounds, terms, keys, families }, ranks))
    }

    /// Visits each input row with each range of ranks that may lie within its bounds.
    pub fn ranges(&self, input: &Batch, mut visit: impl FnMut(usize, Range<usize>)) {
        let (mut edges, mut scratch) = (Vec::new(), String::new());
        for row in 0..input.len() {
            let mut value = |variable| {
                let id = input.term(Operand::Variable(variable), row);
                id.is_bound().then(|| Ordered::of(id, self.terms.get(id, &mut scratch)))
            };
            edges.clear();
            edges.extend(self.bounds.iter().map(|bound| edge(&bound.limit, &mut value)));
            for family in &self.families {
                let narrowed = |ranks, (bound, edge)| self.narrow(ranks, bound, edge);
                let ranks = self.bounds.iter().zip(&edges).fold(family.clone(), narrowed);
                if !ranks.is_empty() {
                    visit(row, ranks);
                }
            }
        }
    }

    /// The part of one family's ranks that may pass a bound.
    fn narrow(&self, ranks: Range<usize>, bound: &Bound, edge: &Edge) -> Range<usize> {
        use Comparison::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual};
        let (keys, comparison) = (&self.keys[ranks.clone()], bound.comparison);
        let (low, high) = match (edge, keys.first()) {
            (Edge::Closed, _) | (_, None) => return 0..0,
            (_, Some(Ordered::Identity(_))) if comparison != Equal => return 0..0,
            (Edge::Open, _) | (_, Some(Ordered::PartialOrder)) => return ranks,
            (Edge::At(limit), _) => (limit, limit),
            (&Edge::Near { value, size, has_float }, Some(key)) => {
                let is_coarse = has_float || matches!(key, Ordered::Number(Number::Float(_)));
                let slack = size * if is_coarse { 1e-5 } else { 1e-13 } + 1e-30;
                (&Ordered::Number(Number::Double(value - slack)), &Ordered::Number(Number::Double(value + slack)))
            }
        };
        let passes =
            |key: &Ordered, comparison, limit| key.compare(limit).is_some_and(|order| holds(comparison, order));
        let start = |comparison| ranks.start + keys.partition_point(|key| !passes(key, comparison, low));
        let end = |comparison| ranks.start + keys.partition_point(|key| passes(key, comparison, high));
        match comparison {
            Less | LessOrEqual => ranks.start..end(comparison),
            Greater | GreaterOrEqual => start(comparison)..ranks.end,
            Equal => {
                let start = start(GreaterOrEqual);
                start..end(LessOrEqual).max(start)
            }
        }
    }
}

fn edge(limit: &Limit, value_of: &mut impl FnMut(Variable) -> Option<Ordered>) -> Edge {
    // Beyond this, a sum of floats might overflow.
    const LARGEST: f64 = 1e36;
    let addends = match limit {
        Limit::Sum(addends) => addends,
        Limit::Term(variable) => match value_of(*variable) {
            None => return Edge::Closed,
            Some(Ordered::PartialOrder) => return Edge::Open,
            Some(value) => return Edge::At(value),
        },
    };
    let (mut value, mut size, mut has_float) = (0.0, 0.0, false);
    for &(variable, is_subtracted) in addends {
        let number = match value_of(variable) {
            Some(Ordered::Number(number)) => number,
            Some(Ordered::Long(lexical)) => Number::nearest(&lexical),
            Some(_) => return Edge::Open,
            None => return Edge::Closed,
        };
        value += if is_subtracted { -number.to_double() } else { number.to_double() };
        size += number.to_double().abs();
        has_float |= matches!(number, Number::Float(_));
    }
    if size < LARGEST { Edge::Near { value, size, has_float } } else { Edge::Open }
}
