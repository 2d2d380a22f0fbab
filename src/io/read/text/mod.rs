//! One parser for N-Triples, N-Quads, Turtle and TriG.
//!
//! It takes any piece of a file with the [`Declarations`] in force at its start, reads the statements that are whole,
//! and returns where it stopped and the declarations there. It touches nothing shared, so pieces can be parsed in
//! parallel on a guess of their declarations, which is checked afterwards.

mod grammar;
mod literals;
mod names;
mod statements;

use std::borrow::Cow;
use std::sync::Arc;

use hashbrown::HashMap;
use oxiri::Iri;

pub use literals::language_len;
pub use names::is_prefix;

use super::Syntax;
use super::position::Position;
use super::warnings::Irregular;
use crate::base::{Error, ErrorKind};
use crate::store::Dictionary;
use crate::store::build::{LocalId, QuadBuffer};

/// The longest statement, as written. Its terms may take twice as much once their prefixes are expanded.
pub const MAX_STATEMENT_BYTES: usize = 2 * Dictionary::MAX_TERM_BYTES;

/// The ASCII letters and digits, and these bytes.
pub const fn byte_set(others: &[u8]) -> [bool; 256] {
    let (mut set, mut at) = ([false; 256], 0);
    while at < 256 {
        set[at] |= (at as u8).is_ascii_alphanumeric();
        if at < others.len() {
            set[others[at] as usize] = true;
        }
        at += 1;
    }
    set
}

/// What holds for the whole of a file.
#[derive(Clone, Default)]
pub struct FileOptions {
    pub name: String,
    pub strict: bool,
    pub skip_bad_lines: bool,
    /// The syntax that the file is held to. Without one, the content decides.
    pub syntax: Option<Syntax>,
    /// The syntax of the file's name.
    pub hint: Option<Syntax>,
    pub base: Option<Iri<String>>,
    /// Whether the user gave the base, which then also serves syntaxes that have none.
    pub base_is_given: bool,
    /// The encoded term of the graph that takes the default graph's triples.
    pub graph: Option<String>,
    /// The line end that long strings read as LF, because the whole file has been converted to it.
    pub converted_line_end: Option<&'static str>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    /// Before the first statement of a file whose name says nothing.
    Unknown,
    /// N-Triples or N-Quads.
    Lines,
    /// Turtle or TriG.
    Turtle,
}

#[derive(Clone, PartialEq, Eq)]
struct Namespace {
    iri: String,
    /// Whether adding letters and digits is sure to give a valid IRI.
    is_safe: bool,
}

/// What the statements so far have fixed for those that follow.
#[derive(Clone, PartialEq, Eq)]
pub struct Declarations {
    mode: Mode,
    base: Option<Arc<Iri<String>>>,
    prefixes: Arc<HashMap<String, Namespace>>,
    /// Between TriG's braces: the encoded name of the graph, which is empty for the default graph.
    open_graph: Option<Arc<str>>,
}

impl Declarations {
    pub fn at_start(options: &FileOptions) -> Self {
        let mode = match options.syntax.or(options.hint) {
            Some(Syntax::NTriples | Syntax::NQuads) => Mode::Lines,
            Some(Syntax::Turtle | Syntax::TriG) => Mode::Turtle,
            _ => Mode::Unknown,
        };
        Self { mode, base: options.base.clone().map(Arc::new), prefixes: Arc::default(), open_graph: None }
    }

    pub fn prefixes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.prefixes.iter().map(|(name, namespace)| (name.as_str(), namespace.iri.as_str()))
    }
}

/// What a piece held, besides the quads. Offsets count from the piece's start.
pub struct Parsed {
    /// The bytes of the whole statements. The rest belongs with the next piece.
    pub consumed: usize,
    pub extent: Position,
    /// The declarations that the piece was taken to begin with, and those at its end.
    pub assumed: Declarations,
    pub declared: Declarations,
    pub irregular: Vec<(Irregular, usize)>,
    /// The lines skipped, and the first error among them.
    pub skipped: Option<(u64, Error, usize)>,
    pub failure: Option<(Error, usize)>,
}

