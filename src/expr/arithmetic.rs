//! Arithmetic on values. [`Number`] does what fits it, and [`LongNumber`] does the rest.

use super::Environment;
use super::value::{Fault, Outcome, Value, catch};
use crate::base::{Control, Error};
use crate::model::{Calendar, LongNumber, Number, Operator, Unary};
use crate::store::TermId;

#[inline]
pub fn binary(operator: Operator, left: &Value<'_>, right: &Value<'_>, control: &Control) -> Outcome<Value<'static>> {
    if let Some(left) = left.number()
        && let Some(right) = right.number()
        && let Some(result) = left.apply(operator, right)
    {
        return Ok(Value::Number(result));
    }
    other_binary(operator, left, right, control)
}

#[inline(never)]
fn other_binary(operator: Operator, left: &Value<'_>, right: &Value<'_>, control: &Control) -> Outcome<Value<'static>> {
    if let Some(left) = Calendar::of(left) {
        return Calendar::of(right).and_then(|right| left.apply(operator, right)).ok_or(Fault::Type);
    }
    if !left.is_numeric() || !right.is_numeric() {
        return Err(Fault::Type);
    }
    let floating =
        |own: &Value<'_>, long: &Value<'_>| Some((own.number()?, own.number()?.promote(long.long_number()?)?));
    if let Some((left, right)) = floating(left, right).or_else(|| floating(right, left).map(|(own, long)| (long, own)))
    {
        return left.apply(operator, right).map(Value::Number).ok_or(Fault::Type);
    }
    control.check()?;
    value_of(&exact(left)?.apply(operator, &exact(right)?).ok_or(Fault::Type)?)
}

#[inline]
pub fn unary(change: Unary, operand: &Value<'_>) -> Outcome<Value<'static>> {
    match operand.number().and_then(|number| number.change(change)) {
        Some(result) => Ok(Value::Number(result)),
        None => value_of(&exact(operand)?.change(change)),
    }
}

fn exact(value: &Value<'_>) -> Outcome<LongNumber> {
    match (value.number(), value) {
        (Some(number), _) => LongNumber::of(number).ok_or(Fault::Type),
        (None, Value::Typed(lexical, datatype)) if value.is_numeric() => Ok(LongNumber::parse(lexical, datatype)?),
        _ => Err(Fault::Type),
    }
}

fn value_of(number: &LongNumber) -> Outcome<Value<'static>> {
    Ok(Value::Typed(number.lexical()?.into(), number.datatype().into()))
}

/// What one solution adds to a SUM or an AVG.
#[derive(Clone, Copy)]
pub enum Addend {
    Number(Number),
    /// An integer or a decimal that [`Number`] cannot hold.
    Long(TermId),
    NoNumber,
}

impl Environment {
    #[inline]
    pub(super) fn addend(&self, value: Option<Value<'_>>) -> Result<Addend, Error> {
        let Some(value) = value else { return Ok(Addend::NoNumber) };
        Ok(match value.number() {
            Some(number) => Addend::Number(number),
            None if value.is_numeric() => Addend::Long(value.with_term(|term| self.terms.intern(term))?),
            None => Addend::NoNumber,
        })
    }

    /// The term for a sum that is kept in two parts, divided by the divisor if there is one.
    pub fn intern_total(&self, sum: Number, rest: Option<&LongNumber>, divisor: Option<i64>) -> Result<TermId, Error> {
        let total = || {
            let mut total = Value::Number(sum);
            if let Some(rest) = rest {
                total = binary(Operator::Add, &total, &value_of(rest)?, &self.control)?;
            }
            match divisor {
                Some(divisor) => binary(Operator::Divide, &total, &Value::integer(divisor), &self.control),
                None => Ok(total),
            }
        };
        catch(total())?.map_or(Ok(TermId::UNBOUND), |total| total.with_term(|term| self.terms.intern(term)))
    }
}
