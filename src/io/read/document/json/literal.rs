//! The literals that JSON-LD makes of JSON's values.

use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNode};

use super::tree::Json;

const RDF_JSON: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON";
/// A whole number below 10²¹ is an integer.
const INTEGER_DIGITS: usize = 21;

/// `None` unless the value is a string, a number or a Boolean.
pub fn scalar(value: &Json, datatype: Option<&str>, language: Option<&str>) -> Option<Literal> {
    let (text, own_type) = match (value, datatype, language) {
        (Json::String(text), None, Some(language)) => {
            return Some(Literal::new_language_tagged_literal_unchecked(&**text, language));
        }
        (Json::String(text), ..) => (text.to_string(), xsd::STRING),
        (Json::Boolean(value), ..) => (value.to_string(), xsd::BOOLEAN),
        (Json::Number(digits), ..) => match integer(digits).filter(|_| datatype != Some(xsd::DOUBLE.as_str())) {
            Some(text) => (text, xsd::INTEGER),
            None => (double(number(digits)), xsd::DOUBLE),
        },
        _ => return None,
    };
    Some(Literal::new_typed_literal(text, NamedNode::new_unchecked(datatype.unwrap_or(own_type.as_str()))))
}

fn number(digits: &str) -> f64 {
    digits.parse().expect("Rust reads every number of JSON")
}

/// One that is written as an integer keeps the digits that a double would round.
fn integer(digits: &str) -> Option<String> {
    let whole = digits.split_once('.').filter(|(_, fraction)| fraction.bytes().all(|digit| digit == b'0'));
    let text = match whole.map_or(digits, |(whole, _)| whole).parse::<i128>() {
        Ok(exact) => exact.to_string(),
        // Adding zero takes the sign off a negative zero.
        Err(_) => Some(number(digits) + 0.0).filter(|value| value.fract() == 0.0)?.to_string(),
    };
    (text.trim_start_matches('-').len() <= INTEGER_DIGITS).then_some(text)
}

fn double(value: f64) -> String {
    match format!("{value:E}") {
        text if value.is_infinite() => text.to_uppercase(),
        text if text.contains('.') => text,
        text => text.replace('E', ".0E"),
    }
}

/// An `rdf:JSON`, in the canonical form of RFC 8785.
pub fn json(value: &Json) -> Literal {
    let mut text = String::new();
    write(value, &mut text);
    Literal::new_typed_literal(text, NamedNode::new_unchecked(RDF_JSON))
}

fn write(value: &Json, out: &mut String) {
    match value {
        Json::Null => out.push_str("null"),
        Json::Boolean(value) => out.push_str(&value.to_string()),
        Json::Number(digits) if number(digits).is_infinite() => out.push_str(digits),
        Json::Number(digits) => out.push_str(ryu_js::Buffer::new().format(number(digits))),
        Json::String(text) => write_string(text, out),
        Json::Array(items) => {
            out.push('[');
            for (nth, item) in items.iter().enumerate() {
                out.extend((nth > 0).then_some(','));
                write(item, out);
            }
            out.push(']');
        }
        Json::Object(_) => {
            let mut entries: Vec<_> = value.entries().collect();
            entries.sort_by(|a, b| a.0.encode_utf16().cmp(b.0.encode_utf16()));
            out.push('{');
            for (nth, (key, value)) in entries.into_iter().enumerate() {
                out.extend((nth > 0).then_some(','));
                write_string(key, out);
                out.push(':');
                write(value, out);
            }
            out.push('}');
        }
    }
}

fn write_string(text: &str, out: &mut String) {
    out.push('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => out.extend(['\\', c]),
            '\u{8}' => out.push_str("\\b"),
            '\u{C}' => out.push_str("\\f"),
            '\t' | '\n' | '\r' => out.extend(c.escape_default()),
            '\0'..' ' => out.push_str(&format!("\\u{:04x}", u32::from(c))),
            _ => out.push(c),
        }
    }
    out.push('"');
}
