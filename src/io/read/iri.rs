//! Validates IRIs, with a fast path for the common kind that needs no full parser.

use oxiri::Iri;

use super::warnings::Irregular;
use crate::sparql::has_scheme;

/// Bytes that are valid anywhere after `scheme:`.
const HARMLESS: [bool; 256] = super::text::byte_set(b"-._~!$&'()*+,;=/?");

/// The length of the IRI that `bytes` begin with, if a `>` ends it and one quick scan shows it to be absolute and valid.
#[inline(always)]
pub fn plain_len(bytes: &[u8]) -> Option<usize> {
    let body = if bytes.starts_with(b"http:") { 5 } else { scheme_len(bytes)? + 1 };
    let (mut at, mut in_fragment) = (body, false);
    loop {
        while let Some(word) = bytes[at..].first_chunk::<8>()
            && word.iter().fold(true, |all, &byte| all & HARMLESS[byte as usize])
        {
            at += 8;
        }
        while HARMLESS[*bytes.get(at)? as usize] {
            at += 1;
        }
        match bytes[at..] {
            [b'>', ..] => return Some(at),
            [b'#', ..] if !in_fragment => in_fragment = true,
            [b'%', high, low, ..] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => {}
            // Within an authority these two have rules of their own.
            [b':' | b'@', ..] if bytes[body..at].strip_prefix(b"//").is_none_or(|rest| rest.contains(&b'/')) => {}
            _ => return None,
        }
        at += 1;
    }
}

#[inline]
fn scheme_len(bytes: &[u8]) -> Option<usize> {
    let len = bytes.iter().position(|byte| !byte.is_ascii_alphanumeric() && !b"+-.".contains(byte))?;
    (bytes[len] == b':' && bytes[0].is_ascii_alphabetic()).then_some(len)
}

pub fn irregularity(iri: &str) -> Option<Irregular> {
    if has_scheme(iri) { Iri::parse(iri).is_err().then_some(Irregular::Iri) } else { Some(Irregular::RelativeIri) }
}
