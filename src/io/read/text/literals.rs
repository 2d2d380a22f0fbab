//! Strings with their escapes, language tags and datatypes; numbers and Booleans.

use oxilangtag::LanguageTag;

use super::{Parser, Step};
use crate::io::read::warnings::Irregular;
use crate::model::{RDF_LANG_STRING, XSD, XSD_STRING};
use crate::store::build::LocalId;

/// The length of the language tag, well-formed or not, that `bytes` begin with.
pub fn language_len(bytes: &[u8]) -> usize {
    let belongs = |at: usize| match bytes[at..] {
        [b'_', b':', ..] => false,
        [byte, ..] => byte.is_ascii_alphabetic() || (at > 0 && (byte.is_ascii_digit() || byte == b'-' || byte == b'_')),
        [] => false,
    };
    (0..bytes.len()).find(|&at| !belongs(at)).unwrap_or(bytes.len())
}

impl Parser<'_> {
    /// Reads the literal at this quote.
    #[inline(always)]
    pub(super) fn literal(&mut self, quote: u8) -> Step<LocalId> {
        let (start, body) = (self.at, &self.rest()[1..]);
        // Most are encoded just as they are written.
        if quote == b'"'
            && let Some(len) = memchr::memchr3(b'"', b'\\', b'\n', body)
            && matches!(body[len..], [b'"', b' ', b'.' | b';' | b',' | b'<', ..] | [b'"', b'.' | b';' | b',', ..])
            && memchr::memchr(b'\r', &body[..len]).is_none()
        {
            self.at += len + 2;
            self.check_utf8(start..self.at)?;
            return self.term_as_written(start);
        }
        self.other_literal(quote)
    }

    #[inline(never)]
    fn other_literal(&mut self, quote: u8) -> Step<LocalId> {
        let start = self.at;
        self.scratch.clear();
        self.scratch.push('"');
        self.append_string(quote)?;
        self.check_utf8(start..self.at)?;
        self.scratch.push('"');
        match self.skip() {
            Some(b'@') => self.append_language()?,
            Some(b'^') if self.rest().starts_with(b"^^") => self.append_datatype()?,
            _ => {}
        }
        self.term_in_scratch(start)
    }

    fn append_string(&mut self, quote: u8) -> Step<()> {
        let start = self.at;
        let is_long = !self.as_line && self.rest().starts_with(&[quote; 3]);
        let closing = &[quote; 3][..if is_long { 3 } else { 1 }];
        self.at += closing.len();
        loop {
            let len = match is_long {
                true => memchr::memchr2(quote, b'\\', self.rest()),
                false => memchr::memchr3(quote, b'\\', b'\n', self.rest()),
            };
            let run = &self.text[self.at..][..len.unwrap_or(self.rest().len())];
            self.at += run.len();
            let has_return = memchr::memchr(b'\r', run.as_bytes()).is_some();
            if !is_long && (has_return || self.peek() == Some(b'\n')) {
                return Err(self.broken(start, "this string has no closing quote on its line"));
            }
            match (self.peek(), self.options.converted_line_end) {
                (None, _) => return Err(self.cut_off(start, "within this string")),
                (_, Some(line_end)) if has_return => self.scratch.push_str(&run.replace(line_end, "\n")),
                _ => self.scratch.push_str(run),
            }
            if self.rest().starts_with(closing) {
                self.at += closing.len();
                return Ok(());
            } else if self.eat(quote) {
                self.scratch.push(quote.into());
            } else {
                self.append_escape()?;
            }
        }
    }

    /// Reads the escape at this backslash.
    pub(super) fn append_escape(&mut self) -> Step<()> {
        let start = self.at;
        let character = match self.rest().get(1) {
            Some(b'u' | b'U') => self.code_point()?,
            Some(letter) if let Some(at) = b"tbnrf\"'\\".iter().position(|known| known == letter) => {
                self.at += 2;
                b"\t\x08\n\r\x0C\"'\\"[at].into()
            }
            Some(_) => return Err(self.broken(start, r"unknown escape: a backslash itself is written \\")),
            None => return Err(self.cut_off(start, "within this escape")),
        };
        self.scratch.push(character);
        Ok(())
    }

    fn code_point(&mut self) -> Step<char> {
        let start = self.at;
        let malformed = r"\u needs four hexadecimal digits, and \U eight";
        let mut code = self.escaped_number().ok_or_else(|| self.broken(start, malformed))?;
        if (0xD800..0xDC00).contains(&code)
            && let Some(low @ 0xDC00..0xE000) = self.escaped_number()
        {
            self.note(Irregular::SurrogatePair, start)?;
            code = 0x10000 + ((code - 0xD800) << 10) + (low - 0xDC00);
        }
        char::from_u32(code).ok_or_else(|| self.broken(start, "this escape stands for no character"))
    }

    fn escaped_number(&mut self) -> Option<u32> {
        let digits = match self.rest() {
            [b'\\', b'u', rest @ ..] => rest.get(..4)?,
            [b'\\', b'U', rest @ ..] => rest.get(..8)?,
            _ => return None,
        };
        let number = digits.iter().try_fold(0, |number, &digit| Some(number << 4 | char::from(digit).to_digit(16)?))?;
        self.at += 2 + digits.len();
        Some(number)
    }

    fn append_language(&mut self) -> Step<()> {
        let start = self.at;
        self.at += 1;
        let tag = &self.text[self.at..][..language_len(self.rest())];
        if tag.is_empty() {
            return Err(self.unexpected("a language tag"));
        }
        self.at += tag.len();
        self.scratch.push('@');
        self.scratch.extend(tag.chars().map(|c| c.to_ascii_lowercase()));
        let is_common = matches!(tag.as_bytes(), [_, b'a'..=b'z']);
        if is_common || LanguageTag::parse(tag).is_ok() { Ok(()) } else { self.note(Irregular::LanguageTag, start) }
    }

    fn append_datatype(&mut self) -> Step<()> {
        let (start, plain_len) = (self.at, self.scratch.len());
        self.at += 2;
        self.scratch.push_str("^^");
        if self.skip() == Some(b'<') { self.append_iri() } else { self.append_prefixed_name("a datatype") }?;
        match &self.scratch[plain_len + "^^<".len()..self.scratch.len() - 1] {
            XSD_STRING => self.scratch.truncate(plain_len),
            RDF_LANG_STRING => self.note(Irregular::MissingLanguage, start)?,
            datatype if datatype.contains('"') => return Err(self.broken(start, "a datatype cannot hold a quote")),
            _ => {}
        }
        Ok(())
    }

    /// Reads a number or a Boolean, if one stands here.
    #[inline]
    pub(super) fn bare_value(&mut self) -> Step<Option<LocalId>> {
        let start = self.at;
        let datatype = match self.peek() {
            Some(b't' | b'f') if self.keyword("true", false) || self.keyword("false", false) => "boolean",
            Some(b'0'..=b'9' | b'+' | b'-' | b'.') if let Some((len, datatype)) = number(self.rest()) => {
                self.at += len;
                datatype
            }
            _ => return Ok(None),
        };
        self.scratch.clear();
        self.scratch.extend(["\"", &self.text[start..self.at], "\"^^<", XSD, datatype, ">"]);
        self.term_in_scratch(start).map(Some)
    }
}

/// The length and the datatype of the number that `bytes` begin with.
fn number(bytes: &[u8]) -> Option<(usize, &'static str)> {
    let digits = |from: usize| bytes[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let after_sign = |at: usize| at + usize::from(matches!(bytes.get(at), Some(b'+' | b'-')));
    let whole = digits(after_sign(0));
    let point = after_sign(0) + whole;
    let fraction = (bytes.get(point) == Some(&b'.')).then(|| digits(point + 1));
    let mantissa = point + fraction.map_or(0, |digits| 1 + digits);
    let exponent = matches!(bytes.get(mantissa), Some(b'e' | b'E')).then(|| after_sign(mantissa + 1));
    match (whole, fraction, exponent) {
        (0, None | Some(0), _) => None,
        (_, _, Some(exponent)) if digits(exponent) > 0 => Some((exponent + digits(exponent), "double")),
        (_, Some(1..), _) => Some((mantissa, "decimal")),
        _ => Some((point, "integer")),
    }
}
