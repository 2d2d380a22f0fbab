//! Turns a place where the parser cannot go on into a cause that a person can act on. Also remarks on what
//! is valid but likely a slip, to explain an answer that is empty or has an empty column.

use super::Parser;
use crate::base::{Error, ErrorKind, Place};
use crate::sparql::algebra::{Expression, Pattern};
use crate::sparql::keywords::{is_keyword, keywords};
use crate::sparql::token::{Token, TokenKind};

impl Parser<'_> {
    #[cold]
    pub(super) fn error(&self, kind: ErrorKind, position: usize, message: impl Into<String>) -> Error {
        let start = self.text[..position].rfind('\n').map_or(0, |newline| newline + 1);
        let line = self.text[start..].lines().next().unwrap_or("");
        Error::new(kind, message).at(Place::in_line(self.line_of(position), line, position - start))
    }

    pub(super) fn invalid(&self, token: Token, message: impl Into<String>) -> Error {
        self.error(ErrorKind::Syntax, token.start, message)
    }

    /// Notes that the request cannot be run, and reads on.
    pub(super) fn refuse(&mut self, token: Token, message: &str) {
        if self.refusal.is_none() {
            self.refusal = Some(self.error(ErrorKind::Unsupported, token.start, message));
        }
    }

    /// The error for a token that is not `wanted`.
    #[cold]
    pub(super) fn expected(&self, wanted: &str) -> Error {
        if let Some(error) = self.bad_token() {
            return error;
        }
        let found = if self.at_end() { "the text ends".to_owned() } else { format!("found `{}`", brief(self.word)) };
        let advice = self.advice().map_or(String::new(), |advice| format!("; {advice}"));
        self.invalid(self.token, format!("expected {wanted}, but {found}{advice}"))
    }

    #[cold]
    pub(super) fn unclosed(&self, opening: Token, close: &str) -> Error {
        let (open, line) = (opening.text(self.text), self.line_of(opening.start));
        if self.at_end() {
            return self.invalid(opening, format!("this `{open}` is never closed: a `{close}` is missing"));
        }
        self.expected(&format!("`{close}` to close the `{open}` of line {line}"))
    }

    fn line_of(&self, position: usize) -> u64 {
        memchr::memchr_iter(b'\n', &self.text.as_bytes()[..position]).count() as u64 + 1
    }

    /// The error for a token that is wrong wherever it stands.
    fn bad_token(&self) -> Option<Error> {
        let after = &self.text[self.token.end..];
        let message = match (self.token.kind, self.word) {
            (TokenKind::UnclosedString, _) => "this string is never closed".to_owned(),
            (TokenKind::UnclosedIri, _) => {
                let cause = "this IRI is not closed: a `>` is missing, or it holds a character that must be %-encoded";
                return Some(self.error(ErrorKind::Syntax, self.token.end, cause));
            }
            (TokenKind::Unknown, "“" | "”" | "‘" | "’") => "a string takes straight quotes, \" or '".to_owned(),
            (TokenKind::Unknown, "&") => "`&` is no operator: write `&&`".to_owned(),
            (TokenKind::Unknown, other) => format!("unexpected character `{}`", other.escape_debug()),
            (TokenKind::Symbol, "<") if after.starts_with('<') => {
                "quoted triples are not part of SPARQL 1.1".to_owned()
            }
            _ => return None,
        };
        Some(self.invalid(self.token, message))
    }

    fn advice(&self) -> Option<String> {
        let touches_previous = self.previous.end == self.token.start;
        let advice = match (self.token.kind, self.word.to_ascii_uppercase().as_str()) {
            (TokenKind::Word, "AND") => "write `&&`",
            (TokenKind::Word, "OR") => "write `||`",
            (TokenKind::Word, "A") if self.word == "A" => "`a` is written in lower case",
            (TokenKind::Word, "FILTER" | "OPTIONAL" | "BIND" | "MINUS") if self.nesting == 0 => {
                "it belongs inside the braces of WHERE"
            }
            (TokenKind::Word, "ORDER" | "GROUP" | "HAVING" | "LIMIT" | "OFFSET") => match self.nesting {
                0 => "the order is WHERE, GROUP BY, HAVING, ORDER BY, LIMIT and OFFSET",
                _ => "a closing bracket is missing before it",
            },
            (TokenKind::Word, "SELECT") if self.nesting > 0 => "a subquery needs braces of its own",
            (TokenKind::Word, "UNION") => "each side of a UNION needs braces of its own",
            (TokenKind::Word, _) if !is_keyword(self.word) => {
                return Some(match nearest(self.word, keywords()) {
                    Some(keyword) => format!("did you mean {keyword}?"),
                    None => "a variable starts with `?`, a name has a prefix, and text goes in quotes".to_owned(),
                });
            }
            (TokenKind::Symbol, "=") if self.previous.text(self.text) == "=" => "equality is a single `=`",
            (TokenKind::Symbol, "}") if self.nesting == 0 => "it closes nothing",
            (TokenKind::Symbol, "/") if touches_previous && self.previous.kind == TokenKind::PrefixedName => {
                "write an IRI with a `/` in full, between `<` and `>`"
            }
            (TokenKind::LanguageTag, "@PREFIX" | "@BASE") => "SPARQL writes PREFIX and BASE without `@` or a final dot",
            (TokenKind::Iri, "<>") => "inequality is `!=`",
            (TokenKind::Iri, iri) if iri.contains("&&") => "this reads as an IRI, so put a space after the `<`",
            _ => return None,
        };
        Some(advice.to_owned())
    }

    pub(super) fn remark_on_unbound_variables(&mut self, pattern: &Pattern) {
        const SHOWN: usize = 3;
        /// Each is compared with every other name.
        const EXAMINED: usize = 16;
        let mut unbound = self.scope.written(false).take(EXAMINED).peekable();
        if unbound.peek().is_none() {
            return;
        }
        // `IF(?ok, ?value, ?none)` is the way to write "no value".
        let mut deliberate = pattern.tested_for_a_value();
        for expression in pattern.all_expressions() {
            let Expression::If(parts) = expression else { continue };
            let lone = |part: &Expression| if let Expression::Variable(own) = part { Some(*own) } else { None };
            deliberate.extend(parts[1..].iter().filter_map(lone));
        }
        for (variable, name) in unbound {
            let remark = match nearest(name, self.scope.written(true).map(|(_, name)| name)) {
                Some(near) if near == name => format!("?{name} is bound only on the other side of a subquery's SELECT"),
                Some(near) => format!("nothing binds ?{name}; did you mean ?{near}?"),
                None if deliberate.contains(variable) => continue,
                None => format!("nothing binds ?{name}"),
            };
            if self.remarks.len() < SHOWN && !self.remarks.contains(&remark) {
                self.remarks.push(remark);
            }
        }
    }
}

/// The candidate that `word` is most likely a slip for.
pub(super) fn nearest<'a>(word: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let word = brief(word).to_lowercase();
    let distances = candidates.map(|candidate| (strsim::osa_distance(&word, &candidate.to_lowercase()), candidate));
    distances.filter(|(distance, _)| distance * 4 <= word.len()).min_by_key(|found| found.0).map(|found| found.1)
}

/// The start of a token that may be long.
pub(super) fn brief(word: &str) -> String {
    let line = word.lines().next().unwrap_or("");
    let start = &line[..line.floor_char_boundary(60)];
    if start.len() < word.len() { format!("{start}…") } else { start.to_owned() }
}
