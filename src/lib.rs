//! RDF in sparse matrices, and SPARQL by sparse-matrix joins on the CPU or the GPU.
//!
//! Load a [`Dataset`], and ask it:
//!
//! ```
//! use gsmat::{Dataset, Format, LoadOptions, QueryOptions, Source};
//!
//! let turtle = "PREFIX : <http://example.org/>  :Titan :orbits :Saturn .  :Saturn :orbits :Sun .";
//! let mut dataset = Dataset::new();
//! dataset.load([Source::reader("solar.ttl", turtle.as_bytes())], &LoadOptions::default())?;
//!
//! let text = "PREFIX : <http://example.org/>  SELECT ?moon { ?moon :orbits ?planet . ?planet :orbits :Sun }";
//! let answer = dataset.query(text)?;
//! assert_eq!(answer.get(0, 0).unwrap().value(), "http://example.org/Titan");
//!
//! // A prepared query streams its rows, and tells how it ran.
//! let (options, mut tsv) = (QueryOptions::default(), Vec::new());
//! let query = dataset.prepare(text, &options)?;
//! query.write(Format::Tsv, &mut tsv)?;
//! assert_eq!(tsv, b"?moon\n<http://example.org/Titan>\n");
//! assert_eq!(query.profile().intermediate_rows(), 2);
//! # Ok::<(), gsmat::Error>(())
//! ```
//!
//! The library never prints and never exits. It works on [rayon](https://docs.rs/rayon)'s current thread pool.

mod api;
mod base;
mod exec;
mod expr;
#[doc(hidden)]
pub mod internal;
mod io;
mod join;
mod model;
mod plan;
mod sparql;
mod store;

// The unit tests share the helpers of the integration tests, which know this crate by its name.
#[cfg(test)]
extern crate self as gsmat;
#[cfg(test)]
#[path = "../tests/it/support/mod.rs"]
mod support;

pub use api::query::*;
pub use api::{Answer, Dataset, GpuResidency, InGraph, ResidentMatrix, SaveOptions, UpdateReport, catalog, syntax};
pub use base::{Error, ErrorKind, Interrupt, Place};
pub use exec::{Profile, ProfileNode};
pub use io::read::{LoadOptions, LoadProgress, LoadReport, Source, Syntax};
pub use io::write::Format;
pub use join::Device;
pub use join::gpu::{AdapterReport, BenchReport, BenchSize, Gpu, GpuMode, GpuTraffic, quiet_drivers};
pub use model::{Prefixes, Quad, Term};
pub use oxrdf;
pub use plan::Planner;
