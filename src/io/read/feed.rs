//! Opens the inputs in turn, and cuts them into jobs: blocks of text, whole documents and snapshots.

use std::sync::{Arc, Mutex};

use memchr::memmem;
use oxiri::Iri;

use super::LoadOptions;
use super::source::{Input, file_url};
use super::stream::{self, Content, Monitor, Opened, Stream};
use super::text::{Declarations, FileOptions};
use crate::base::{Error, ErrorKind};
use crate::io::syntax::named_by;
use crate::model::Prefixes;
use crate::store::{Store, snapshot};

/// A block and its batch stay in one core's cache, from the read to the interning.
const BLOCK_BYTES: usize = 512 << 10;
/// How far from its end a block is searched for a good place to cut.
const CUT_SEARCH_BYTES: usize = 32 << 10;

pub struct TextFile {
    pub options: FileOptions,
    /// The declarations after the latest block that was committed: the best guess for any later block.
    pub declared: Mutex<Declarations>,
}

/// A piece of a text file: the first `len` bytes of a worker's buffer.
pub struct Block {
    pub file: Arc<TextFile>,
    pub len: usize,
    pub is_last: bool,
}

pub enum Job {
    Block(Block),
    /// RDF/XML, JSON-LD or RDF/JSON.
    Document(Content, FileOptions, Stream),
    Snapshot(Box<Store>, Prefixes),
}

pub struct Feed<'a> {
    inputs: std::vec::IntoIter<Input>,
    open: Option<(Arc<TextFile>, Stream)>,
    /// What followed the cut in the latest block.
    leftover: Vec<u8>,
    options: &'a LoadOptions,
    /// The options that are the same for every file.
    pub common: FileOptions,
    monitor: &'a Arc<Monitor>,
}

impl<'a> Feed<'a> {
    pub fn new(inputs: Vec<Input>, options: &'a LoadOptions, monitor: &'a Arc<Monitor>) -> Result<Self, Error> {
        let iri = |text: &Option<String>, role: &str| {
            let Some(text) = text else { return Ok(None) };
            let bare = text.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')).unwrap_or(text);
            let message = |error| format!("the {role} '{text}' is no absolute IRI: {error}");
            Iri::parse(bare.to_owned()).map(Some).map_err(|error| Error::new(ErrorKind::Syntax, message(error)))
        };
        let (base, graph) = (iri(&options.base, "base")?, iri(&options.graph, "graph")?.map(|iri| format!("<{iri}>")));
        let (&LoadOptions { strict, skip_bad_lines, syntax, .. }, base_is_given) = (options, base.is_some());
        let common = FileOptions { strict, skip_bad_lines, syntax, base, base_is_given, graph, ..Default::default() };
        Ok(Self { inputs: inputs.into_iter(), open: None, leftover: Vec::new(), options, common, monitor })
    }

    /// The next job. After an error there is none.
    pub fn next(&mut self, buffer: &mut Vec<u8>) -> Option<Result<Job, Error>> {
        let job = match self.open.take() {
            Some((file, stream)) => self.block(file, stream, buffer),
            None => {
                let input = self.inputs.next()?;
                let name = input.name.clone();
                self.start(input, buffer).map_err(|error| error.in_file(name))
            }
        };
        Some(job.inspect_err(|_| self.inputs = Default::default()))
    }

    fn start(&mut self, input: Input, buffer: &mut Vec<u8>) -> Result<Job, Error> {
        let hint = named_by(&input.name).0;
        let base = self.common.base.clone().or_else(|| Iri::parse(file_url(input.regular_file()?)?).ok());
        let mut options = FileOptions { name: input.name.clone(), hint, base, ..self.common.clone() };
        let opened = stream::open(input, self.options, hint, self.monitor).map_err(|error| Error::of_io(&error))?;
        let (content, stream) = match opened {
            Opened::Rdf(content, stream) => (content, stream),
            Opened::Snapshot(file) => {
                let (store, prefixes) = snapshot::open(&file, &options.name)?;
                return Ok(Job::Snapshot(store.into(), prefixes));
            }
        };
        if options.strict {
            // Each of the text syntaxes forbids something that another allows, and only the name can say which is meant.
            options.syntax = options.syntax.or(hint.filter(|&hint| Content::from(hint) == content));
        } else {
            options.converted_line_end = sole_foreign_line_end(stream.head());
        }
        if content != Content::Text {
            return Ok(Job::Document(content, options, stream));
        }
        self.block(Arc::new(TextFile { declared: Declarations::at_start(&options).into(), options }), stream, buffer)
    }

    fn block(&mut self, file: Arc<TextFile>, mut stream: Stream, buffer: &mut Vec<u8>) -> Result<Job, Error> {
        let (kept, size) = (self.leftover.len(), self.leftover.len() + self.options.block_bytes.unwrap_or(BLOCK_BYTES));
        if buffer.len() < size {
            *buffer = vec![0; size + CUT_SEARCH_BYTES];
        }
        buffer[..kept].copy_from_slice(&self.leftover);
        self.leftover.clear();
        let read = stream::fill(&mut stream, &mut buffer[kept..size]);
        let filled = kept + read.map_err(|error| Error::of_io(&error).in_file(&file.options.name))?;
        if filled < size {
            return Ok(Job::Block(Block { file, len: filled, is_last: true }));
        }
        let len = likely_statement_end(&buffer[..filled]);
        self.leftover.extend_from_slice(&buffer[len..filled]);
        self.open = Some((file.clone(), stream));
        Ok(Job::Block(Block { file, len, is_last: false }))
    }
}

/// Where to cut a block. A poor choice costs time but is never wrong: the committer checks every cut.
fn likely_statement_end(block: &[u8]) -> usize {
    let start = block.len().saturating_sub(CUT_SEARCH_BYTES);
    let (tail, mut line_ends) = (&block[start..], memchr::memrchr_iter(b'\n', &block[start..]));
    let after =
        |end: &[u8]| line_ends.clone().find(|&at| tail[..at].strip_suffix(b"\r").unwrap_or(&tail[..at]).ends_with(end));
    // The end of a graph is best, since no graph has to be guessed after it.
    let graph_end = memchr::memchr(b'}', tail).is_some().then(|| after(b"}")).flatten();
    let cut = graph_end.or_else(|| after(b" .")).or_else(|| after(b".")).or_else(|| line_ends.next());
    cut.or_else(|| Some(memmem::rfind(tail, b". ")? + 1)).map_or(block.len(), |at| start + at + 1)
}

/// CRLF or CR, if every line of the head ends so.
fn sole_foreign_line_end(head: &[u8]) -> Option<&'static str> {
    let count = |end: &str| memmem::find_iter(head, end).count();
    match (count("\r"), count("\n")) {
        (0, _) => None,
        (_, 0) => Some("\r"),
        (_, feeds) => (count("\r\n") == feeds).then_some("\r\n"),
    }
}
