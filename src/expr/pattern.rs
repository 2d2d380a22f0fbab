//! The regular expressions of XPath, on the `regex` crate, which matches in linear time.

use std::fmt::Write;

use regex::{Regex, RegexBuilder};

use super::node::Scope;
use super::value::{Fault, Outcome};
use crate::base::{Error, ErrorKind};

/// The characters that may begin an XML name (`\i`), and those that may only go on one (`\c`).
const NAME_START: &str = r":A-Z_a-z\xC0-\xD6\xD8-\xF6\xF8-\x{2FF}\x{370}-\x{37D}\x{37F}-\x{1FFF}\x{200C}\x{200D}\x{2070}-\x{218F}\x{2C00}-\x{2FEF}\x{3001}-\x{D7FF}\x{F900}-\x{FDCF}\x{FDF0}-\x{FFFD}\x{10000}-\x{EFFFF}";
const NAME_REST: &str = r"\-.0-9\xB7\x{300}-\x{36F}\x{203F}\x{2040}";

#[derive(Clone)]
pub struct Pattern {
    regex: Regex,
    /// The `q` flag: the replacement, too, is plain text.
    is_literal: bool,
}

impl Pattern {
    /// A pattern that is not valid gives `None` and a warning. One that is valid, but beyond us, gives an error.
    pub fn new(pattern: &str, flags: &str, warn: impl FnOnce(String)) -> Result<Option<Self>, Error> {
        let shown = || format!("the regular expression {:?}", &pattern[..pattern.floor_char_boundary(60)]);
        let has = |flag| flags.contains(flag);
        if let Some(flag) = flags.chars().find(|&flag| !"smixq".contains(flag)) {
            warn(format!("{} has the unknown flag {flag:?}, so it gives no value", shown()));
            return Ok(None);
        }
        let translated = if has('q') { regex::escape(pattern) } else { translate(pattern, has('x'), has('s')) };
        let mut builder = RegexBuilder::new(&translated);
        match builder.case_insensitive(has('i')).multi_line(has('m')).dot_matches_new_line(has('s')).build() {
            Ok(regex) => Ok(Some(Self { regex, is_literal: has('q') })),
            Err(regex::Error::CompiledTooBig(bytes)) => {
                let message = format!("{} is too large: the limit is {} MiB once compiled", shown(), bytes >> 20);
                Err(Error::new(ErrorKind::Limit, message))
            }
            Err(error) => {
                let error = error.to_string();
                let cause = error.lines().last().unwrap_or_default().trim_start_matches("error: ");
                if cause.contains("not supported") || cause.contains("Unicode property") {
                    return Err(Error::new(ErrorKind::Unsupported, format!("{} cannot be run: {cause}", shown())));
                }
                warn(format!("{} is not valid ({cause}), so it gives no value", shown()));
                Ok(None)
            }
        }
    }

    #[inline]
    pub fn is_match(&self, text: &str) -> bool {
        self.regex.is_match(text)
    }

    /// `None` where nothing matches.
    pub fn replace(&self, text: &str, replacement: &str, scope: &Scope<'_>) -> Outcome<Option<String>> {
        let pieces = self.pieces(replacement).filter(|_| !self.regex.is_match("")).ok_or(Fault::Type)?;
        let (mut out, mut done) = (String::new(), 0);
        let mut append = |whole: regex::Match<'_>, groups: Option<&regex::Captures<'_>>| {
            scope.append(&mut out, &text[done..whole.start()])?;
            done = whole.end();
            pieces.iter().try_for_each(|piece| match *piece {
                Piece::Text(piece) => scope.append(&mut out, piece),
                Piece::Group(0) => scope.append(&mut out, whole.as_str()),
                Piece::Group(group) => {
                    scope.append(&mut out, groups.and_then(|all| all.get(group)).map_or("", |found| found.as_str()))
                }
            })
        };
        // Finding the groups costs several times what finding the match does.
        if pieces.iter().any(|piece| matches!(piece, Piece::Group(1..))) {
            self.regex.captures_iter(text).try_for_each(|groups| append(groups.get_match(), Some(&groups)))?;
        } else {
            self.regex.find_iter(text).try_for_each(|whole| append(whole, None))?;
        }
        if done == 0 {
            return Ok(None);
        }
        scope.append(&mut out, &text[done..])?;
        Ok(Some(out))
    }

    /// `None` where a `$` has no digit after it, or a `\` neither `$` nor `\`.
    fn pieces<'r>(&self, mut rest: &'r str) -> Option<Vec<Piece<'r>>> {
        let mut pieces = Vec::new();
        while let Some(at) = rest.find(['$', '\\']).filter(|_| !self.is_literal) {
            let (marker, after) = (rest.as_bytes()[at], &rest[at + 1..]);
            let (piece, taken) = match (marker, after.bytes().next()?) {
                (b'\\', b'$' | b'\\') => (Piece::Text(&after[..1]), 1),
                (b'$', b'0'..=b'9') => {
                    // `$12` is group 1 and a `2`, unless there are twelve groups.
                    let digits = after.bytes().take(9).take_while(u8::is_ascii_digit).count();
                    let group = |digits: usize| after[..digits].parse().unwrap_or(usize::MAX);
                    let taken = (2..=digits).rfind(|&digits| group(digits) < self.regex.captures_len()).unwrap_or(1);
                    (Piece::Group(group(taken)), taken)
                }
                _ => return None,
            };
            pieces.extend([Piece::Text(&rest[..at]), piece]);
            rest = &after[taken..];
        }
        pieces.push(Piece::Text(rest));
        Some(pieces)
    }
}

enum Piece<'r> {
    Text(&'r str),
    Group(usize),
}

/// Rewrites what the two dialects spell differently.
fn translate(pattern: &str, drop_spaces: bool, dot_matches_all: bool) -> String {
    let mut out = String::with_capacity(pattern.len());
    let (mut characters, mut class_depth) = (pattern.chars().peekable(), 0_usize);
    let dot_matches_all = dot_matches_all || pattern.contains("(?s");
    while let Some(character) = characters.next() {
        match character {
            '\\' => match characters.next() {
                Some(class @ ('i' | 'I' | 'c' | 'C')) => {
                    let not = if class.is_uppercase() { "^" } else { "" };
                    let rest = if class.eq_ignore_ascii_case(&'c') { NAME_REST } else { "" };
                    write!(out, "[{not}{NAME_START}{rest}]").expect("a string takes any text");
                }
                // These would be word boundaries.
                Some(bracket @ ('<' | '>')) => out.push(bracket),
                escaped => out.extend(['\\'].into_iter().chain(escaped)),
            },
            ' ' | '\t' | '\n' | '\r' if drop_spaces && class_depth == 0 => {}
            '.' if class_depth == 0 && !dot_matches_all => out.push_str(r"[^\n\r]"),
            '-' if class_depth > 0 && characters.peek() == Some(&'[') => out.push_str("--"),
            '&' | '~' if class_depth > 0 => out.extend(['\\', character]),
            _ => {
                class_depth = (class_depth + usize::from(character == '[')).saturating_sub((character == ']').into());
                out.push(character);
            }
        }
    }
    out
}
