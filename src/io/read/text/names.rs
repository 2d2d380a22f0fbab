//! IRIs, prefixed names, keywords and the labels of blank nodes.

use super::{Mode, Parser, Step, byte_set};
use crate::io::read::iri;
use crate::io::read::warnings::Irregular;
use crate::sparql::characters::{is_local_escape, is_name_char, is_name_start};
use crate::sparql::has_scheme;
use crate::store::build::LocalId;

const NAME_BYTES: [bool; 256] = byte_set(b"_-");

/// What a local name or the label of a blank node may begin with.
fn is_label_start(c: char) -> bool {
    c == '_' || c.is_ascii_digit() || is_name_start(c)
}

/// Visible punctuation and symbols past ASCII, such as `–` and `’`. No token begins with one, so it can only belong to
/// the name that it touches.
fn is_stray_in_name(c: char) -> bool {
    let is_invisible =
        matches!(c, '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2060}'..='\u{206F}');
    !(c.is_ascii() || c.is_whitespace() || c.is_control() || is_invisible)
}

/// Whether Turtle and SPARQL allow a prefix of this name.
pub fn is_prefix(name: &str) -> bool {
    name.is_empty() || (name.starts_with(is_name_start) && name_len(name) == name.len())
}

#[inline(always)]
fn ascii_name_len(bytes: &[u8]) -> usize {
    bytes.iter().position(|&byte| !NAME_BYTES[byte as usize]).unwrap_or(bytes.len())
}

/// The length of the run of name characters, with dots among them but not last, that the text begins with.
#[inline(always)]
fn name_len(text: &str) -> usize {
    let len = ascii_name_len(text.as_bytes());
    if !matches!(text.as_bytes().get(len), Some(b'.' | 0x80..)) {
        return len;
    }
    text[..text.find(|c| c != '.' && !is_name_char(c)).unwrap_or(text.len())].trim_end_matches('.').len()
}

impl<'a> Parser<'a> {
    /// Reads this word, unless a name only begins with it.
    #[inline]
    pub(super) fn keyword(&mut self, word: &str, in_any_case: bool) -> bool {
        let rest = &self.text[self.at..];
        let is_word = |start: &str| start == word || in_any_case && start.eq_ignore_ascii_case(word);
        let found = rest.get(..word.len()).is_some_and(is_word)
            && name_len(rest) == word.len()
            && !rest[word.len()..].starts_with(':');
        self.at += if found { word.len() } else { 0 };
        found
    }

    pub(super) fn blank_node(&mut self) -> Step<LocalId> {
        let start = self.at;
        match self.text[start..].strip_prefix("_:") {
            Some(label) if label.starts_with(is_label_start) => {
                self.at += 2 + name_len(label);
                self.term_as_written(start)
            }
            _ => Err(self.unexpected("a blank node such as _:b1")),
        }
    }

    /// Reads the IRI at this `<`, if it is encoded just as it is written.
    #[inline(always)]
    pub(super) fn plain_iri(&mut self) -> Step<Option<LocalId>> {
        let (start, Some(len)) = (self.at, iri::plain_len(&self.rest()[1..])) else { return Ok(None) };
        self.at += len + 2;
        self.term_as_written(start).map(Some)
    }

    #[inline(never)]
    pub(super) fn other_iri(&mut self) -> Step<LocalId> {
        let start = self.at;
        self.scratch.clear();
        self.append_iri()?;
        self.term_in_scratch(start)
    }

    /// Reads the IRI at this `<`, and appends it to `scratch`: unescaped, resolved and in its brackets.
    pub(super) fn append_iri(&mut self) -> Step<()> {
        let start = self.at;
        if let Some(len) = iri::plain_len(&self.rest()[1..]) {
            self.at += len + 2;
            self.scratch.push_str(&self.text[start..self.at]);
            return Ok(());
        }
        self.scratch.push('<');
        let body = self.scratch.len();
        self.append_unescaped_iri()?;
        let written = &self.scratch[body..];
        let in_turtle = !self.as_line && self.declared.mode != Mode::Lines;
        let has_base = in_turtle || (self.options.base_is_given && !self.options.strict);
        let irregularity = match &self.declared.base {
            Some(base) if has_base && !has_scheme(written) => {
                let checked = base.resolve(written).ok();
                let irregularity = checked.is_none().then_some(Irregular::Iri);
                let resolved = checked.unwrap_or_else(|| base.resolve_unchecked(written));
                self.scratch.replace_range(body.., &resolved);
                irregularity
            }
            _ => iri::irregularity(written),
        };
        self.scratch.push('>');
        irregularity.map_or(Ok(()), |kind| self.note(kind, start))
    }

