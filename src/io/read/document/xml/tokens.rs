//! Cuts a stream of XML into tags, texts, comments and the like, with every line end as LF.

use std::io::Read;
use std::ops::Range;

use memchr::{memchr, memchr3, memmem};

use crate::base::{Error, ErrorKind, Place};
use crate::io::read::document::broken;
use crate::io::read::position::Position;
use crate::io::read::stream::{Monitor, Stream};
use crate::store::Dictionary;

const CHUNK_BYTES: usize = 64 << 10;
/// What is kept of the text before the next token, for an error's excerpt.
const EXCERPT_BYTES: usize = 1024;

pub struct Tokens<'a> {
    stream: Stream,
    name: &'a str,
    monitor: &'a Monitor,
    window: Vec<u8>,
    window_position: Position,
    /// Where in the window the next token begins.
    at: usize,
    after_return: bool,
    ended: bool,
}

impl<'a> Tokens<'a> {
    pub fn new(stream: Stream, name: &'a str, monitor: &'a Monitor) -> Self {
        let (window, window_position) = Default::default();
        Self { stream, name, monitor, window, window_position, at: 0, after_return: false, ended: false }
    }

    /// Where the next token lies. That holds until the next call.
    pub fn next(&mut self) -> Result<Option<Range<usize>>, Error> {
        loop {
            let rest = &self.window[self.at..];
            let len = match token_len(rest) {
                Some(len) => len,
                None if rest.len() > Dictionary::MAX_TERM_BYTES => {
                    return Err(too_long().at(self.place(self.at..self.at)));
                }
                None if !self.ended => {
                    self.refill()?;
                    continue;
                }
                None if rest.is_empty() => return Ok(None),
                None if rest.trim_ascii().is_empty() => rest.len(),
                None => return Err(self.cut_off()),
            };
            self.at += len;
            return Ok(Some(self.at - len..self.at));
        }
    }

    pub fn text(&self, token: Range<usize>) -> Result<&str, Error> {
        str::from_utf8(&self.window[token.clone()]).map_err(|error| {
            let at = token.start + error.valid_up_to();
            broken("this byte is not UTF-8: name the file's encoding in its XML declaration").at(self.place(at..at))
        })
    }

    /// The place of a token's first visible character.
    pub fn place(&self, token: Range<usize>) -> Place {
        let at = token.end - self.window[token].trim_ascii_start().len();
        self.window_position.place(self.name, &self.window, at)
    }

    pub fn cut_off(&self) -> Error {
        let message = match self.window[self.at..].first() {
            None | Some(b'<') => "the file ends before its XML does: it may be cut off, as by an incomplete download",
            _ => "the file ends in text: it may be cut off, or this stands after the end of the XML",
        };
        broken(message).at(self.place(self.at..self.window.len()))
    }

    fn refill(&mut self) -> Result<(), Error> {
        let old = self.at.saturating_sub(EXCERPT_BYTES);
        self.window_position = self.window_position.then(Position::after(&self.window[..old]));
        self.window.drain(..old);
        self.at -= old;
        // A long token doubles what is read, so it is scanned only a few times.
        let (wanted, mut chunk) = (CHUNK_BYTES.max(self.window.len()), Vec::new());
        self.monitor.check_room(4 * wanted)?;
        self.stream.by_ref().take(wanted as u64).read_to_end(&mut chunk).map_err(|error| Error::of_io(&error))?;
        self.ended = chunk.len() < wanted;
        if self.after_return || chunk.contains(&b'\r') {
            chunk.retain_mut(|byte| {
                let is_second_half = std::mem::replace(&mut self.after_return, *byte == b'\r') && *byte == b'\n';
                *byte = if self.after_return { b'\n' } else { *byte };
                !is_second_half
            });
        }
        self.window.append(&mut chunk);
        Ok(())
    }
}

pub fn too_long() -> Error {
    let message = format!("this tag or text is over the limit of {} MiB", Dictionary::MAX_TERM_BYTES >> 20);
    Error::new(ErrorKind::Limit, message)
}

/// The length of the token that `text` begins with, if its end is in sight.
pub fn token_len(text: &[u8]) -> Option<usize> {
    let through = |from: usize, end: &[u8]| memmem::find(&text[from..], end).map(|at| from + at + end.len());
    match text {
        [b'<', b'!', b'-', b'-', ..] => through(4, b"-->"),
        [b'<', b'!', b'[', ..] => through(3, b"]]>"),
        [b'<', b'!', b'D' | b'd', ..] => doctype_len(text),
        [b'<', b'?', ..] => through(2, b"?>"),
        [b'<', ..] => tag_len(text),
        _ => memchr(b'<', text),
    }
}

/// A `>` between quotes does not end a tag.
fn tag_len(text: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += memchr3(b'>', b'"', b'\'', &text[at..])? + 1;
        if text[at - 1] == b'>' {
            return Some(at);
        }
        at += memchr(text[at - 1], &text[at..])? + 1;
    }
}

fn doctype_len(text: &[u8]) -> Option<usize> {
    let (mut at, mut in_subset) = (1, false);
    loop {
        let rest = &text[at..];
        at += match rest {
            [] => return None,
            [b'>', ..] if !in_subset => return Some(at + 1),
            [quote @ (b'"' | b'\''), after @ ..] => memchr(*quote, after)? + 2,
            [b'<', b'!', b'-', b'-', ..] | [b'<', b'?', ..] => token_len(rest)?,
            [b'<', ..] => tag_len(rest)?,
            [byte, ..] => {
                in_subset = (in_subset || *byte == b'[') && *byte != b']';
                1
            }
        };
    }
}
