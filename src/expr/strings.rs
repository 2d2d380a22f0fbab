//! The functions on strings.

use std::borrow::Cow;
use std::fmt::Write;
use std::ops::Range;

use sha2::Digest;

use super::node::Scope;
use super::value::{Fault, Outcome, Text, Value};
use crate::model::Number;
use crate::sparql::Function;

/// `CONTAINS`, `STRSTARTS`, `STRENDS`, `STRBEFORE` and `STRAFTER`.
pub fn search<'a>(function: &Function, haystack: Value<'a>, needle: Value<'_>) -> Outcome<Value<'a>> {
    let ((text, language), (needle, needle_language)) = (haystack.into_string()?, needle.into_string()?);
    if needle_language.is_some() && needle_language != language {
        return Err(Fault::Type);
    }
    let part = match function {
        Function::Contains => return Ok(Value::Boolean(text.contains(&*needle))),
        Function::StrStarts => return Ok(Value::Boolean(text.starts_with(&*needle))),
        Function::StrEnds => return Ok(Value::Boolean(text.ends_with(&*needle))),
        Function::StrBefore => text.find(&*needle).map(|at| 0..at),
        _ => text.find(&*needle).map(|at| at + needle.len()..text.len()),
    };
    Ok(part.map_or(Value::String("".into()), |part| Value::with_language(slice(text, part), language)))
}

/// The characters whose positions, counted from 1, lie in `start..start + length`.
pub fn substring(source: Value<'_>, start: Number, length: Option<Number>) -> Outcome<Value<'_>> {
    let (text, language) = source.into_string()?;
    let rounded = |number: Number| number.round().unwrap_or(number).to_double();
    let (start, end) = (rounded(start), length.map_or(f64::INFINITY, |length| rounded(start) + rounded(length)));
    let byte = |position: f64| text.char_indices().nth((position - 1.0) as usize).map_or(text.len(), |(at, _)| at);
    let part = if start < end { byte(start)..byte(end) } else { 0..0 };
    Ok(Value::with_language(slice(text, part), language))
}

fn slice(text: Text<'_>, part: Range<usize>) -> Text<'_> {
    match text {
        Cow::Borrowed(text) => text[part].into(),
        Cow::Owned(text) => text[part].to_owned().into(),
    }
}

/// The result has a language where all the parts have that one.
pub fn concatenate<'a>(parts: impl Iterator<Item = Outcome<Value<'a>>>, scope: &Scope<'_>) -> Outcome<Value<'a>> {
    let (mut out, mut shared) = (String::new(), None);
    for (position, part) in parts.enumerate() {
        let (text, language) = part?.into_string()?;
        scope.append(&mut out, &text)?;
        shared = language.filter(|language| position == 0 || shared.as_ref() == Some(language));
    }
    Ok(Value::with_language(out.into(), shared))
}

pub fn change_case<'a>(source: Value<'a>, change: fn(&str) -> String, scope: &Scope<'_>) -> Outcome<Value<'a>> {
    let (text, language) = source.into_string()?;
    scope.allow(text.len())?;
    Ok(Value::with_language(change(&text).into(), language))
}

pub fn encode_for_uri(text: &str, scope: &Scope<'_>) -> Outcome<String> {
    let unreserved = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_' | b'.' | b'~');
    let length = text.bytes().map(|byte| if unreserved(byte) { 1 } else { 3 }).sum();
    scope.allow(length)?;
    let mut out = String::with_capacity(length);
    for byte in text.bytes() {
        if unreserved(byte) {
            out.push(byte.into());
        } else {
            write!(out, "%{byte:02X}").expect("a string takes any text");
        }
    }
    Ok(out)
}

/// The basic filtering of RFC 4647.
pub fn language_matches(tag: &str, range: &str) -> bool {
    if range == "*" {
        return !tag.is_empty();
    }
    tag.split_at_checked(range.len())
        .is_some_and(|(start, rest)| start.eq_ignore_ascii_case(range) && (rest.is_empty() || rest.starts_with('-')))
}

pub fn hex_digest<D: Digest>(text: &str) -> String {
    let digit = |half: u8| char::from(b"0123456789abcdef"[usize::from(half)]);
    D::digest(text).iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 15)]).collect()
}
