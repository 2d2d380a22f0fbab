//! Text as each format must have it.

use std::io::Write;

use crate::model::TermRef;

/// Appends the parts as they are.
#[inline(always)]
pub(super) fn push<const N: usize>(out: &mut Vec<u8>, parts: [&str; N]) {
    for part in parts {
        out.extend_from_slice(part.as_bytes());
    }
}

/// Appends `text`, but has `replace` write each byte that is `special`.
#[inline(always)]
pub(super) fn escaped(text: &str, out: &mut Vec<u8>, special: impl Fn(u8) -> bool, replace: impl Fn(u8, &mut Vec<u8>)) {
    // Without an early exit this loop is vectorised, and nearly all text has nothing to escape.
    if !text.bytes().fold(false, |found, byte| found | special(byte)) {
        return push(out, [text]);
    }
    for byte in text.bytes() {
        if special(byte) { replace(byte, out) } else { out.push(byte) }
    }
}

/// The letter that stands for this byte after a backslash.
fn letter(byte: u8) -> Option<u8> {
    Some(match byte {
        0x08 => b'b',
        b'\t' => b't',
        b'\n' => b'n',
        0x0C => b'f',
        b'\r' => b'r',
        b'"' | b'\\' => byte,
        _ => return None,
    })
}

fn code_point(code: impl Into<u32>, out: &mut Vec<u8>) {
    write!(out, "\\u{:04X}", code.into()).expect("a vector takes any text");
}

pub(super) fn tsv(text: &str, out: &mut Vec<u8>) {
    let special = |byte| matches!(byte, b'\t' | b'\n' | b'\r' | b'"' | b'\\');
    escaped(text, out, special, |byte, out| out.extend([b'\\', letter(byte).unwrap_or(byte)]));
}

pub(super) fn csv(text: &str, out: &mut Vec<u8>) {
    if !text.bytes().fold(false, |found, byte| found | matches!(byte, b'"' | b',' | b'\n' | b'\r')) {
        return push(out, [text]);
    }
    out.push(b'"');
    escaped(text, out, |byte| byte == b'"', |_, out| push(out, ["\"\""]));
    out.push(b'"');
}

pub(super) fn json(text: &str, out: &mut Vec<u8>) {
    let replace = |byte, out: &mut Vec<u8>| match letter(byte) {
        Some(letter) => out.extend([b'\\', letter]),
        None => write!(out, "\\u{byte:04x}").expect("a vector takes any text"),
    };
    escaped(text, out, |byte| byte < b' ' || byte == b'"' || byte == b'\\', replace);
}

/// The inside of a quoted string of N-Triples or Turtle, in its canonical form.
pub(super) fn turtle(text: &str, out: &mut Vec<u8>) {
    // 0xEF begins U+FFFE and U+FFFF.
    let suspect = |byte| byte < b' ' || matches!(byte, b'"' | b'\\' | 0x7F | 0xEF);
    if !text.bytes().fold(false, |found, byte| found | suspect(byte)) {
        return push(out, [text]);
    }
    for character in text.chars() {
        match (u8::try_from(character).ok().and_then(letter), character) {
            (Some(letter), _) => out.extend([b'\\', letter]),
            (None, '\0'..='\x1F' | '\x7F' | '\u{FFFE}' | '\u{FFFF}') => code_point(character, out),
            (None, _) => push(out, [character.encode_utf8(&mut [0; 4])]),
        }
    }
}

/// The inside of a quoted string in an export, which Turtle and JSON both read.
pub(super) fn portable(text: &str, out: &mut Vec<u8>) {
    let replace = |byte, out: &mut Vec<u8>| match letter(byte) {
        None | Some(b'b' | b'f') => code_point(byte, out),
        Some(letter) => out.extend([b'\\', letter]),
    };
    escaped(text, out, |byte| byte < b' ' || matches!(byte, b'"' | b'\\' | 0x7F), replace);
}

/// An IRI in its brackets. It may be invalid, and still loads back as it is.
pub(super) fn iri(text: &str, out: &mut Vec<u8>) {
    out.push(b'<');
    escaped(text, out, TermRef::is_escaped_in_iri, code_point);
    out.push(b'>');
}

pub(super) fn xml_reference(byte: u8, out: &mut Vec<u8>) {
    match byte {
        b'<' => push(out, ["&lt;"]),
        b'>' => push(out, ["&gt;"]),
        b'&' => push(out, ["&amp;"]),
        b'\'' => push(out, ["&apos;"]),
        b'"' => push(out, ["&quot;"]),
        _ => push(out, ["&#", itoa::Buffer::new().format(byte), ";"]),
    }
}

/// Fails with the first character that XML 1.0 cannot hold, not even as a reference.
pub(super) fn check_xml(text: &str) -> Result<(), char> {
    let is_forbidden = |c: &char| matches!(c, '\0'..' ' | '\u{FFFE}' | '\u{FFFF}') && !matches!(c, '\t' | '\n' | '\r');
    text.chars().find(is_forbidden).map_or(Ok(()), Err)
}

/// Text in XML results. A reader would turn a carriage return into a line feed, and in an attribute all white space
/// into spaces.
pub(super) fn xml(text: &str, in_attribute: bool, out: &mut Vec<u8>) -> Result<(), char> {
    let is_markup = |byte| matches!(byte, b'<' | b'>' | b'&' | b'\'' | b'"');
    // 0xEF begins U+FFFE and U+FFFF.
    if text.bytes().fold(false, |found, byte| found | is_markup(byte) | (byte < b' ') | (byte == 0xEF)) {
        check_xml(text)?;
        escaped(text, out, |byte| is_markup(byte) | (byte == b'\r') | (in_attribute & (byte < b' ')), xml_reference);
    } else {
        push(out, [text]);
    }
    Ok(())
}

/// As [`xml`], with the white space at either end as character references, which no reader trims.
pub(super) fn xml_literal(text: &str, out: &mut Vec<u8>) -> Result<(), char> {
    const SPACE: [char; 4] = [' ', '\t', '\n', '\r'];
    let (before, rest) = text.split_at(text.len() - text.trim_start_matches(SPACE).len());
    let (middle, after) = rest.split_at(rest.trim_end_matches(SPACE).len());
    before.bytes().for_each(|byte| xml_reference(byte, out));
    xml(middle, false, out)?;
    after.bytes().for_each(|byte| xml_reference(byte, out));
    Ok(())
}
