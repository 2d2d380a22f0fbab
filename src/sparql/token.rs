//! The tokenizer. It never fails and loses nothing: every byte is in one token, also where the text is unfinished
//! or wrong. So the same tokens serve parsing, splitting, highlighting and completion.

use super::characters::{ends_iri, is_local_escape, is_name_char, is_name_start, is_structure, is_variable_char};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TokenKind {
    Space,
    Comment,
    /// A keyword, a function's name, `a`, `true` or `false`, or a misspelling of one.
    Word,
    Variable,
    Iri,
    PrefixedName,
    BlankNode,
    /// With its quotes.
    String,
    LanguageTag,
    /// A number includes its sign.
    Integer,
    Decimal,
    Double,
    /// A bracket, an operator or other punctuation.
    Symbol,
    /// It runs to the end of the line or, after three quotes, of the text.
    UnclosedString,
    /// `<scheme://…`, up to a character that no IRI may hold.
    UnclosedIri,
    /// A character that starts no token.
    Unknown,
}

/// A run of bytes of the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    pub kind: TokenKind,
    pub start: usize,
    pub end: usize,
}

impl Token {
    pub fn text(self, text: &str) -> &str {
        &text[self.start..self.end]
    }

    /// Whether the grammar ignores the token.
    pub fn is_blank(self) -> bool {
        matches!(self.kind, TokenKind::Space | TokenKind::Comment)
    }
}

pub fn tokenize(text: &str) -> Tokens<'_> {
    Tokens::starting_at(text, 0)
}

#[derive(Clone)]
pub struct Tokens<'a> {
    text: &'a str,
    position: usize,
    /// No prefixed name starts before here. Without this, `a.a.a.…` would be searched for a colon once for each `a`.
    no_prefix_before: usize,
}

impl Iterator for Tokens<'_> {
    type Item = Token;

    fn next(&mut self) -> Option<Token> {
        let start = self.position;
        let (kind, end) = self.scan(start, self.char_at(start)?);
        self.position = end;
        Some(Token { kind, start, end })
    }
}

impl<'a> Tokens<'a> {
    pub(super) fn starting_at(text: &'a str, position: usize) -> Self {
        Self { text, position, no_prefix_before: 0 }
    }

    /// Passes over names, numbers and operators, up to a token that [is structure](is_structure). The text must have no
    /// backslash, by which a name could hold the start of one.
    pub(super) fn skip_to_structure(&mut self) {
        let rest = &self.text.as_bytes()[self.position..];
        self.position += rest.iter().position(|&byte| is_structure(byte)).unwrap_or(rest.len());
    }

    /// The next token that is not blank. One space before it is the usual case.
    #[inline]
    pub(super) fn next_of_grammar(&mut self) -> Option<Token> {
        self.position += usize::from(self.byte(self.position) == b' ');
        self.find(|token| !token.is_blank())
    }

    fn scan(&mut self, start: usize, first: char) -> (TokenKind, usize) {
        let next = start + first.len_utf8();
        match (first, self.byte(next)) {
            (first, _) if is_space(first) => (TokenKind::Space, self.past(next, is_space)),
            ('#', _) => (TokenKind::Comment, self.line_end(next)),
            ('?' | '$', _) if self.char_at(next).is_some_and(is_variable_char) => {
                (TokenKind::Variable, self.past(next, is_variable_char))
            }
            ('<', _) => self.iri_or_less(next),
            ('"' | '\'', _) => self.string(start),
            ('@', b'a'..=b'z' | b'A'..=b'Z') => (TokenKind::LanguageTag, self.language_tag(next)),
            ('_', b':') if self.char_at(next + 1).is_some_and(is_variable_char) => {
                (TokenKind::BlankNode, self.without_final_dots(self.past(next + 1, |c| c == '.' || is_name_char(c))))
            }
            (':', _) => (TokenKind::PrefixedName, self.local_name(next)),
            ('0'..='9', _) => self.number(start),
            ('+' | '-', _) if self.starts_number(next) => self.number(next),
            ('.', b'0'..=b'9') => self.number(start),
            ('&', b'&') | ('|', b'|') | ('^', b'^') | ('!' | '>', b'=') => (TokenKind::Symbol, next + 1),
            ('{' | '}' | '(' | ')' | '[' | ']' | '.' | ',' | ';', _)
            | ('+' | '-' | '*' | '/' | '|' | '^' | '!' | '?' | '=' | '>', _) => (TokenKind::Symbol, next),
            (first, _) if is_name_start(first) => self.word_or_prefixed_name(start),
            _ => (TokenKind::Unknown, next),
        }
    }

    /// The byte here, or 0 past the end.
    fn byte(&self, at: usize) -> u8 {
        self.text.as_bytes().get(at).copied().unwrap_or(0)
    }

    #[inline]
    fn char_at(&self, at: usize) -> Option<char> {
        let byte = *self.text.as_bytes().get(at)?;
        if byte.is_ascii() { Some(byte.into()) } else { self.wide_char_at(at) }
    }

    #[cold]
    fn wide_char_at(&self, at: usize) -> Option<char> {
        self.text[at..].chars().next()
    }

    #[inline]
    fn past(&self, mut at: usize, wanted: impl Fn(char) -> bool) -> usize {
        while let Some(c) = self.char_at(at).filter(|&c| wanted(c)) {
            at += c.len_utf8();
        }
        at
    }

