//! The XSD constructor functions, such as `xsd:integer("12")`.

use super::value::{Value, parse_boolean};
use crate::model::{Calendar, Digits, Number};

/// Whether there is a cast to the XSD type with this name.
pub fn exists(name: &str) -> bool {
    matches!(name, "string" | "boolean" | "anyURI") || Number::is_type(name) || Calendar::is_type(name)
}

pub fn cast<'a>(value: Value<'a>, name: &str) -> Option<Value<'a>> {
    match (value, name) {
        (value, "string") => to_string(value),
        (Value::String(text) | Value::Iri(text), "anyURI") => Some(Value::xsd(text, name)),
        (Value::String(text), _) => parse(text.trim_matches([' ', '\t', '\n', '\r']), name),
        (value, _) if Calendar::is_type(name) => Calendar::of(&value)?.cast(name),
        (value, _) => {
            let number = value.number().or_else(|| value.boolean().map(|truth| Number::Integer(truth.into())));
            match number {
                Some(number) => from_number(number, name),
                None => from_long(value.long_number()?, name),
            }
        }
    }
}

fn parse(lexical: &str, name: &str) -> Option<Value<'static>> {
    match Number::parse_as(lexical, name) {
        Some(number) => from_number(number, name),
        None if Number::is_exact_of(lexical, name) => from_long(lexical, name),
        None if name == "boolean" => parse_boolean(lexical).map(Value::Boolean),
        None => Calendar::parse(lexical, name)?.cast(name),
    }
}

fn from_number(number: Number, name: &str) -> Option<Value<'static>> {
    Some(match name {
        "integer" if let Some(integer) = number.to_integer() => Value::integer(integer),
        "decimal" if let Some(units) = number.to_decimal() => Value::Number(Number::Decimal(units)),
        "float" => Value::Number(Number::Float(number.to_float())),
        "double" => Value::Number(Number::Double(number.to_double())),
        "boolean" => Value::Boolean(number.is_true()),
        _ if !Number::is_type(name) || !number.to_double().is_finite() => return None,
        "decimal" => from_long(&without_exponent(number), name)?,
        _ => match number.to_integer() {
            Some(integer) => Value::xsd(Some(Number::Integer(integer)).filter(|integer| integer.fits(name))?, name),
            None => from_long(&format!("{:.0}", number.to_double()), name)?,
        },
    })
}

fn without_exponent(number: Number) -> String {
    match number {
        Number::Float(value) => value.to_string(),
        Number::Double(value) => value.to_string(),
        exact => exact.to_string(),
    }
}

/// From an integer or a decimal that is not zero, of any length.
fn from_long(lexical: &str, name: &str) -> Option<Value<'static>> {
    match name {
        "boolean" => Some(Value::Boolean(true)),
        "float" | "double" => from_number(Number::nearest(lexical), name),
        "decimal" => Some(Value::xsd(Digits::of(lexical), name)),
        _ => {
            let whole = Digits::of(lexical).without_fraction().to_string();
            Number::is_exact_of(&whole, name).then(|| Value::xsd(whole, name))
        }
    }
}

/// Unlike `STR`, this spells a value the canonical way.
fn to_string(value: Value<'_>) -> Option<Value<'_>> {
    let plain = |wide: f64| wide == 0.0 || !wide.is_finite() || (1e-6..1e6).contains(&wide.abs());
    let with_point = |text: String| if text.contains('.') { text } else { text.replace('E', ".0E") };
    let canonical = match value.number() {
        Some(Number::Float(number)) if !plain(number.into()) => Value::String(with_point(format!("{number:E}")).into()),
        Some(Number::Double(number)) if !plain(number) => Value::String(with_point(format!("{number:E}")).into()),
        Some(number) => Value::Number(number),
        None if let Some(long) = value.long_number() => Value::String(Digits::of(long).to_string().into()),
        None => {
            let calendar = || value.as_xsd().and_then(|(lexical, name)| Calendar::parse(lexical, name)?.cast(name));
            value.boolean().map(Value::Boolean).or_else(calendar).unwrap_or(value)
        }
    };
    canonical.into_lexical().ok().map(Value::String)
}
