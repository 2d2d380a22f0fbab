//! `=`, `<` and `IN`, on values.
//!
//! Literals of two different types that we know are unequal. Where we do not know a literal's type, or it is not valid
//! for it, only that very term is known to equal it, and any other literal gives an error.

use std::cmp::Ordering;

use hashbrown::HashSet;

use super::value::Value;
use crate::model::{Calendar, Digits, Number, Term, TermRef};
use crate::sparql::Comparison;

/// A value as the comparisons see it.
#[derive(Clone, Copy)]
pub enum Comparable {
    /// A node or a string with a language: equal to itself, and known to differ from all else.
    Identity,
    String,
    Number(Number),
    /// An integer or a decimal that [`Number`] cannot hold.
    Long,
    Boolean(bool),
    Calendar(Calendar),
    Unknown,
}

impl Comparable {
    #[inline]
    pub fn of(value: &Value<'_>) -> Self {
        match value {
            Value::Blank(_) | Value::Iri(_) | Value::LangString(..) => Self::Identity,
            Value::String(_) => Self::String,
            Value::Boolean(value) => Self::Boolean(*value),
            Value::Number(number) => Self::Number(*number),
            Value::Typed(..) => (value.number().map(Self::Number))
                .or_else(|| Calendar::of(value).map(Self::Calendar))
                .or_else(|| value.boolean().map(Self::Boolean))
                .or_else(|| value.long_number().map(|_| Self::Long))
                .unwrap_or(Self::Unknown),
        }
    }

    /// Whether two values are equal, unless they are numbers of which one is long. `same` tells whether they are one term.
    #[inline]
    fn equals(self, other: Self, same: impl FnOnce() -> bool) -> Option<bool> {
        match (self, other) {
            (Self::Number(left), Self::Number(right)) => Some(left.compare(right) == Some(Ordering::Equal)),
            (Self::Boolean(left), Self::Boolean(right)) => Some(left == right),
            (Self::Calendar(left), Self::Calendar(right)) => left.equals(right),
            (Self::Identity, Self::Identity) | (Self::String, Self::String) => Some(same()),
            (Self::Identity, _) | (_, Self::Identity) => Some(false),
            (Self::Unknown, _) | (_, Self::Unknown) => same().then_some(true),
            _ => Some(false),
        }
    }
}

/// `None` is a type error.
#[inline]
pub fn compare(comparison: Comparison, left: &Value<'_>, right: &Value<'_>) -> Option<bool> {
    let values = (Comparable::of(left), Comparable::of(right));
    if let (Comparable::Long, Comparable::Long | Comparable::Number(_)) | (Comparable::Number(_), Comparable::Long) =
        values
    {
        return Some(compare_long(left, right).is_some_and(|order| holds(comparison, order)));
    }
    if comparison == Comparison::Equal {
        return values.0.equals(values.1, || left.is_same_term(right));
    }
    let order = match values {
        // Nothing is less or more than NaN.
        (Comparable::Number(left), Comparable::Number(right)) => {
            return Some(left.compare(right).is_some_and(|order| holds(comparison, order)));
        }
        (Comparable::Boolean(left), Comparable::Boolean(right)) => left.cmp(&right),
        (Comparable::Calendar(left), Comparable::Calendar(right)) => left.compare(right)?,
        _ => match (left, right) {
            (Value::String(left), Value::String(right)) => left.cmp(right),
            (Value::LangString(left, own), Value::LangString(right, other)) if own == other => left.cmp(right),
            _ => return None,
        },
    };
    Some(holds(comparison, order))
}

/// The order of two numbers, of which one or both are long. `None` where the other is NaN.
#[cold]
fn compare_long(left: &Value<'_>, right: &Value<'_>) -> Option<Ordering> {
    match (left.number(), right.number()) {
        (Some(left), _) => left.compare_long(right.long_number()?),
        (_, Some(right)) => right.compare_long(left.long_number()?).map(Ordering::reverse),
        _ => Some(Digits::of(left.long_number()?).cmp(&Digits::of(right.long_number()?))),
    }
}

