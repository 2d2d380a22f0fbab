//! The regular expressions of XPath.
//!
//! `spelling` and `syntax` read a pattern into the tree of the `regex` crate, whose automata match in linear time.
//! Where those can only say that a text *may* match, `backtrack` decides.

mod backtrack;
mod cache;
mod compiled;
mod memory;
mod properties;
mod spelling;
mod syntax;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Arc;

use regex_automata::util::primitives::NonMaxUsize;
use regex_automata::{Input, meta};

pub use self::cache::PatternCache;
use self::compiled::Compiled;
use self::memory::Memory;
use super::node::Scope;
use super::value::{Fault, Outcome};
use crate::base::{Control, Error};

/// The automata grow as they read, so they are measured each time that the text so far doubles, and then this often.
const BYTES_BETWEEN_CHECKS: u64 = 4 << 10;

/// Where a group starts or ends. Group `n` has the slots `2n` and `2n + 1`, and group 0 is the whole match.
type Slot = Option<NonMaxUsize>;

/// A pattern and the scratch space of one thread. A clone shares the former.
pub struct Pattern {
    compiled: Arc<Compiled>,
    scratch: Option<Box<meta::Cache>>,
    scratch_memory: Memory,
    bytes_read: u64,
    next_check: u64,
    matches_empty: Option<bool>,
}

impl Clone for Pattern {
    fn clone(&self) -> Self {
        Self::of(self.compiled.clone())
    }
}

impl Pattern {
    /// A pattern that is not valid gives `None` and a warning. One that is beyond us gives an error.
    pub fn new(
        pattern: &str,
        flags: &str,
        control: &Arc<Control>,
        warn: impl FnOnce(String),
    ) -> Result<Option<Self>, Error> {
        Ok(Compiled::new(pattern, flags, control)?.map_err(warn).ok().map(|compiled| Self::of(compiled.into())))
    }

    fn of(compiled: Arc<Compiled>) -> Self {
        let scratch_memory = Memory::new(&compiled.memory.control);
        Self { compiled, scratch: None, scratch_memory, bytes_read: 0, next_check: 0, matches_empty: None }
    }

    fn bytes(&self) -> usize {
        self.compiled.memory.bytes() + self.scratch_memory.bytes()
    }

    #[inline]
    pub fn is_match(&mut self, text: &str) -> Result<bool, Error> {
        Ok(self.may_match(text)? && (self.compiled.exact(text).is_none() || self.find(text, 0, &mut [None; 2])?))
    }

    #[inline]
    fn may_match(&mut self, text: &str) -> Result<bool, Error> {
        let found = self.search(|automata, scratch| automata.is_match_with(scratch, &Input::new(text)));
        self.note_read(text.len()).map(|()| found)
    }

    /// Fills the slots for the first match that starts at `from` or later.
    fn find(&mut self, text: &str, from: usize, slots: &mut [Slot]) -> Result<bool, Error> {
        let mut start = from;
        if !self.compiled.has_references {
            let input = Input::new(text).range(from..);
            let found = self.search(|automata, scratch| automata.search_slots_with(scratch, &input, slots));
            let found = found.and_then(|_| span(slots, 0));
            self.note_read(found.as_ref().map_or(text.len(), |found| found.end) - from)?;
            match found {
                // The automata take an anchor wrongly only at the very end of a text.
                Some(found) if found.end == text.len() => start = found.start,
                _ => return Ok(found.is_some()),
            }
        }
        self.compiled.exact(text).map_or(Ok(true), |exact| exact.find(text, start, slots, &self.scratch_memory.control))
    }

    #[inline]
    fn search<R>(&mut self, search: impl FnOnce(&meta::Regex, &mut meta::Cache) -> R) -> R {
        let automata = &self.compiled.automata;
        search(automata, self.scratch.get_or_insert_with(|| automata.create_cache().into()))
    }

    #[inline]
    fn note_read(&mut self, bytes: usize) -> Result<(), Error> {
        self.bytes_read += bytes as u64 + 1;
        if self.bytes_read >= self.next_check { self.check_limits() } else { Ok(()) }
    }

    #[cold]
    fn check_limits(&mut self) -> Result<(), Error> {
        self.next_check = self.bytes_read + self.bytes_read.min(BYTES_BETWEEN_CHECKS);
        self.scratch_memory.resize(self.scratch.as_ref().map_or(0, |scratch| scratch.memory_usage()))?;
        self.scratch_memory.control.check()
    }

    /// `None` where nothing matches.
    pub fn replace(&mut self, text: &str, replacement: &str, scope: &Scope<'_>) -> Outcome<Option<String>> {
        if self.matches_empty.is_none() {
            self.matches_empty = Some(self.is_match("")?);
        }
        let pieces = self.pieces(replacement).filter(|_| self.matches_empty == Some(false)).ok_or(Fault::Type)?;
        if self.compiled.has_references && !self.may_match(text)? {
            return Ok(None);
        }
        // Finding the groups costs several times what finding the match does, so only those in use get slots.
        let groups = pieces.iter().map(|piece| if let Piece::Group(group) = piece { *group } else { 0 });
        let slots = match groups.max().unwrap_or(0).min(self.compiled.automata.captures_len() - 1) {
            0 => &mut [None; 2][..],
            last => &mut vec![None; 2 * last + 2],
        };
        let (mut out, mut done, mut from) = (String::new(), None, 0);
        while from <= text.len() && self.find(text, from, slots)? {
            let whole = span(slots, 0).expect("a match has its bounds");
            // `\b` matches no characters, though it does not match the empty string.
            let next = || text[whole.end..].chars().next().map_or(1, char::len_utf8);
            from = whole.end + if whole.is_empty() { next() } else { 0 };
            if done == Some(whole.end) {
                continue;
            }
            scope.append(&mut out, &text[done.replace(whole.end).unwrap_or(0)..whole.start])?;
            pieces.iter().try_for_each(|piece| match *piece {
                Piece::Text(piece) => scope.append(&mut out, piece),
                Piece::Group(group) => scope.append(&mut out, span(slots, group).map_or("", |span| &text[span])),
            })?;
        }
        let Some(done) = done else { return Ok(None) };
        scope.append(&mut out, &text[done..])?;
        Ok(Some(out))
    }

    /// `None` where a `$` has no digit after it, or a `\` neither `$` nor `\`.
    fn pieces<'r>(&self, mut rest: &'r str) -> Option<Vec<Piece<'r>>> {
        let (mut pieces, groups) = (Vec::new(), self.compiled.groups);
        while let Some(at) = rest.find(['$', '\\']).filter(|_| !self.compiled.is_literal) {
            let (marker, after) = (rest.as_bytes()[at], &rest[at + 1..]);
            let (piece, taken) = match (marker, after.bytes().next()?) {
                (b'\\', b'$' | b'\\') => (Piece::Text(&after[..1]), 1),
                (b'$', b'0'..=b'9') => {
                    let (group, digits) = spelling::group_number(after, groups);
                    (if group <= groups { Piece::Group(group) } else { Piece::Text("") }, digits)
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

/// `None` for a group that has taken no part in the match.
fn span(slots: &[Slot], group: usize) -> Option<Range<usize>> {
    let &[start, end] = slots.get(2 * group..)?.first_chunk()?;
    Some(start?.get()..end?.get())
}
