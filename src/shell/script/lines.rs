//! Bytes to whole lines of text, as editors save them: UTF-8 or UTF-16, with or without a byte order mark.

use std::io::{self, Read};

use encoding_rs::{Decoder, DecoderResult, UTF_8, UTF_16BE, UTF_16LE};

use crate::shell::failure::{Failure, Origin, Outcome};

pub struct Lines<R> {
    source: R,
    bytes: Box<[u8]>,
    /// Chosen by the first bytes.
    decoder: Option<Decoder>,
    text: String,
    /// The length of the start of `text` that was last handed out.
    handed_out: usize,
    lines_before: u64,
    /// Whether a carriage return alone ends the lines. The first line end decides.
    has_bare_returns: Option<bool>,
    state: State,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Reading,
    Ended,
    /// What follows `text` is not text.
    Malformed,
}

impl<R: Read> Lines<R> {
    pub fn new(source: R) -> Self {
        Self {
            source,
            bytes: vec![0; 1 << 16].into(),
            decoder: None,
            text: String::new(),
            handed_out: 0,
            lines_before: 0,
            has_bare_returns: None,
            state: State::Reading,
        }
    }

    /// The whole lines that have arrived. It blocks only if there are none, and gives `None` at the end of the input.
    pub fn read(&mut self, name: &str) -> Outcome<Option<&str>> {
        self.lines_before += memchr::memchr_iter(b'\n', &self.text.as_bytes()[..self.handed_out]).count() as u64;
        self.text.drain(..self.handed_out);
        self.handed_out = 0;
        while self.handed_out == 0 {
            let old = self.text.len();
            match self.state {
                State::Reading => self.decode_more().map_err(|error| Failure::in_file(name, error))?,
                State::Ended if old == 0 => return Ok(None),
                State::Ended => self.handed_out = old,
                State::Malformed => {
                    let origin = Origin { file: Some(name), line: self.lines_before + 1, indent: 0 };
                    return Err(Failure::new("this line is not UTF-8: save the file as UTF-8").within(origin));
                }
            }
            if let Some(end) = self.text[old..].rfind('\n') {
                self.handed_out = old + end + 1;
            }
        }
        Ok(Some(&self.text[..self.handed_out]))
    }

    fn decode_more(&mut self) -> io::Result<()> {
        let length = match self.source.read(&mut self.bytes) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(()),
            length => length?,
        };
        let (bytes, old) = (&self.bytes[..length], self.text.len());
        let decoder = self.decoder.get_or_insert_with(|| match bytes {
            [1..=127, 0, ..] => UTF_16LE.new_decoder(),
            [0, 1..=127, ..] => UTF_16BE.new_decoder(),
            _ => UTF_8.new_decoder(),
        });
        // The decoder touches every page of the room that it is given, so it gets only what it needs.
        let mut decoded =
            String::with_capacity(decoder.max_utf8_buffer_length_without_replacement(length).unwrap_or(0));
        self.state = match decoder.decode_to_string_without_replacement(bytes, &mut decoded, length == 0).0 {
            DecoderResult::InputEmpty if length == 0 => State::Ended,
            DecoderResult::InputEmpty => State::Reading,
            _ => State::Malformed,
        };
        self.text.push_str(&decoded);
        if self.has_bare_returns.is_none() && decoded.trim_end_matches('\r').contains(['\r', '\n']) {
            self.has_bare_returns = Some(!decoded.contains('\n'));
        }
        if self.has_bare_returns == Some(true) {
            self.text.replace_range(old.., &decoded.replace('\r', "\n"));
        }
        Ok(())
    }
}