#[inline]
pub fn holds(comparison: Comparison, order: Ordering) -> bool {
    match comparison {
        Comparison::Equal => order.is_eq(),
        Comparison::Less => order.is_lt(),
        Comparison::LessOrEqual => order.is_le(),
        Comparison::Greater => order.is_gt(),
        Comparison::GreaterOrEqual => order.is_ge(),
    }
}

/// The constants of an `IN`, arranged so that a long list costs a look-up and not a scan.
#[derive(Default)]
pub struct ConstantSet {
    /// Those that equal only themselves.
    terms: HashSet<Term>,
    /// In the order of their floats: numbers that are equal in any type round to the same float.
    numbers: Vec<(f32, Number)>,
    /// Likewise.
    long_numbers: Vec<(f32, Term)>,
    others: Vec<(Comparable, Term)>,
    /// Whether one is a literal without a language.
    has_typed: bool,
    has_unknown: bool,
}

impl ConstantSet {
    pub fn new<'t>(constants: impl Iterator<Item = &'t Term>) -> Self {
        let mut set = Self::default();
        for term in constants {
            let typed = Comparable::of(&TermRef::from(term).into());
            set.has_typed |= !matches!(typed, Comparable::Identity);
            set.has_unknown |= matches!(typed, Comparable::Unknown);
            match typed {
                Comparable::Identity | Comparable::String | Comparable::Unknown => set.terms.extend([term.clone()]),
                Comparable::Number(number) => set.numbers.push((number.to_float() + 0.0, number)),
                Comparable::Long => {
                    set.long_numbers.push((Number::nearest(term.value()).to_float() + 0.0, term.clone()))
                }
                _ => set.others.push((typed, term.clone())),
            }
        }
        set.numbers.sort_by(|left, right| left.0.total_cmp(&right.0));
        set.long_numbers.sort_by(|left, right| left.0.total_cmp(&right.0));
        set
    }

    /// `None` is a type error.
    pub fn contains(&self, value: &Value<'_>) -> Option<bool> {
        let typed = Comparable::of(value);
        let found = match typed {
            Comparable::Number(number) => {
                near(&self.numbers, number).any(|own| own.compare(number) == Some(Ordering::Equal))
                    || near(&self.long_numbers, number)
                        .any(|own| number.compare_long(own.value()) == Some(Ordering::Equal))
            }
            Comparable::Long => {
                let long = value.long_number()?;
                near(&self.numbers, Number::nearest(long)).any(|own| own.compare_long(long) == Some(Ordering::Equal))
                    || near(&self.long_numbers, Number::nearest(long))
                        .any(|own| Digits::of(own.value()) == Digits::of(long))
            }
            _ => !self.terms.is_empty() && value.with_term(|term| self.terms.contains(&Term::from(term))),
        };
        let mut unsure = match typed {
            _ if found => return Some(true),
            Comparable::Identity => return Some(false),
            Comparable::Unknown => self.has_typed,
            _ => self.has_unknown,
        };
        for (own, term) in &self.others {
            match own.equals(typed, || value.is_same_term(&TermRef::from(term).into())) {
                Some(true) => return Some(true),
                Some(false) => {}
                None => unsure = true,
            }
        }
        (!unsure).then_some(false)
    }
}

/// Those of a sorted list that round to the same float as the number.
#[inline]
fn near<T>(list: &[(f32, T)], number: Number) -> impl Iterator<Item = &T> {
    let float = if list.is_empty() { 0.0 } else { number.to_float() + 0.0 };
    let rest = &list[list.partition_point(|(own, _)| own.total_cmp(&float).is_lt())..];
    rest.iter().take_while(move |(own, _)| *own == float).map(|(_, item)| item)
}
