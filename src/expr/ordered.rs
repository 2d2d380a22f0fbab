//! Terms as the comparisons see them, in families within which those are a total order. Against any one value, the
//! members of a family that pass a comparison lie together, so a binary search finds them.

use std::cmp::Ordering;

use super::Number;
use super::calendar::Calendar;
use super::value::Value;
use crate::model::TermRef;
use crate::store::TermId;

pub enum Ordered {
    Number(Number),
    Boolean(bool),
    Instant(Calendar),
    /// The language is empty where there is none.
    Text {
        language: Box<str>,
        text: Box<str>,
    },
    /// A term that equals at most itself, and is neither less nor more than any other.
    Identity(TermId),
    /// A duration, or a number beyond our range: only the filter can tell.
    Loose,
}

impl Ordered {
    pub fn of(id: TermId, term: TermRef<'_>) -> Self {
        Self::by_value(term).unwrap_or(Self::Identity(id))
    }

    fn by_value(term: TermRef<'_>) -> Option<Self> {
        let value = match term {
            TermRef::Blank(_) | TermRef::Iri(_) => return None,
            TermRef::String(text) => return Some(Self::Text { language: "".into(), text: text.into() }),
            TermRef::LangString { value, language } => {
                return Some(Self::Text { language: language.into(), text: value.into() });
            }
            TermRef::Typed { .. } => Value::from(term),
        };
        if let Some(number) = value.number() {
            return number.compare(number).map(|_| Self::Number(number));
        }
        match Calendar::of(&value) {
            Some(Calendar::Duration(_)) => Some(Self::Loose),
            Some(instant) => Some(Self::Instant(instant)),
            None => value.boolean().map(Self::Boolean).or_else(|| value.huge_number().map(|_| Self::Loose)),
        }
    }

    /// Numbers of unlike types are rounded to be compared, and instants with and without a time zone may have no order.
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
            Self::Instant(Calendar::Duration(_)) | Self::Loose => (11, false, ""),
            Self::Identity(_) => (12, false, ""),
        }
    }

    /// `None` where no comparison holds between the two, or one is loose.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Number(left), Self::Number(right)) => left.compare(*right),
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
        size_of::<Self>() + if let Self::Text { language, text } = self { language.len() + text.len() } else { 0 }
    }
}
