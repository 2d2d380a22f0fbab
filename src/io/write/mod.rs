//! Answers and whole stores to bytes.
//!
//! Each thread turns its own batches into text, and holds the lock on the output only to hand that text over.

mod escape;
pub mod export;
mod listing;
pub mod replace;
mod results;
#[cfg(test)]
mod tests;
mod turtle;
mod writer;

pub use writer::{Shape, Writer};

/// How an answer is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The W3C's tab-separated values.
    Tsv,
    /// The W3C's comma-separated values.
    Csv,
    /// The W3C's JSON results.
    Json,
    /// The W3C's XML results.
    Xml,
    /// N-Triples, for CONSTRUCT and DESCRIBE.
    NTriples,
    /// Turtle, for CONSTRUCT and DESCRIBE.
    Turtle,
}
