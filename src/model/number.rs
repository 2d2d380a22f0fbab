//! The four numeric types of XSD, and arithmetic with promotion from one to the next.
//!
//! An integer or a decimal has 128 bits here. What does not fit those gives `None`, and is left to
//! [`LongNumber`](super::LongNumber).

use std::cmp::Ordering;
use std::fmt;

use oxsdatatypes::Decimal;

use super::Digits;
use super::order::NumberShape;
use super::vocabulary::{XSD, XSD_DECIMAL, XSD_INTEGER, is_integer_type};

pub(super) const DECIMAL_PLACES: usize = 18;
/// A quotient with this many zeros after its point gets more places, so that it keeps its digits.
pub(super) const SMALL_QUOTIENT_ZEROS: usize = 9;
/// The decimal 1, in its own units.
const ONE: i128 = 10_i128.pow(DECIMAL_PLACES as u32);

/// A function that gives `None` on overflow.
type Checked = fn(i128) -> Option<i128>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Integer(i128),
    /// In units of 10^-18.
    Decimal(i128),
    Float(f32),
    Double(f64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Plus,
    Minus,
    Abs,
    Floor,
    Ceil,
    Round,
}

impl Number {
    /// `None` unless the literal is a valid number within our range.
    #[inline]
    pub fn parse(lexical: &str, datatype: &str) -> Option<Self> {
        Self::parse_as(lexical, datatype.strip_prefix(XSD)?)
    }

    /// `name` is that of the type within the XSD namespace.
    #[inline]
    pub fn parse_as(lexical: &str, name: &str) -> Option<Self> {
        match name {
            "decimal" => parse_decimal(lexical).map(Self::Decimal),
            "float" => parse_floating(lexical).map(Self::Float),
            "double" => parse_floating(lexical).map(Self::Double),
            "integer" => lexical.parse().ok().map(Self::Integer),
            _ if is_integer_type(name) => lexical.parse().ok().map(Self::Integer).filter(|number| number.fits(name)),
            _ => None,
        }
    }

    /// Whether this spells an integer, of any length, in the range of the integer type with this name.
    pub fn is_integer_of(lexical: &str, name: &str) -> bool {
        let farthest = if lexical.starts_with('-') { i128::MIN } else { i128::MAX };
        NumberShape::of(lexical) == Some(NumberShape::Integer)
            && Self::Integer(lexical.parse().unwrap_or(farthest)).fits(name)
    }

    /// Whether this spells an integer or a decimal of the type with this name, of any length.
    pub fn is_exact_of(lexical: &str, name: &str) -> bool {
        match name {
            "decimal" => NumberShape::of(lexical).is_some_and(|shape| shape != NumberShape::Scientific),
            _ => is_integer_type(name) && Self::is_integer_of(lexical, name),
        }
    }

    /// The nearest double to an integer or a decimal of any length.
    pub fn nearest(long: &str) -> Self {
        Self::Double(long.parse().unwrap_or(f64::NAN))
    }

    /// An integer or a decimal of any length in this number's type, if that is a float or a double.
    pub fn promote(self, long: &str) -> Option<Self> {
        match self {
            Self::Float(_) => Some(Self::Float(Self::nearest(long).to_float())),
            Self::Double(_) => Some(Self::nearest(long)),
            Self::Integer(_) | Self::Decimal(_) => None,
        }
    }

    /// As [`Self::compare`], with an integer or a decimal of any length.
    pub fn compare_long(self, long: &str) -> Option<Ordering> {
        match self.promote(long) {
            Some(other) => self.compare(other),
            None => Some(Digits::of(&self.to_string()).cmp(&Digits::of(long))),
        }
    }

    pub fn is_type(name: &str) -> bool {
        matches!(name, "decimal" | "float" | "double") || is_integer_type(name)
    }

