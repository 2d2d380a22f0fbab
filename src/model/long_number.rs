//! Exact arithmetic on the integers and decimals that [`Number`] cannot hold.

use num_bigint::{BigInt, Sign};

use super::number::{DECIMAL_PLACES, Operator, SMALL_QUOTIENT_ZEROS, Unary};
use super::vocabulary::{XSD_DECIMAL, XSD_INTEGER};
use super::{Digits, Number};
use crate::base::{Error, ErrorKind};

/// Of an operand or a result. Time grows with the square of the length, and each product may double that.
const MOST_DIGITS: usize = 10_000;

/// `units` × 10^-`places`.
#[derive(Clone, Debug)]
pub struct LongNumber {
    units: BigInt,
    places: usize,
    is_decimal: bool,
}

impl LongNumber {
    /// The literal is a valid integer or decimal.
    pub fn parse(lexical: &str, datatype: &str) -> Result<Self, Error> {
        let digits = check_length(Digits::of(lexical))?;
        let size = BigInt::parse_bytes([digits.whole, digits.fraction].concat().as_bytes(), 10).unwrap_or_default();
        let units = if digits.is_negative { -size } else { size };
        Ok(Self { units, places: digits.fraction.len(), is_decimal: datatype == XSD_DECIMAL })
    }

    /// `None` for a float or a double.
    pub fn of(number: Number) -> Option<Self> {
        match number {
            Number::Integer(value) => Some(Self { units: value.into(), places: 0, is_decimal: false }),
            Number::Decimal(units) => Some(Self { units: units.into(), places: DECIMAL_PLACES, is_decimal: true }),
            Number::Float(_) | Number::Double(_) => None,
        }
    }

    /// The shortest spelling.
    pub fn lexical(&self) -> Result<String, Error> {
        let size = self.units.magnitude().to_string();
        let mut text = "0".repeat(self.places.saturating_sub(size.len())) + &size;
        text.insert(text.len() - self.places, '.');
        if self.units.sign() == Sign::Minus {
            text.insert(0, '-');
        }
        Ok(check_length(Digits::of(&text))?.to_string())
    }

    pub fn datatype(&self) -> &'static str {
        if self.is_decimal { XSD_DECIMAL } else { XSD_INTEGER }
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.units.bits().div_ceil(8) as usize
    }

    pub fn plus(&self, other: &Self) -> Self {
        let places = self.places.max(other.places);
        let units = self.in_places(places) + other.in_places(places);
        Self { units, places, is_decimal: self.is_decimal || other.is_decimal }
    }

    pub fn times(&self, factor: u64) -> Self {
        Self { units: &self.units * factor, ..*self }
    }

    /// `None` for a division by zero.
    pub fn apply(&self, operator: Operator, other: &Self) -> Option<Self> {
        match operator {
            Operator::Add => Some(self.plus(other)),
            Operator::Subtract => Some(self.plus(&other.change(Unary::Minus))),
            Operator::Multiply => {
                let (units, places) = (&self.units * &other.units, self.places + other.places);
                Some(Self { units, places, is_decimal: self.is_decimal || other.is_decimal })
            }
            Operator::Divide => (other.units.sign() != Sign::NoSign).then(|| self.divide(other)),
        }
    }

    pub fn change(&self, change: Unary) -> Self {
        let one = power_of_ten(self.places);
        let floor_after_adding = |added: BigInt| {
            let sum = &self.units + added;
            // Division cuts towards zero.
            let units = if sum.sign() == Sign::Minus { (sum + 1_u8 - &one) / &one } else { sum / &one };
            Self { units, places: 0, ..*self }
        };
        match change {
            Unary::Plus => self.clone(),
            Unary::Minus => Self { units: -&self.units, ..*self },
            Unary::Abs => Self { units: self.units.magnitude().clone().into(), ..*self },
            Unary::Floor => floor_after_adding(BigInt::ZERO),
            Unary::Ceil => floor_after_adding(&one - 1_u8),
            Unary::Round => floor_after_adding(&one / 2_u8),
        }
    }

    /// A quotient may have no end, so it is cut: where [`Number`] cuts it, unless that would lose the places of the
    /// dividend, or most digits of a small quotient.
    fn divide(&self, divisor: &Self) -> Self {
        let cut_at = |places| {
            let units = self.in_places(places + divisor.places) / &divisor.units;
            Self { units, places, is_decimal: true }
        };
        let places = DECIMAL_PLACES + if self.places > DECIMAL_PLACES { self.places } else { 0 };
        let quotient = cut_at(places);
        if quotient.units.magnitude() >= power_of_ten(places - SMALL_QUOTIENT_ZEROS).magnitude() {
            return quotient;
        }
        let length = |number: &Self| number.units.magnitude().to_string().len();
        let most_zeros = (length(divisor) + self.places).saturating_sub(length(self) + divisor.places);
        cut_at(places.max(most_zeros + DECIMAL_PLACES))
    }

    /// The number in units of 10^-`places`, which are no larger than its own.
    fn in_places(&self, places: usize) -> BigInt {
        &self.units * power_of_ten(places - self.places)
    }
}

fn power_of_ten(exponent: usize) -> BigInt {
    BigInt::from(10).pow(exponent as u32)
}

fn check_length(digits: Digits<'_>) -> Result<Digits<'_>, Error> {
    let length = digits.whole.len() + digits.fraction.len();
    if length <= MOST_DIGITS {
        return Ok(digits);
    }
    let message = format!(
        "a calculation meets a number of {length} digits, and the limit is {MOST_DIGITS}: round it, or use xsd:double"
    );
    Err(Error::new(ErrorKind::Limit, message))
}