    fn line_end(&self, from: usize) -> usize {
        memchr::memchr2(b'\n', b'\r', &self.text.as_bytes()[from..]).map_or(self.text.len(), |found| from + found)
    }

    fn without_final_dots(&self, end: usize) -> usize {
        self.text[..end].trim_end_matches('.').len()
    }

    /// The longest token wins, as the standard has it: `?a<?b&&?c>?d` holds an IRI.
    fn iri_or_less(&self, inside: usize) -> (TokenKind, usize) {
        let rest = &self.text.as_bytes()[inside..];
        let end = inside + rest.iter().position(|&byte| ends_iri(byte)).unwrap_or(rest.len());
        if self.byte(end) == b'>' {
            (TokenKind::Iri, end + 1)
        } else if self.text[self.past(inside, |c| c.is_ascii_alphabetic())..].starts_with("://") {
            (TokenKind::UnclosedIri, end)
        } else {
            (TokenKind::Symbol, inside + usize::from(self.byte(inside) == b'='))
        }
    }

    fn string(&self, start: usize) -> (TokenKind, usize) {
        let (bytes, quote) = (self.text.as_bytes(), self.byte(start));
        if bytes[start..].starts_with(&[quote; 3]) {
            let end = long_string_end(bytes, start + 3, quote);
            return end.map_or((TokenKind::UnclosedString, bytes.len()), |end| (TokenKind::String, end));
        }
        let mut at = start + 1;
        while at < bytes.len() && !matches!(bytes[at], b'\n' | b'\r') {
            if bytes[at] == quote {
                return (TokenKind::String, at + 1);
            }
            at += 1 + usize::from(bytes[at] == b'\\' && matches!(self.byte(at + 1), b'\\' | b'"' | b'\''));
        }
        (TokenKind::UnclosedString, at)
    }

    fn language_tag(&self, start: usize) -> usize {
        let mut end = self.past(start, |c| c.is_ascii_alphabetic());
        while self.byte(end) == b'-' && self.byte(end + 1).is_ascii_alphanumeric() {
            end = self.past(end + 1, |c| c.is_ascii_alphanumeric());
        }
        end
    }

    fn starts_number(&self, at: usize) -> bool {
        self.byte(at + usize::from(self.byte(at) == b'.')).is_ascii_digit()
    }

    fn number(&self, start: usize) -> (TokenKind, usize) {
        let digits = |from| self.past(from, |c| c.is_ascii_digit());
        let whole = digits(start);
        let fraction = if self.byte(whole) == b'.' { digits(whole + 1) } else { whole };
        let exponent = fraction + 1 + usize::from(matches!(self.byte(fraction + 1), b'+' | b'-'));
        if matches!(self.byte(fraction), b'e' | b'E') && self.byte(exponent).is_ascii_digit() {
            (TokenKind::Double, digits(exponent))
        } else if fraction > whole + 1 {
            (TokenKind::Decimal, fraction)
        } else {
            (TokenKind::Integer, whole)
        }
    }

    fn word_or_prefixed_name(&mut self, start: usize) -> (TokenKind, usize) {
        let word_end = self.past(start, is_variable_char);
        if start >= self.no_prefix_before {
            let end = self.past(word_end, |c| c == '.' || is_name_char(c));
            if self.byte(end) == b':' && self.byte(end - 1) != b'.' {
                return (TokenKind::PrefixedName, self.local_name(end + 1));
            }
            self.no_prefix_before = end;
        }
        (TokenKind::Word, word_end)
    }

    /// The end of the name that follows a prefix's colon. It may be empty, and may hold dots but not end in one.
    fn local_name(&self, start: usize) -> usize {
        let mut at = self.past(start, is_variable_char);
        let mut end = at;
        while let Some(c) = self.char_at(at) {
            at += match c {
                '%' if self.byte(at + 1).is_ascii_hexdigit() && self.byte(at + 2).is_ascii_hexdigit() => 3,
                '\\' if is_local_escape(self.byte(at + 1).into()) => 2,
                '.' | '-' if at == start => break,
                c if c == '.' || c == ':' || is_name_char(c) => c.len_utf8(),
                _ => break,
            };
            if c != '.' {
                end = at;
            }
        }
        end
    }
}

/// A byte order mark and a no-break space come with queries that were saved by an editor or copied from a page.
fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\n' | '\r' | '\u{A0}' | '\u{FEFF}')
}

/// The position after the three quotes that close a long string, within which `from` lies.
pub(super) fn long_string_end(bytes: &[u8], mut from: usize, quote: u8) -> Option<usize> {
    loop {
        let at = from + memchr::memchr2(quote, b'\\', bytes.get(from..)?)?;
        if bytes[at..].starts_with(&[quote; 3]) {
            return Some(at + 3);
        }
        from = at + 1 + usize::from(bytes[at] == b'\\');
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn skipping_meets_the_same_structure_as_reading_every_token() {
        let pieces: Vec<_> = r#" ,a,é,?,:,_:,1,e,.,-,%2,@,=,<,>,<=,://,",',""",#,;,{,},(,),[,]"#.split(',').collect();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let text: String = (0..random.usize(..12)).map(|_| pieces[random.usize(..pieces.len())]).collect();
            let mut tokens = tokenize(&text);
            let skipping = std::iter::from_fn(|| {
                tokens.skip_to_structure();
                tokens.next()
            });
            assert!(skipping.eq(tokenize(&text).filter(|token| is_structure(text.as_bytes()[token.start]))), "{text}");
        }
    }
}
