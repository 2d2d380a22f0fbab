//! What a load is told, and what it tells while it runs and when it is done.

#![allow(unexpected_cfgs, reason = "cargo-fuzz sets `fuzzing`")]

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use super::Syntax;
use crate::base::Interrupt;

/// How data is read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// Refuses what is irregular, such as a space in an IRI, which is otherwise kept with a warning.
    pub strict: bool,
    /// Goes on past broken statements of N-Triples, N-Quads, Turtle and TriG, and counts their lines.
    pub skip_bad_lines: bool,
    /// The IRI that relative IRIs are resolved against, in place of each file's own URL.
    pub base: Option<String>,
    /// The named graph that takes the triples of the default graph.
    pub graph: Option<String>,
    /// The syntax, in place of the one that the content shows.
    pub syntax: Option<Syntax>,
    /// Opens a private copy of each snapshot, so that others may overwrite the file. It goes to the temporary folder.
    pub copy_snapshots: bool,
    /// Stops the load from outside.
    pub interrupt: Interrupt,
    /// How long the load may take.
    pub timeout: Option<Duration>,
    /// The bytes that the data and the load may take together.
    pub memory_limit: Option<usize>,
    /// Shows another thread how far the load is.
    pub progress: LoadProgress,
    pub(crate) block_bytes: Option<usize>,
}

#[cfg(any(test, fuzzing))]
impl LoadOptions {
    /// Lets tests make the boundaries of blocks fall anywhere.
    pub fn in_blocks_of(self, bytes: usize) -> Self {
        Self { block_bytes: Some(bytes), ..self }
    }
}

/// How far a load is. Clones show the same load.
#[derive(Clone, Debug, Default)]
pub struct LoadProgress(Arc<Counters>);

#[derive(Debug, Default)]
struct Counters {
    bytes: AtomicU64,
    /// Zero where it is not known.
    total_bytes: AtomicU64,
    triples: AtomicU64,
    building: AtomicBool,
}

impl LoadProgress {
    /// The bytes taken from the sources, before any decompression.
    pub fn bytes_read(&self) -> u64 {
        self.0.bytes.load(Relaxed)
    }

    /// The size of all sources, unless one is a stream.
    pub fn total_bytes(&self) -> Option<u64> {
        Some(self.0.total_bytes.load(Relaxed)).filter(|&bytes| bytes > 0)
    }

    /// The triples read, repeats included.
    pub fn triples(&self) -> u64 {
        self.0.triples.load(Relaxed)
    }

    /// Whether all is read, and the dictionary and the matrices are being built.
    pub fn is_building(&self) -> bool {
        self.0.building.load(Relaxed)
    }

    pub(super) fn start(&self, total_bytes: Option<u64>) {
        self.0.bytes.store(0, Relaxed);
        self.0.total_bytes.store(total_bytes.unwrap_or(0), Relaxed);
        self.0.triples.store(0, Relaxed);
        self.0.building.store(false, Relaxed);
    }

    pub(super) fn add_bytes(&self, bytes: usize) {
        self.0.bytes.fetch_add(bytes as u64, Relaxed);
    }

    pub(super) fn add_triples(&self, triples: u64) {
        self.0.triples.fetch_add(triples, Relaxed);
    }

    pub(super) fn start_building(&self) {
        self.0.building.store(true, Relaxed);
    }
}

/// What a load did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadReport {
    /// The files and streams read.
    pub files: usize,
    /// The triples read, repeats included.
    pub read: u64,
    /// The triples that the dataset did not have before.
    pub added: u64,
    /// The lines left out under [`LoadOptions::skip_bad_lines`].
    pub skipped_lines: u64,
    /// How long the load took.
    pub elapsed: Duration,
    /// One message for each kind of irregularity, with how often it was met and where first.
    pub warnings: Vec<String>,
}
