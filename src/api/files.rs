//! A dataset to and from files.

use std::path::Path;
use std::time::Duration;

use super::Dataset;
use crate::base::{Control, Error, Interrupt};
use crate::io::read::{self, LoadOptions, LoadReport, Source};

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
