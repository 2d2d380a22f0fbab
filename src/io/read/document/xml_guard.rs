//! Stands between a stream and the RDF/XML parser, and does what that leaves undone. It normalises line ends, expands
//! the DOCTYPE's entities within limits, bounds nesting and tokens, notices a document that is cut off or is not RDF,
//! and knows the line of an offset.

use std::io::{self, Read};

use memchr::{memchr, memchr3, memmem};

use super::entities::Entities;
use super::xml_literal;
use crate::base::{Error, ErrorKind, Place};
use crate::io::read::position::Position;
use crate::io::read::stream::{Monitor, Stream, WEB_PAGE};
use crate::io::read::text::FileOptions;
use crate::store::Dictionary;

const MAX_NESTING: usize = 10_000;
/// Far more than the parser reads ahead.
const CHUNK_BYTES: usize = 64 << 10;

#[derive(Default)]
pub struct XmlGuard {
    name: String,
    /// Whether the user or the file's name says that it is RDF/XML.
    is_vouched_for: bool,
    /// Read, with its line ends normalised, but not yet whole tokens.
    unchecked: Vec<u8>,
    after_return: bool,
    ended: bool,
    /// Checked text: what the parser has lately been given, and from `served` on what it has not.
    window: Vec<u8>,
    served: usize,
    window_offset: u64,
    window_position: Position,
    /// The line ends of tokens that were left out. They go into the next tag, so that line numbers stay right.
    owed_lines: usize,
    depth: usize,
    has_root: bool,
    entities: Entities,
    /// Why reading has stopped.
    pub failure: Option<Error>,
}

impl XmlGuard {
    pub fn new(options: &FileOptions) -> Self {
        let is_vouched_for = options.syntax.is_some() || options.name.to_lowercase().contains(".rdf");
        Self { name: options.name.clone(), is_vouched_for, ..Self::default() }
    }

    /// The place of the last byte before an offset that the parser reports.
    pub fn place(&self, offset: u64) -> Place {
        let at = offset.saturating_sub(self.window_offset + 1) as usize;
        self.window_position.place(&self.name, &self.window, at)
    }

    /// What stands before a failure is served first, so that the earliest fault is the one reported.
    pub fn read(&mut self, stream: &mut Stream, monitor: &Monitor, buffer: &mut [u8]) -> io::Result<usize> {
        while self.served == self.window.len() {
            match &self.failure {
                Some(failure) => return Err(io::Error::other(failure.clone())),
                None if self.ended => break,
                None => self.failure = self.refill(stream, monitor).err(),
            }
        }
        let len = (&self.window[self.served..]).read(buffer)?;
        self.served += len;
        Ok(len)
    }

    fn refill(&mut self, stream: &mut Stream, monitor: &Monitor) -> Result<(), Error> {
        let old = self.window.len().saturating_sub(CHUNK_BYTES);
        self.window_position = self.window_position.then(Position::after(&self.window[..old]));
        self.window_offset += old as u64;
        self.window.drain(..old);
        self.served -= old;
        // A long token doubles what is read, so it is scanned only a few times.
        let (wanted, mut chunk) = (CHUNK_BYTES.max(self.unchecked.len()), Vec::new());
        monitor.check_room(4 * wanted)?;
        stream.take(wanted as u64).read_to_end(&mut chunk).map_err(|error| Error::of_io(&error))?;
        self.ended = chunk.len() < wanted;
        let mut text = std::mem::take(&mut self.unchecked);
        text.extend(chunk.into_iter().filter_map(|byte| {
            match std::mem::replace(&mut self.after_return, byte == b'\r') {
                true if byte == b'\n' => None,
                _ => Some(if byte == b'\r' { b'\n' } else { byte }),
            }
        }));
        let mut rest = &text[..];
        let checked = self.check(&mut rest);
        self.unchecked = rest.to_vec();
        checked.map_err(|error| {
            let shown = [&self.window, &self.unchecked[..self.unchecked.len().min(CHUNK_BYTES)]].concat();
            error.at(self.window_position.place(&self.name, &shown, self.window.len()))
        })
    }

    /// Moves the whole tokens at the start of `rest` to the window.
    fn check(&mut self, rest: &mut &[u8]) -> Result<(), Error> {
        while let Some(len) = self.token(rest)? {
            *rest = &rest[len..];
        }
        if rest.len() > Dictionary::MAX_TERM_BYTES {
            let message = format!("this tag or text is over the limit of {} MiB", Dictionary::MAX_TERM_BYTES >> 20);
            return Err(Error::new(ErrorKind::Limit, message));
        }
        if self.ended && (self.depth > 0 || rest.starts_with(b"<") || !self.has_root) {
            let message = "the file ends before its XML does: it may be cut off, as by an incomplete download";
            return Err(Error::new(ErrorKind::Syntax, message));
        }
        if self.ended && rest.iter().any(u8::is_ascii_graphic) {
            return Err(Error::new(ErrorKind::Syntax, "there is text after the end of the XML"));
        }
        Ok(())
    }