    pub fn datatype(self) -> &'static str {
        match self {
            Self::Integer(_) => XSD_INTEGER,
            Self::Decimal(_) => XSD_DECIMAL,
            Self::Float(_) => "http://www.w3.org/2001/XMLSchema#float",
            Self::Double(_) => "http://www.w3.org/2001/XMLSchema#double",
        }
    }

    /// Whether the number lies in the range of the type with this name, such as `byte`.
    pub fn fits(self, name: &str) -> bool {
        let Self::Integer(value) = self else { return true };
        match name {
            "long" => i64::try_from(value).is_ok(),
            "int" => i32::try_from(value).is_ok(),
            "short" => i16::try_from(value).is_ok(),
            "byte" => i8::try_from(value).is_ok(),
            "unsignedLong" => u64::try_from(value).is_ok(),
            "unsignedInt" => u32::try_from(value).is_ok(),
            "unsignedShort" => u16::try_from(value).is_ok(),
            "unsignedByte" => u8::try_from(value).is_ok(),
            "nonNegativeInteger" => value >= 0,
            "positiveInteger" => value > 0,
            "nonPositiveInteger" => value <= 0,
            "negativeInteger" => value < 0,
            _ => true,
        }
    }

    /// Neither zero nor NaN.
    pub fn is_true(self) -> bool {
        self.compare(Self::Integer(0)).is_some_and(Ordering::is_ne)
    }

    pub fn to_double(self) -> f64 {
        const BILLION: i128 = 1_000_000_000;
        match self {
            Self::Integer(value) => value as f64,
            // Both operands are exact, so their quotient is the nearest double.
            Self::Decimal(units) if units % BILLION == 0 && (units / BILLION).unsigned_abs() < 1 << 53 => {
                (units / BILLION) as f64 / 1e9
            }
            Self::Decimal(_) => self.to_string().parse().unwrap_or(f64::NAN),
            Self::Float(value) => value.into(),
            Self::Double(value) => value,
        }
    }

    pub fn to_float(self) -> f32 {
        self.to_double() as f32
    }

    /// In units of 10^-18.
    pub fn to_decimal(self) -> Option<i128> {
        match self {
            Self::Integer(value) => value.checked_mul(ONE),
            Self::Decimal(units) => Some(units),
            Self::Float(value) => parse_decimal(&value.to_string()),
            Self::Double(value) => parse_decimal(&value.to_string()),
        }
    }

    /// Drops the fraction.
    pub fn to_integer(self) -> Option<i128> {
        match self {
            Self::Integer(value) => Some(value),
            Self::Decimal(units) => Some(units / ONE),
            _ => Some(self.to_double()).filter(|value| value.abs() < i128::MAX as f64).map(|value| value as i128),
        }
    }

    /// `None` where either is NaN.
    #[inline]
    pub fn compare(self, other: Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Integer(left), Self::Integer(right)) => Some(left.cmp(&right)),
            (Self::Double(_), _) | (_, Self::Double(_)) => self.to_double().partial_cmp(&other.to_double()),
            (Self::Float(_), _) | (_, Self::Float(_)) => self.to_float().partial_cmp(&other.to_float()),
            _ => match self.to_decimal().zip(other.to_decimal()) {
                Some((left, right)) => Some(left.cmp(&right)),
                None => Some(self.to_integer()?.cmp(&other.to_integer()?)),
            },
        }
    }

    /// `None` where the result does not fit, and where an integer or a decimal is divided by zero.
    pub fn apply(self, operator: Operator, other: Self) -> Option<Self> {
        let floating = |left: f64, right: f64| match operator {
            Operator::Add => left + right,
            Operator::Subtract => left - right,
            Operator::Multiply => left * right,
            Operator::Divide => left / right,
        };
        Some(match (self, other) {
            (Self::Double(_), _) | (_, Self::Double(_)) => Self::Double(floating(self.to_double(), other.to_double())),
            // A double has so many more digits that rounding twice changes nothing here.
            (Self::Float(_), _) | (_, Self::Float(_)) => {
                Self::Float(floating(self.to_float().into(), other.to_float().into()) as f32)
            }
            (Self::Integer(left), Self::Integer(right)) => match operator {
                Operator::Add => Self::Integer(left.checked_add(right)?),
                Operator::Subtract => Self::Integer(left.checked_sub(right)?),
                Operator::Multiply => Self::Integer(left.checked_mul(right)?),
                Operator::Divide => Self::Decimal(divide(left, right)?),
            },
            _ => {
                let (left, right) = (self.to_decimal()?, other.to_decimal()?);
                Self::Decimal(match operator {
                    Operator::Add => left.checked_add(right)?,
                    Operator::Subtract => left.checked_sub(right)?,
                    Operator::Multiply => multiply(left, right)?,
                    Operator::Divide => divide(left, right)?,
                })
            }
        })
    }

    #[inline]
    pub fn change(self, change: Unary) -> Option<Self> {
        match change {
            Unary::Plus => Some(self),
            Unary::Minus => self.map(i128::checked_neg, i128::checked_neg, |value| -value),
            Unary::Abs => self.map(i128::checked_abs, i128::checked_abs, f64::abs),
            Unary::Floor => self.map(Some, |units| floor_after_adding(units, 0), f64::floor),
            Unary::Ceil => self.map(Some, |units| floor_after_adding(units, ONE - 1), f64::ceil),
            Unary::Round => self.round(),
        }
    }

    /// A half goes up, also below zero.
    pub fn round(self) -> Option<Self> {
        let floating = |value: f64| if value - value.floor() >= 0.5 { value.ceil() } else { value.floor() };
        self.map(Some, |units| floor_after_adding(units, ONE / 2), floating)
    }

    fn map(self, integer: Checked, decimal: Checked, floating: fn(f64) -> f64) -> Option<Self> {
        Some(match self {
            Self::Integer(value) => Self::Integer(integer(value)?),
            Self::Decimal(units) => Self::Decimal(decimal(units)?),
            Self::Float(value) => Self::Float(floating(value.into()) as f32),
            Self::Double(value) => Self::Double(floating(value)),
        })
    }
}

