//! The dataset, and its way to and from files. Its queries, updates, quads and catalog each have a module beside this.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use crate::base::{Control, Error, Interrupt};
use crate::io::read::{self, LoadOptions, LoadReport, Source};
use crate::model::{Prefixes, Term};
use crate::store::Store;

/// RDF in memory. A clone is cheap, and keeps the data as it was.
#[derive(Clone, Default)]
pub struct Dataset {
    pub(crate) store: Arc<Store>,
    pub(crate) prefixes: Prefixes,
    /// The named graphs that updates have left without a triple, which the store knows nothing of.
    pub(crate) empty_graphs: Arc<hashbrown::HashSet<Term>>,
}

/// What can stop [`Dataset::save`] and [`Dataset::export`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SaveOptions {
    /// Stops the writing from outside.
    pub interrupt: Interrupt,
    /// How long the writing may take.
    pub timeout: Option<Duration>,
    /// The bytes that the data and the writing may take together.
    pub memory_limit: Option<usize>,
}

impl Dataset {
    /// An empty dataset.
    pub fn new() -> Self {
        Self::default()
    }

    /// The distinct triples, summed over all graphs.
    pub fn len(&self) -> u64 {
        self.store.len()
    }

    /// Whether no graph holds a triple.
    pub fn is_empty(&self) -> bool {
        self.store.is_empty()
    }

    /// The namespaces that the loaded files declared, by the name of their prefix.
    pub fn prefixes(&self) -> &Prefixes {
        &self.prefixes
    }

    /// Adds the RDF of these sources: all of it or, after an error, none.
    ///
    /// The content of each decides its syntax, compression and encoding. Blank nodes of different files stay apart.
    pub fn load(
        &mut self,
        sources: impl IntoIterator<Item = impl Into<Source>>,
        options: &LoadOptions,
    ) -> Result<LoadReport, Error> {
        let sources = sources.into_iter().map(Into::into).collect();
        let (store, prefixes, report) = read::load(&self.store, sources, options)?;
        self.store = store.into();
        self.prefixes.extend(prefixes);
        Ok(report)
    }

    /// Writes every triple in the syntax and compression that the file's name says, and returns their number.
    ///
    /// It fails, and leaves any old file as it was, where that file is not RDF or the syntax cannot hold the data.
    pub fn export(&self, path: impl AsRef<Path>, options: &SaveOptions) -> Result<u64, Error> {
        crate::io::write::export::export(&self.store, &self.prefixes, path.as_ref(), &self.saving(options))
    }

    /// Writes a snapshot, which [`Self::load`] maps without parsing it, and returns its size in bytes.
    ///
    /// An old snapshot is replaced all at once or not at all. A file of another kind is never replaced.
    pub fn save(&self, path: impl AsRef<Path>, options: &SaveOptions) -> Result<u64, Error> {
        crate::io::write::replace::save(&self.store, &self.prefixes, path.as_ref(), &self.saving(options))
    }

    fn saving(&self, options: &SaveOptions) -> Control {
        Control::new(options.interrupt.clone(), options.timeout, options.memory_limit, self.store.heap_bytes())
    }
}