    /// Checks the token that `text` begins with and gives its length, if it is whole.
    fn token(&mut self, text: &[u8]) -> Result<Option<usize>, Error> {
        let through = |end: &[u8]| memmem::find(text, end).map(|at| at + end.len());
        let is_doctype = text.get(..9).is_some_and(|start| start.eq_ignore_ascii_case(b"<!DOCTYPE"));
        if is_doctype {
            let Some((len, declarations)) = self.entities.declare(text)? else { return Ok(None) };
            self.replace(&text[..len], declarations.as_bytes());
            return Ok(Some(len));
        }
        let len = match text {
            [b'<', b'!', b'-', b'-', ..] => through(b"-->"),
            [b'<', b'!', b'[', ..] => through(b"]]>"),
            [b'<', b'?', ..] => through(b"?>"),
            [b'<', ..] => tag_len(text),
            _ => memchr(b'<', text),
        };
        let Some(token) = len.map(|len| &text[..len]) else { return Ok(None) };
        // The parser keeps only one piece of a text that comments or CDATA divide, so it is given the text whole. It
        // would also refuse the declaration of an encoding that has since been undone.
        match token {
            [b'<', b'!', b'[', ..] => self.character_data(token)?,
            [b'<', b'!' | b'?', ..] => self.replace(token, b""),
            // The byte order mark of a document that was appended.
            [.., 0xEF, 0xBB, 0xBF] if self.depth == 0 => self.replace(token, b""),
            [b'<', ..] => self.tag(token)?,
            _ => {
                self.entities.count_uses(token)?;
                self.window.extend_from_slice(token);
            }
        }
        Ok(len)
    }

    /// Gives the parser something of one line in place of a token.
    fn replace(&mut self, token: &[u8], replacement: &[u8]) {
        self.window.extend_from_slice(replacement);
        self.owed_lines += memchr::memchr_iter(b'\n', token).count();
        if self.depth == 0 {
            self.repay_lines();
        }
    }

    fn repay_lines(&mut self) {
        self.window.extend(std::iter::repeat_n(b'\n', std::mem::take(&mut self.owed_lines)));
    }

    fn character_data(&mut self, token: &[u8]) -> Result<(), Error> {
        let data = token.strip_prefix(b"<![CDATA[").and_then(|rest| rest.strip_suffix(b"]]>"));
        for byte in data.ok_or_else(|| Error::new(ErrorKind::Syntax, "expected <![CDATA["))? {
            self.window.extend_from_slice(match byte {
                b'<' => b"&lt;",
                b'&' => b"&amp;",
                _ => std::slice::from_ref(byte),
            });
        }
        Ok(())
    }

    fn tag(&mut self, tag: &[u8]) -> Result<(), Error> {
        let (inside, end) = tag.split_at(tag.len() - if tag.ends_with(b"/>") { 2 } else { 1 });
        if tag.starts_with(b"</") {
            self.depth = self.depth.saturating_sub(1);
        } else {
            self.start_tag(tag)?;
        }
        self.window.extend_from_slice(inside);
        if opens_literal(inside) {
            self.window.extend_from_slice(xml_literal::MARK.as_bytes());
        }
        self.repay_lines();
        self.window.extend_from_slice(end);
        Ok(())
    }

    fn start_tag(&mut self, tag: &[u8]) -> Result<(), Error> {
        if !std::mem::replace(&mut self.has_root, true)
            && let Some(message) = self.impostor(&String::from_utf8_lossy(tag))
        {
            return Err(Error::new(ErrorKind::Syntax, message));
        }
        self.depth += usize::from(!tag.ends_with(b"/>"));
        if self.depth > MAX_NESTING {
            let message = format!("elements are nested deeper than the limit of {MAX_NESTING}");
            return Err(Error::new(ErrorKind::Limit, message));
        }
        self.entities.count_uses(tag)
    }

    /// What the document is, if its root shows that it is not RDF/XML.
    fn impostor(&self, root: &str) -> Option<String> {
        let name = root[1..].split([' ', '\t', '\n', '/', '>']).next().unwrap_or_default();
        Some(match name.rsplit(':').next().unwrap_or_default() {
            "RDF" => return None,
            "html" | "HTML" => WEB_PAGE.into(),
            "Ontology" if !root.contains(":about") => {
                "this is OWL/XML, which is not RDF: save the ontology as RDF/XML or Turtle".into()
            }
            _ if root.contains("rdf-syntax-ns#") || root.contains("xmlns:rdf") => return None,
            _ if self.is_vouched_for && root.contains("xmlns") => return None,
            _ => format!("this is XML, but not RDF/XML: its root is <{name}>, as in an error page or another format"),
        })
    }
}

fn opens_literal(tag: &[u8]) -> bool {
    let has_literal_after = |at| memmem::find(&tag[at..], b"Literal").is_some();
    tag.contains(&b'T') && memmem::find(tag, b":parseType").is_some_and(has_literal_after)
}

/// The length of the tag that `text` begins with. A `>` between quotes does not end it.
pub(super) fn tag_len(text: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += memchr3(b'>', b'"', b'\'', &text[at..])? + 1;
        if text[at - 1] == b'>' {
            return Some(at);
        }
        at += memchr(text[at - 1], &text[at..])? + 1;
    }
}
