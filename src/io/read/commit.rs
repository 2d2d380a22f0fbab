//! Takes what the workers have parsed, in the order of the input, and is the one place where a load changes anything.
//!
//! Parsing is speculative: a worker assumes that its block begins with a statement, and that the declarations in force
//! there are the latest that it saw. Both are known for certain here, once all earlier blocks are committed. If they
//! held, the worker's quads are those of a sequential parser. If not, they are thrown away, and the block is parsed
//! again after whatever the block before left unfinished.

use std::sync::Arc;

use super::feed::Block;
use super::position::Position;
use super::stream::Monitor;
use super::text::{self, MAX_STATEMENT_BYTES, Parsed};
use super::warnings::Warnings;
use crate::base::{Error, lock};
use crate::model::Prefixes;
use crate::store::Store;
use crate::store::build::{Builder, QuadBuffer};

pub struct Committer<'a> {
    pub builder: Builder<'a>,
    pub warnings: Warnings,
    pub prefixes: Prefixes,
    /// What the load adds to.
    pub base: Store,
    /// The encoded term of the graph that takes the default graph's triples.
    graph: Option<String>,
    /// The text of the current file that is not yet whole statements, and where it begins.
    unfinished: Vec<u8>,
    position: Position,
    /// A long statement is tried again only once its text has doubled.
    retry_at: usize,
    monitor: &'a Arc<Monitor>,
}

impl<'a> Committer<'a> {
    pub fn new(base: &Store, graph: Option<String>, monitor: &'a Arc<Monitor>) -> Self {
        Self {
            builder: Builder::new(base.dictionary().next_blank(), &monitor.control),
            warnings: Warnings::default(),
            prefixes: Prefixes::new(),
            base: base.clone(),
            graph,
            unfinished: Vec::new(),
            position: Position::default(),
            retry_at: 0,
            monitor,
        }
    }

    pub fn batch(&mut self, batch: &QuadBuffer) -> Result<(), Error> {
        self.monitor.progress.add_triples(batch.len() as u64);
        self.builder.add(batch)
    }

    /// Commits a block, which a worker has parsed into `batch`.
    pub fn block(&mut self, block: &Block, bytes: &[u8], parsed: Parsed, batch: &mut QuadBuffer) -> Result<(), Error> {
        let declared = lock(&block.file.declared).clone();
        if self.unfinished.is_empty() && declared == parsed.assumed {
            return self.accept(block, bytes, parsed, batch);
        }
        self.unfinished.extend_from_slice(bytes);
        // The text, the term in the making, and its copies in the batch and in the builder.
        self.monitor.check_room(4 * self.unfinished.len())?;
        if !block.is_last && self.unfinished.len() < self.retry_at {
            return Ok(());
        }
        let bytes = &std::mem::take(&mut self.unfinished);
        let parsed = block.file.options.parse(bytes, block.is_last, declared, batch);
        self.accept(block, bytes, parsed, batch)
    }

    fn accept(&mut self, block: &Block, bytes: &[u8], parsed: Parsed, batch: &QuadBuffer) -> Result<(), Error> {
        let (Block { file, is_last, .. }, start) = (block, self.position);
        let place = |at| start.place(&file.options.name, bytes, at);
        if let Some((error, at)) = parsed.failure {
            return Err(error.at(place(at)));
        }
        if bytes.len() - parsed.consumed > MAX_STATEMENT_BYTES {
            return Err(text::statement_too_long().at(place(parsed.consumed)));
        }
        parsed.irregular.into_iter().for_each(|(kind, at)| self.warnings.irregular(kind, || place(at)));
        if let Some((lines, error, at)) = parsed.skipped {
            self.warnings.skipped(lines, || error.at(place(at)));
        }
        self.batch(batch)?;
        self.unfinished.extend_from_slice(&bytes[parsed.consumed..]);
        self.retry_at = (2 * self.unfinished.len()).min(MAX_STATEMENT_BYTES + 1);
        self.position = start.then(parsed.extent);
        if *is_last {
            self.end_file(parsed.declared.prefixes().map(|(name, iri)| (name.into(), iri.into())).collect());
        }
        *lock(&file.declared) = parsed.declared;
        Ok(())
    }

    /// A snapshot that comes first is used as it is. Any other is copied in.
    pub fn snapshot(&mut self, store: Store, prefixes: Prefixes) -> Result<(), Error> {
        self.monitor.progress.add_triples(store.len());
        if self.base.is_empty() && self.builder.quads == 0 && self.graph.is_none() {
            self.builder.label_blanks_from(store.dictionary().next_blank());
            self.base = store;
        } else {
            self.builder.add_other(&store, self.graph.as_deref())?;
        }
        self.end_file(prefixes);
        Ok(())
    }

    pub fn end_file(&mut self, prefixes: Prefixes) {
        let is_usable =
            |(name, iri): &(String, String)| text::is_prefix(name) && super::iri::irregularity(iri).is_none();
        self.prefixes.extend(prefixes.into_iter().filter(is_usable));
        self.position = Position::default();
        self.builder.start_file();
    }
}
