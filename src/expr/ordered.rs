//! Terms as the comparisons see them, in families within which those are a total order. Against any one value, the
//! members of a family that pass a comparison lie together, so a binary search finds them.

use std::cmp::Ordering;

use super::compare::Comparable;
use crate::model::{Calendar, Digits, Number, TermRef};
use crate::store::TermId;

pub enum Ordered {
    Number(Number),
    /// The spelling of an integer or a decimal that [`Number`] cannot hold.
    Long(Box<str>),
    Boolean(bool),
    Instant(Calendar),
    /// The language is empty where there is none.
    Text {
        language: Box<str>,
        text: Box<str>,
    },
    /// A term that equals at most itself, and is neither less nor more than any other.
    Identity(TermId),
    /// A duration. These have no total order, so each must be compared on its own.
    PartialOrder,
}

impl Ordered {
    pub fn of(id: TermId, term: TermRef<'_>) -> Self {
        match (term, Comparable::of(&term.into())) {
            (TermRef::String(text), _) => Self::Text { language: "".into(), text: text.into() },
            (TermRef::LangString { value, language }, _) => {
                Self::Text { language: language.into(), text: value.into() }
            }
            // NaN is not even equal to itself.
            (_, Comparable::Number(number)) if number.compare(number).is_some() => Self::Number(number),
            (_, Comparable::Boolean(value)) => Self::Boolean(value),
            (_, Comparable::Long) => Self::Long(term.value().into()),
            (_, Comparable::Calendar(Calendar::Duration(_))) => Self::PartialOrder,
            (_, Comparable::Calendar(instant)) => Self::Instant(instant),
            _ => Self::Identity(id),
        }
    }

    /// Numeric types are families apart, because comparing across them rounds. So are instants with and without a time
    /// zone, because those may have no order.
    pub fn family(&self) -> (u8, bool, &str) {
        match self {
            Self::Number(Number::Integer(_)) => (0, false, ""),
            Self::Number(Number::Decimal(_)) => (1, false, ""),
            Self::Number(Number::Float(_)) => (2, false, ""),
            Self::Number(Number::Double(_)) => (3, false, ""),
            Self::Boolean(_) => (4, false, ""),
            Self::Instant(Calendar::DateTime(instant)) => (5, instant.timezone_offset().is_some(), ""),
            Self::Instant(Calendar::Date(date)) => (6, date.timezone_offset().is_some(), ""),
            Self::Instant(Calendar::Time(time)) => (7, time.timezone_offset().is_some(), ""),
            Self::Instant(Calendar::YearMonth(month)) => (8, month.timezone_offset().is_some(), ""),
            Self::Instant(Calendar::Year(year)) => (9, year.timezone_offset().is_some(), ""),
            Self::Text { language, .. } => (10, false, language),
            Self::Instant(Calendar::Duration(_)) | Self::PartialOrder => (11, false, ""),
            Self::Long(_) => (12, false, ""),
            Self::Identity(_) => (13, false, ""),
        }
    }

    /// `None` where no comparison holds between the two, or one is [`Self::PartialOrder`].
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Number(left), Self::Number(right)) => left.compare(*right),
            (Self::Number(left), Self::Long(right)) => left.compare_long(right),
            (Self::Long(left), Self::Number(right)) => right.compare_long(left).map(Ordering::reverse),
            (Self::Long(left), Self::Long(right)) => Some(Digits::of(left).cmp(&Digits::of(right))),
            (Self::Boolean(left), Self::Boolean(right)) => Some(left.cmp(right)),
            (Self::Instant(left), Self::Instant(right)) => left.compare(*right),
            (Self::Text { language, text }, Self::Text { language: other_language, text: other }) => {
                (language == other_language).then(|| text.cmp(other))
            }
            (Self::Identity(left), Self::Identity(right)) => Some(left.cmp(right)),
            _ => None,
        }
    }

    pub fn bytes(&self) -> usize {
        let text = match self {
            Self::Text { language, text } => language.len() + text.len(),
            Self::Long(lexical) => lexical.len(),
            _ => 0,
        };
        size_of::<Self>() + text
    }
}
