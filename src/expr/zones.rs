//! Ranges of ids within which a test of one variable has one outcome, as the dictionary's order shows.

use std::ops::Range;

use super::compare::holds;
use super::compile::{constant, constant_string};
use super::condition::Truth;
use super::value::Value;
use crate::model::{Kind, SortKey, Term, TermRef, Variable};
use crate::sparql::{Comparison, Expression, Function};
use crate::store::{Dictionary, TermId};

/// Two numbers this far apart, relative to their size, compare alike in whichever type they are promoted to.
const NUMBER_MARGIN: f64 = 1e-6;
/// Likewise two instants, whichever of them has a time zone: 14 hours, in the units of a decimal.
const INSTANT_MARGIN: i128 = 14 * 3600 * 10_i128.pow(18);

/// Ids outside every zone are left to the general evaluation.
pub type Zones = Vec<(Range<TermId>, Truth)>;

pub enum OrderTest {
    /// The variable stands on the left.
    Compare(Comparison, Term),
    /// `of_str` is `STRSTARTS(STR(?x), …)`.
    StartsWith { prefix: String, of_str: bool },
    /// Whether a blank node, an IRI and a literal pass.
    Kinds([bool; 3]),
}

impl OrderTest {
    pub fn of(expression: &Expression) -> Option<(Variable, Self)> {
        use Expression::{Call, Compare, Variable};
        match expression {
            Compare(comparison, left, right) => match (&**left, &**right) {
                (Variable(variable), other) => Some((*variable, Self::Compare(*comparison, constant(other)?.clone()))),
                (other, Variable(variable)) => {
                    Some((*variable, Self::Compare(comparison.mirrored(), constant(other)?.clone())))
                }
                _ => None,
            },
            Call(function, arguments) => match (function, &arguments[..]) {
                (Function::IsBlank, [Variable(variable)]) => Some((*variable, Self::Kinds([true, false, false]))),
                (Function::IsIri, [Variable(variable)]) => Some((*variable, Self::Kinds([false, true, false]))),
                (Function::IsLiteral, [Variable(variable)]) => Some((*variable, Self::Kinds([false, false, true]))),
                (Function::StrStarts, [text, prefix]) => {
                    let (text, of_str) = match text {
                        Call(Function::Str, inner) => (inner.first()?, true),
                        _ => (text, false),
                    };
                    let Variable(variable) = text else { return None };
                    Some((*variable, Self::StartsWith { prefix: constant_string(prefix)?.to_owned(), of_str }))
                }
                _ => None,
            },
            _ => None,
        }
    }

    pub fn zones(&self, dictionary: &Dictionary) -> Zones {
        let mut zones: Zones = match self {
            Self::Compare(comparison, term) => {
                let (less, greater) = sides(term.into(), dictionary).unwrap_or_default();
                let outcome = |order| holds(*comparison, order).into();
                vec![(less, outcome(std::cmp::Ordering::Less)), (greater, outcome(std::cmp::Ordering::Greater))]
            }
            Self::StartsWith { prefix, of_str } => {
                let kinds = [Kind::String, Kind::LangString].into_iter().chain(of_str.then_some(Kind::Iri));
                let around = |kind| {
                    let (all, hits) = (dictionary.section(kind), dictionary.starting_with(kind, prefix));
                    [(all.start..hits.start, Truth::False), (hits.end..all.end, Truth::False), (hits, Truth::True)]
                };
                kinds.flat_map(around).collect()
            }
            Self::Kinds(passes) => {
                let iris = dictionary.section(Kind::Iri);
                let literals = iris.end..dictionary.section(Kind::Other).end;
                [dictionary.section(Kind::Blank), iris, literals].into_iter().zip(passes.map(Truth::from)).collect()
            }
        };
        zones.retain(|(ids, _)| !ids.is_empty());
        zones
    }
}

/// The ids that are surely less than the term, and those that are surely greater.
fn sides(term: TermRef<'_>, dictionary: &Dictionary) -> Option<(Range<TermId>, Range<TermId>)> {
    let key = SortKey::of(term);
    let mut all = dictionary.section(key.kind);
    let first_from = |magnitude| dictionary.partition_point(key.kind, |stored| stored.magnitude < magnitude);
    let (less_end, greater_start) = match key.kind {
        Kind::String => dictionary.search(&key).map_or_else(|next| (next, next), |id| (id, TermId(id.0 + 1))),
        kind if kind.is_instant() => {
            let instant = key.magnitude.1;
            let (earliest, latest) = (instant.checked_sub(INSTANT_MARGIN)?, instant.checked_add(INSTANT_MARGIN + 1)?);
            (first_from((0, earliest)), first_from((0, latest)))
        }
        Kind::Number => {
            // Far out, a float is infinite. Near zero, it has lost its last digits.
            let number = Value::from(term).approximation()?.to_double();
            let margin = (number.abs() < 1e38).then_some(number.abs() * NUMBER_MARGIN + 1e-17)?;
            // NaN sorts after infinity.
            all.end = first_from((SortKey::coarse(f64::INFINITY), i128::MAX));
            (first_from((SortKey::coarse(number - margin), 0)), first_from((SortKey::coarse(number + margin), 0)))
        }
        _ => return None,
    };
    Some((all.start..less_end, greater_start..all.end))
}