    fn append_unescaped_iri(&mut self) -> Step<()> {
        let start = self.at;
        if self.rest().starts_with(b"<<") {
            return Err(self.broken(start, "quoted triples and triple terms (RDF-star, RDF 1.2) are not supported"));
        }
        self.at += 1;
        loop {
            let len = self.rest().iter().position(|byte| matches!(byte, b'>' | b'\\' | b'<' | b'\n' | b'\r'));
            let end = self.at + len.ok_or_else(|| self.cut_off(start, "within this IRI"))?;
            self.scratch.push_str(&self.text[self.at..end]);
            self.at = end;
            match self.rest() {
                [b'>', ..] => break,
                [b'\\', b'u' | b'U', ..] => self.append_escape()?,
                [b'\\', ..] => {
                    self.scratch.push('\\');
                    self.at += 1;
                }
                _ => return Err(self.broken(start, "this IRI has no closing '>'")),
            }
        }
        self.at += 1;
        self.check_utf8(start..self.at)
    }

    /// Reads a prefix and its colon.
    #[inline(always)]
    pub(super) fn prefix(&mut self) -> Option<&'a str> {
        let rest = &self.text[self.at..];
        let (name, after) = rest.split_at(name_len(rest));
        let is_valid = name.is_empty() || name.starts_with(is_name_start);
        (is_valid && after.starts_with(':')).then(|| {
            self.at += name.len() + 1;
            name
        })
    }

    pub(super) fn prefixed_name(&mut self, expected: &str) -> Step<LocalId> {
        let start = self.at;
        self.scratch.clear();
        self.append_prefixed_name(expected)?;
        self.term_in_scratch(start)
    }

    #[inline]
    pub(super) fn append_prefixed_name(&mut self, expected: &str) -> Step<()> {
        let start = self.at;
        let Some(prefix) = (!self.as_line).then(|| self.prefix()).flatten() else {
            return Err(self.unexpected(expected));
        };
        let Some(namespace) = self.declared.prefixes.get(prefix) else {
            return Err(self.broken(start, format!("the prefix `{prefix}:` is not declared")));
        };
        self.scratch.push('<');
        let (body, mut is_safe) = (self.scratch.len(), namespace.is_safe);
        self.scratch.push_str(&namespace.iri);
        let len = ascii_name_len(self.rest());
        if self.peek() == Some(b'-')
            || matches!(self.rest()[len..], [b':' | b'%' | b'\\' | 0x80..=0xFF, ..] | [b'.', b'!'..=0xFF, ..])
        {
            self.append_local_name()?;
            is_safe = false;
        } else {
            self.scratch.push_str(&self.text[self.at..][..len]);
            self.at += len;
        }
        self.scratch.push('>');
        if is_safe || iri::plain_len(&self.scratch.as_bytes()[body..]) == Some(self.scratch.len() - body - 1) {
            return Ok(());
        }
        iri::irregularity(&self.scratch[body..self.scratch.len() - 1]).map_or(Ok(()), |kind| self.note(kind, start))
    }

    /// Any local name, with its escapes.
    fn append_local_name(&mut self) -> Step<()> {
        let (start, mut dots, mut stray) = (self.at, 0, None);
        while let Some(c) = self.text[self.at..].chars().next() {
            let (kept, len) = match self.rest() {
                [b'%', high, low, ..] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => ('%', 1),
                [b'\\', escaped, ..] if is_local_escape(char::from(*escaped)) => (char::from(*escaped), 2),
                [b'%', ..] => return Err(self.broken(self.at, "in a prefixed name, '%' needs two hexadecimal digits")),
                [b'\\', ..] => return Err(self.broken(self.at, "a prefixed name cannot have this escape")),
                _ if c == ':' || is_label_start(c) => (c, c.len_utf8()),
                _ if self.at > start && (c == '.' || is_name_char(c)) => (c, c.len_utf8()),
                _ if is_stray_in_name(c) => {
                    stray.get_or_insert(self.at);
                    (c, c.len_utf8())
                }
                _ => break,
            };
            dots = if c == '.' { dots + 1 } else { 0 };
            self.scratch.push(kept);
            self.at += len;
        }
        // Final dots are not part of the name.
        self.scratch.truncate(self.scratch.len() - dots);
        self.at -= dots;
        stray.map_or(Ok(()), |at| self.note(Irregular::LocalName, at))
    }
}