/// Why a statement was not read.
enum Halt {
    /// It goes on in the next piece.
    Unfinished,
    Failed(Error, usize),
}

type Step<T> = Result<T, Halt>;

struct Parser<'a> {
    text: &'a str,
    at: usize,
    /// Whether the file ends with `text`.
    is_last: bool,
    /// Where bytes that are not UTF-8 stood. `text` has NUL there.
    not_utf8: Vec<usize>,
    options: &'a FileOptions,
    declared: Declarations,
    /// Whether the statement is read as a line of N-Quads, and not as Turtle.
    as_line: bool,
    batch: &'a mut QuadBuffer,
    /// Where triples go.
    graph: LocalId,
    default_graph: LocalId,
    /// The latest subject, predicate and graph that were plain IRIs: dumps repeat them from line to line.
    latest: [(&'a str, LocalId); 3],
    /// The term that is being put together.
    scratch: String,
    depth: usize,
    irregular: Vec<(Irregular, usize)>,
    skipped: Option<(u64, Error, usize)>,
}

impl FileOptions {
    /// Parses a piece of the file, which may end anywhere, into the emptied `batch`.
    pub fn parse(&self, piece: &[u8], is_last: bool, assumed: Declarations, batch: &mut QuadBuffer) -> Parsed {
        // After white space no name or number can go on. A final CR may be half of a line end.
        let settled = piece.strip_suffix(b"\r").unwrap_or(piece);
        let settled_len = || settled.iter().rposition(u8::is_ascii_whitespace).map_or(0, |at| at + 1);
        let len = if is_last { piece.len() } else { settled_len() };
        let (text, not_utf8) = decode(&piece[..len]);
        batch.clear();
        let default_graph = self.graph.as_deref().map_or(LocalId::DEFAULT_GRAPH, |graph| batch.term(graph));
        let open_graph = assumed.open_graph.as_deref().filter(|name| !name.is_empty());
        let mut parser = Parser {
            text: &text,
            at: 0,
            is_last,
            not_utf8,
            options: self,
            graph: open_graph.map_or(default_graph, |name| batch.term(name)),
            declared: assumed.clone(),
            as_line: false,
            batch,
            default_graph,
            latest: Default::default(),
            scratch: String::new(),
            depth: 0,
            irregular: Vec::new(),
            skipped: None,
        };
        let failure = match parser.statements() {
            Err(Halt::Failed(error, at)) => Some((error, at)),
            Ok(()) | Err(Halt::Unfinished) => None,
        };
        let Parser { at: consumed, declared, irregular, skipped, .. } = parser;
        Parsed { consumed, extent: Position::after(&piece[..consumed]), assumed, declared, irregular, skipped, failure }
    }
}

/// The text with NUL for each byte that is not UTF-8, and where those are.
fn decode(bytes: &[u8]) -> (Cow<'_, str>, Vec<usize>) {
    if let Ok(text) = str::from_utf8(bytes) {
        return (text.into(), Vec::new());
    }
    let (mut text, mut not_utf8) = (String::with_capacity(bytes.len()), Vec::new());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        not_utf8.extend(text.len()..text.len() + chunk.invalid().len());
        text.extend(chunk.invalid().iter().map(|_| '\0'));
    }
    (text.into(), not_utf8)
}

impl<'a> Parser<'a> {
    #[inline(always)]
    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    #[inline(always)]
    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    #[inline(always)]
    fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    /// Passes white space and comments, but in a line of N-Quads not its end. Gives the byte after them.
    #[inline(always)]
    fn skip(&mut self) -> Option<u8> {
        loop {
            match self.peek()? {
                b' ' | b'\t' => self.at += 1,
                b'\n' | b'\r' if !self.as_line => self.at += 1,
                b'#' if !self.as_line => self.at = self.line_end(self.at),
                byte => return Some(byte),
            }
        }
    }

