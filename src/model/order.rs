//! The total order of terms, which ids follow. It extends that of SPARQL's ORDER BY, and agrees with `<` wherever that
//! is defined. A change to it needs a new format of snapshots.

use std::cmp::Ordering;

use super::number::parse_floating;
use super::vocabulary::{XSD, is_integer_type};
use super::{Calendar, Digits, Number, TermRef};

/// The sections of the dictionary, in order. A literal that its datatype does not allow is `Other`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Blank,
    Iri,
    Number,
    Boolean,
    DateTime,
    Date,
    String,
    LangString,
    Duration,
    Year,
    YearMonth,
    Time,
    Other,
}

impl Kind {
    pub const COUNT: usize = Self::Other as usize + 1;

    /// The kinds whose terms are in the order of their values. The others go by their spelling.
    pub const BY_VALUE: [Self; 8] = [
        Self::Number,
        Self::Boolean,
        Self::DateTime,
        Self::Date,
        Self::Duration,
        Self::Year,
        Self::YearMonth,
        Self::Time,
    ];

    /// Whether the values are points in time, with or without a time zone.
    pub fn is_instant(self) -> bool {
        matches!(self, Self::DateTime | Self::Date | Self::Year | Self::YearMonth | Self::Time)
    }

    #[inline]
    fn has_magnitude(self) -> bool {
        !matches!(self, Self::Blank | Self::Iri | Self::String | Self::LangString | Self::Other)
    }
}

/// Compares as its term does. Two keys are equal only where their terms are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SortKey<'a> {
    pub kind: Kind,
    /// A number has its nearest double, and then -1, 0 or 1 for the side of that double on which it lies. A Boolean has
    /// its value first. An instant or a duration has its value second, in 10^-18 seconds.
    pub magnitude: (u64, i128),
    /// The text and then its language or datatype; for `Other`, the datatype comes first.
    pub spelling: (&'a str, &'a str),
}

impl<'a> SortKey<'a> {
    #[inline]
    pub fn of(term: TermRef<'a>) -> Self {
        let by_text = |kind, spelling| Self { kind, magnitude: (0, 0), spelling };
        match term {
            TermRef::Blank(label) => by_text(Kind::Blank, (label, "")),
            TermRef::Iri(iri) => by_text(Kind::Iri, (iri, "")),
            TermRef::String(value) => by_text(Kind::String, (value, "")),
            TermRef::LangString { value, language } => by_text(Kind::LangString, (value, language)),
            TermRef::Typed { value, datatype } => match magnitude(value, datatype) {
                Some((kind, magnitude)) => Self { kind, magnitude, spelling: (value, datatype) },
                None => by_text(Kind::Other, (datatype, value)),
            },
        }
    }

    /// The order for ORDER BY, in which `1` and `1.0` tie.
    pub fn compare_values(&self, other: &Self) -> Ordering {
        if self.kind.has_magnitude() { self.compare_magnitudes(other) } else { self.cmp(other) }
    }

    /// Whether this is a number that no double spells, so that its magnitude alone does not give its value.
    #[inline]
    pub fn is_rounded(&self) -> bool {
        self.kind == Kind::Number && self.magnitude.1 != 0
    }

    #[inline]
    fn compare_magnitudes(&self, other: &Self) -> Ordering {
        match (self.kind, self.magnitude).cmp(&(other.kind, other.magnitude)) {
            Ordering::Equal if self.is_rounded() => Digits::of(self.spelling.0).cmp(&Digits::of(other.spelling.0)),
            order => order,
        }
    }

    /// The bits of a double, flipped so that as unsigned integers they sort as the numbers do.
    pub fn coarse(number: f64) -> u64 {
        // Adding zero turns -0 into 0.
        let bits = (number + 0.0).to_bits();
        if bits >> 63 == 0 { bits | 1 << 63 } else { !bits }
    }
}

impl Ord for SortKey<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.compare_magnitudes(other).then_with(|| self.spelling.cmp(&other.spelling))
    }
}

impl PartialOrd for SortKey<'_> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

fn magnitude(value: &str, datatype: &str) -> Option<(Kind, (u64, i128))> {
    let shape = || NumberShape::of(value);
    Some(match datatype.strip_prefix(XSD)? {
        "boolean" => match value {
            "false" | "0" => (Kind::Boolean, (0, 0)),
            "true" | "1" => (Kind::Boolean, (1, 0)),
            _ => return None,
        },
        "double" => (Kind::Number, (SortKey::coarse(parse_floating::<f64>(value)?), 0)),
        "float" => (Kind::Number, (SortKey::coarse(parse_floating::<f32>(value)?.into()), 0)),
        "decimal" if shape()? != NumberShape::Scientific => (Kind::Number, exact(value)?),
        "integer" if shape()? == NumberShape::Integer => (Kind::Number, exact(value)?),
        name if is_integer_type(name) && Number::is_integer_of(value, name) => (Kind::Number, exact(value)?),
        name => {
            let calendar = Calendar::parse(value, name)?;
            let kind = match calendar {
                Calendar::DateTime(_) => Kind::DateTime,
                Calendar::Date(_) => Kind::Date,
                Calendar::Duration(_) => Kind::Duration,
                Calendar::Year(_) => Kind::Year,
                Calendar::YearMonth(_) => Kind::YearMonth,
                Calendar::Time(_) => Kind::Time,
            };
            (kind, (0, calendar.position()))
        }
    })
}

/// The nearest double, and the side of that double's shortest spelling on which the number lies.
fn exact(value: &str) -> Option<(u64, i128)> {
    let nearest: f64 = value.parse().ok()?;
    let side = match nearest {
        _ if value.len() <= f64::DIGITS as usize => Ordering::Equal,
        f64::INFINITY => Ordering::Less,
        f64::NEG_INFINITY => Ordering::Greater,
        _ => Digits::of(value).cmp(&Digits::of(&nearest.to_string())),
    };
    Some((SortKey::coarse(nearest), side as i128))
}

/// How a number is written: `12`, `1.2` or `1e2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum NumberShape {
    Integer,
    Decimal,
    Scientific,
}

impl NumberShape {
    pub(super) fn of(text: &str) -> Option<Self> {
        fn unsigned(text: &str) -> &str {
            text.strip_prefix(['+', '-']).unwrap_or(text)
        }
        let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        if let Some((mantissa, exponent)) = text.split_once(['e', 'E']) {
            let exponent = unsigned(exponent);
            return (Self::of(mantissa).is_some() && !exponent.is_empty() && digits(exponent))
                .then_some(Self::Scientific);
        }
        let text = unsigned(text);
        match text.split_once('.') {
            Some((whole, fraction)) => (text.len() > 1 && digits(whole) && digits(fraction)).then_some(Self::Decimal),
            None => (!text.is_empty() && digits(text)).then_some(Self::Integer),
        }
    }
}
