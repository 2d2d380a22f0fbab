//! A dataset to and from files.

use std::path::Path;
use std::time::Duration;

use super::Dataset;
use crate::{Error, ErrorKind, Interrupt, LoadOptions, LoadReport, Source, load};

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
        let (store, prefixes, report) =
            load::load(&self.store, sources.into_iter().map(Into::into).collect(), options)?;
        self.store = store.into();
        self.prefixes.extend(prefixes);
        Ok(report)
    }

    /// Writes every triple in the syntax and compression that the file's name says, and returns their number.
    pub fn export(&self, _path: impl AsRef<Path>, _options: &SaveOptions) -> Result<u64, Error> {
        Err(Error::new(ErrorKind::Unsupported, "exporting is not supported yet"))
    }

    /// Writes a snapshot, which [`Self::load`] maps without parsing it, and returns its size in bytes.
    pub fn save(&self, _path: impl AsRef<Path>, _options: &SaveOptions) -> Result<u64, Error> {
        Err(Error::new(ErrorKind::Unsupported, "snapshots are not supported yet"))
    }
}
