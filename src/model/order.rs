//! The total order of terms, which ids follow. It extends that of SPARQL's ORDER BY.

use std::cmp::Ordering;
use std::str::FromStr;

use oxsdatatypes::{Date, DateTime, Decimal};

use super::TermRef;
use super::number::parse_floating;
use super::vocabulary::{XSD, is_integer_type};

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
    Other,
}

impl Kind {
    pub const COUNT: usize = Self::Other as usize + 1;
}

/// Compares as its term does. Two keys are equal only where their terms are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SortKey<'a> {
    pub kind: Kind,
    /// The value of a number, a Boolean or an instant. A number has its nearest double first, and then its distance
    /// from that, which orders the decimals that round to one double.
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
        let has_magnitude = matches!(self.kind, Kind::Number | Kind::Boolean | Kind::DateTime | Kind::Date);
        if has_magnitude { (self.kind, self.magnitude).cmp(&(other.kind, other.magnitude)) } else { self.cmp(other) }
    }

    /// The bits of a double, flipped so that as unsigned integers they sort as the numbers do.
    pub fn coarse(number: f64) -> u64 {
        // Adding zero turns -0 into 0.
        let bits = (number + 0.0).to_bits();
        if bits >> 63 == 0 { bits | 1 << 63 } else { !bits }
    }
}

fn magnitude(value: &str, datatype: &str) -> Option<(Kind, (u64, i128))> {
    let instant = |bytes: [u8; 18]| (0, i128::from_be_bytes(std::array::from_fn(|at| bytes[at])));
    let shape = || NumberShape::of(value);
    Some(match datatype.strip_prefix(XSD)? {
        "boolean" => match value {
            "false" | "0" => (Kind::Boolean, (0, 0)),
            "true" | "1" => (Kind::Boolean, (1, 0)),
            _ => return None,
        },
        "dateTime" | "dateTimeStamp" => (Kind::DateTime, instant(DateTime::from_str(value).ok()?.to_be_bytes())),
        "date" => (Kind::Date, instant(Date::from_str(value).ok()?.to_be_bytes())),
        "double" => (Kind::Number, (SortKey::coarse(parse_floating::<f64>(value)?), 0)),
        "float" => (Kind::Number, (SortKey::coarse(parse_floating::<f32>(value)?.into()), 0)),
        "decimal" if shape()? != NumberShape::Scientific => (Kind::Number, exact(value)?),
        name if is_integer_type(name) && shape()? == NumberShape::Integer => (Kind::Number, exact(value)?),
        _ => return None,
    })
}

/// The nearest double, and how far the number lies from that double's shortest spelling.
fn exact(value: &str) -> Option<(u64, i128)> {
    let nearest: f64 = value.parse().ok()?;
    let remainder = || {
        let difference = Decimal::from_str(value).ok()?.checked_sub(Decimal::from_str(&nearest.to_string()).ok()?)?;
        Some(i128::from_be_bytes(difference.to_be_bytes()))
    };
    let fits_a_double = value.len() <= f64::DIGITS as usize;
    Some((SortKey::coarse(nearest), if fits_a_double { 0 } else { remainder().unwrap_or(0) }))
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