impl From<Decimal> for Number {
    fn from(decimal: Decimal) -> Self {
        Self::Decimal(i128::from_be_bytes(decimal.to_be_bytes()))
    }
}

/// The shortest spelling that gives the number back, with an exponent only far from 1.
impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn floating(value: impl fmt::Display + fmt::UpperExp, wide: f64, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            match wide {
                f64::INFINITY => f.write_str("INF"),
                f64::NEG_INFINITY => f.write_str("-INF"),
                _ if wide == 0.0 || (1e-21..1e21).contains(&wide.abs()) => write!(f, "{value}"),
                _ => write!(f, "{value:E}"),
            }
        }
        match *self {
            Self::Integer(value) => f.write_str(itoa::Buffer::new().format(value)),
            Self::Decimal(units) => write!(f, "{}", Decimal::from_be_bytes(units.to_be_bytes())),
            Self::Float(value) => floating(value, value.into(), f),
            Self::Double(value) => floating(value, value, f),
        }
    }
}

fn parse_decimal(lexical: &str) -> Option<i128> {
    let unsigned = lexical.strip_prefix(['+', '-']).unwrap_or(lexical);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    if whole.len() + fraction.len() == 0 || !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let (fraction, further) = fraction.split_at(fraction.len().min(DECIMAL_PLACES));
    if further.bytes().any(|digit| digit != b'0') {
        return None;
    }
    let part = fraction.parse().unwrap_or(0) * 10_i64.pow((DECIMAL_PLACES - fraction.len()) as u32);
    let whole: i128 = if whole.is_empty() { 0 } else { whole.parse().ok()? };
    let units = whole.checked_mul(ONE)?.checked_add(part.into())?;
    Some(if lexical.starts_with('-') { -units } else { units })
}

pub(super) fn parse_floating<F: std::str::FromStr>(lexical: &str) -> Option<F> {
    // Rust also reads `infinity` and `nan`, which XSD does not have.
    let allowed = matches!(lexical, "INF" | "+INF" | "-INF" | "NaN") || lexical.bytes().any(|b| b.is_ascii_digit());
    lexical.parse().ok().filter(|_| allowed)
}

fn floor_after_adding(units: i128, added: i128) -> Option<i128> {
    units.checked_add(added)?.div_euclid(ONE).checked_mul(ONE)
}

/// `None` also where the product has too many places.
fn multiply(left: i128, right: i128) -> Option<i128> {
    let (whole, fraction) = (left / ONE, left % ONE);
    let of_fractions = fraction * (right % ONE);
    let units = Some(of_fractions / ONE).filter(|units| units * ONE == of_fractions)?;
    let of_fraction = fraction.checked_mul(right / ONE)?.checked_add(units)?;
    whole.checked_mul(right)?.checked_add(of_fraction)
}

/// The decimal quotient of two numbers of one scale, unless it is so small that it needs more places.
fn divide(left: i128, right: i128) -> Option<i128> {
    const SMALL: u128 = 10_u128.pow((DECIMAL_PLACES - SMALL_QUOTIENT_ZEROS) as u32);
    long_division(left, right).filter(|quotient| left == 0 || quotient.unsigned_abs() >= SMALL)
}

fn long_division(left: i128, right: i128) -> Option<i128> {
    if let Some(scaled) = left.checked_mul(ONE) {
        return scaled.checked_div(right);
    }
    let (mut quotient, mut rest) = (left.checked_div(right)?, left.checked_rem(right)?);
    for _ in 0..DECIMAL_PLACES {
        rest = rest.checked_mul(10)?;
        quotient = quotient.checked_mul(10)?.checked_add(rest / right)?;
        rest %= right;
    }
    Some(quotient)
}