    fn line_end(&self, from: usize) -> usize {
        memchr::memchr2(b'\n', b'\r', &self.text.as_bytes()[from..]).map_or(self.text.len(), |len| from + len)
    }

    #[inline(always)]
    fn expect(&mut self, byte: u8, expected: &str) -> Step<()> {
        self.skip();
        if self.eat(byte) { Ok(()) } else { Err(self.unexpected(expected)) }
    }

    #[cold]
    fn broken(&self, at: usize, message: impl Into<String>) -> Halt {
        Halt::Failed(Error::new(ErrorKind::Syntax, message), at)
    }

    /// For a construct that began `at` a place and that the text ends within.
    #[cold]
    fn cut_off(&self, at: usize, what: &str) -> Halt {
        if !self.is_last {
            return Halt::Unfinished;
        }
        self.broken(at, format!("the file ends {what}: it may be cut off, as by an incomplete download"))
    }

    #[cold]
    fn unexpected(&self, expected: &str) -> Halt {
        let rest = &self.text[self.at..];
        if let Err(stop) = self.check_utf8(self.at..self.at + 1) {
            return stop;
        }
        let word: String = rest.chars().take_while(|c| !c.is_ascii_whitespace()).take(40).collect();
        match word.replace(char::is_control, "\u{FFFD}").as_str() {
            _ if rest.is_empty() => {
                self.cut_off(self.text.trim_end().len(), &format!("where {expected} should follow"))
            }
            "" => self.broken(self.at, format!("the line ends where {expected} should follow")),
            word => self.broken(self.at, format!("expected {expected}, found `{word}`")),
        }
    }

    #[inline(always)]
    fn check_utf8(&self, span: std::ops::Range<usize>) -> Step<()> {
        const NOT_UTF8: &str = "this byte is not UTF-8: if the file is in Latin-1 or Windows-1252, convert it with \
                                `iconv -f WINDOWS-1252 -t UTF-8`";
        match self.not_utf8.get(self.not_utf8.partition_point(|&at| at < span.start)) {
            Some(&at) if at < span.end => Err(self.broken(at, NOT_UTF8)),
            _ => Ok(()),
        }
    }

    fn note(&mut self, kind: Irregular, at: usize) -> Step<()> {
        // A first statement that is only regular as Turtle shows that the file is Turtle.
        let is_turtle = matches!(kind, Irregular::RelativeIri | Irregular::BareValue);
        if self.options.strict || (is_turtle && self.as_line && self.declared.mode == Mode::Unknown) {
            return Err(Halt::Failed(kind.refusal(), at));
        }
        self.irregular.push((kind, at));
        Ok(())
    }

    /// The slot of a term that stands in the text, from `start` to here, just as it is encoded.
    #[inline(always)]
    fn term_as_written(&mut self, start: usize) -> Step<LocalId> {
        let encoded = &self.text[start..self.at];
        Dictionary::check_term(encoded).map_err(|error| Halt::Failed(error, start))?;
        Ok(self.batch.term(encoded))
    }

    /// The slot of the term in `scratch`, which was written from `start` on.
    #[inline]
    fn term_in_scratch(&mut self, start: usize) -> Step<LocalId> {
        Dictionary::check_term(&self.scratch).map_err(|error| Halt::Failed(error, start))?;
        if self.batch.bytes() > 2 * MAX_STATEMENT_BYTES {
            return Err(Halt::Failed(statement_too_long(), start));
        }
        Ok(self.batch.term(&self.scratch))
    }
}

pub fn statement_too_long() -> Error {
    Error::new(ErrorKind::Limit, format!("this statement is over the limit of {} MiB", MAX_STATEMENT_BYTES >> 20))
}
