//! Rewrites what XPath spells in a way that the `regex` crate cannot read, or would read otherwise.
//!
//! `([^a-z-[0-9]])\1` becomes `([[^a-z]--[0-9]])\p{group=1}`. What the crate lacks is spelled as a property, which
//! `syntax` then replaces. What XPath lacks passes through.

use std::fmt::Write;

/// The name of the property that stands for a back-reference.
pub const REFERENCE: &str = "group";
const SPACES: [char; 4] = [' ', '\t', '\n', '\r'];
/// What may follow a backslash in XPath.
const ESCAPES: &str = r"nrt\|.?*+(){}-[]^$sSiIcCdDwWpP123456789";

/// The `x` flag.
pub fn without_spaces(pattern: &str) -> String {
    let (mut out, mut characters, mut class_depth) = (String::new(), pattern.chars(), 0_usize);
    while let Some(character) = characters.next() {
        match character {
            '\\' => {
                // XPath reads `\ s` as `\s`. Where it has no such escape, the backslash keeps the space.
                let after_spaces = characters.as_str().trim_start_matches(SPACES);
                if class_depth == 0 && after_spaces.starts_with(|next| ESCAPES.contains(next)) {
                    characters = after_spaces.chars();
                }
                out.extend(['\\'].into_iter().chain(characters.next()));
            }
            _ if class_depth == 0 && SPACES.contains(&character) => {}
            _ => {
                class_depth = (class_depth + usize::from(character == '[')).saturating_sub((character == ']').into());
                out.push(character);
            }
        }
    }
    out
}

/// The number that starts `text`, and its digits. `12` is group 1 and a `2`, unless there are twelve groups.
pub fn group_number(text: &str, groups: usize) -> (usize, usize) {
    let digits = text.bytes().take(9).take_while(u8::is_ascii_digit).count();
    let number = |digits: usize| text[..digits].parse().unwrap_or(usize::MAX);
    let digits = (2..=digits).rfind(|&digits| number(digits) <= groups).unwrap_or(1);
    (number(digits), digits)
}

pub fn respell(pattern: &str) -> String {
    let mut speller = Speller { rest: pattern, ..Speller::default() };
    while let Some(character) = speller.take() {
        match character {
            '\\' => speller.escape(),
            '[' => speller.open_class(),
            _ if speller.classes.is_empty() => speller.outside_class(character),
            _ => speller.inside_class(character),
        }
    }
    speller.out
}

#[derive(Default)]
struct Speller<'p> {
    rest: &'p str,
    out: String,
    /// The open classes, the outermost first.
    classes: Vec<Class>,
    /// For each open parenthesis, its place in `is_closed` if it captures.
    parentheses: Vec<Option<usize>>,
    /// For each group so far.
    is_closed: Vec<bool>,
}

struct Class {
    /// Where its members start in the output.
    start: usize,
    is_negated: bool,
}

impl Speller<'_> {
    fn take(&mut self) -> Option<char> {
        let character = self.rest.chars().next()?;
        self.rest = &self.rest[character.len_utf8()..];
        Some(character)
    }

    fn copy(&mut self, bytes: usize) {
        self.out.push_str(&self.rest[..bytes]);
        self.rest = &self.rest[bytes..];
    }

    fn escape(&mut self) {
        if self.classes.is_empty() && self.rest.starts_with(|next| matches!(next, '1'..='9')) {
            let (group, digits) = group_number(self.rest, self.is_closed.len());
            if self.is_closed.get(group - 1) == Some(&true) {
                self.rest = &self.rest[digits..];
                return write!(self.out, r"\p{{{REFERENCE}={group}}}").expect("a string takes any text");
            }
        }
        let Some(escaped) = self.take() else { return self.out.push('\\') };
        match escaped {
            'i' => self.out.push_str(r"\p{XmlNameStart}"),
            'I' => self.out.push_str(r"\P{XmlNameStart}"),
            'c' => self.out.push_str(r"\p{XmlName}"),
            'C' => self.out.push_str(r"\P{XmlName}"),
            // These would be word boundaries.
            '<' | '>' => self.out.push(escaped),
            _ => self.out.extend(['\\', escaped]),
        }
        if matches!(escaped, 'p' | 'P') && self.rest.starts_with('{') {
            self.copy(self.rest.find('}').map_or(self.rest.len(), |end| end + 1));
        }
        // No range starts with a class, so the hyphen of `[\w-.]` is a member.
        let is_hyphen = self.rest.strip_prefix('-').is_some_and(|after| !after.starts_with(['[', '-']));
        if is_hyphen && !self.classes.is_empty() && "sSiIcCdDwWpP".contains(escaped) {
            self.out.push('\\');
            self.copy(1);
        }
    }

    fn open_class(&mut self) {
        let is_negated = self.rest.starts_with('^');
        self.out.push('[');
        self.copy(is_negated.into());
        self.classes.push(Class { start: self.out.len(), is_negated });
    }

    fn inside_class(&mut self, character: char) {
        let class = self.classes.last_mut().expect("a class is open");
        let has_members = self.out.len() > class.start;
        match character {
            '-' if has_members && self.rest.starts_with('[') => {
                // XPath negates before it subtracts, and the crate after.
                if std::mem::take(&mut class.is_negated) {
                    self.out.insert(class.start - 1, '[');
                    self.out.push(']');
                }
                self.out.push_str("--");
            }
            '-' if self.rest.starts_with("-[") => self.out.push_str(r"\-"),
            '&' | '~' => self.out.extend(['\\', character]),
            ']' if has_members => {
                self.classes.pop();
                self.out.push(']');
            }
            _ => self.out.push(character),
        }
    }

    fn outside_class(&mut self, character: char) {
        if character == '(' {
            let captures = self.rest.strip_prefix('?').is_none_or(|after| after.starts_with(['P', '<']));
            self.parentheses.push(captures.then_some(self.is_closed.len()));
            self.is_closed.extend(captures.then_some(false));
        } else if character == ')'
            && let Some(Some(group)) = self.parentheses.pop()
        {
            self.is_closed[group] = true;
        }
        self.out.push(character);
    }
}
