#![doc = include_str!("../docs/library.md")]

mod api;
mod base;
mod exec;
mod expr;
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

pub use api::query::{PreparedQuery, Query, QueryKind, QueryOptions, Rows};
pub use api::{Answer, Dataset, InGraph, SaveOptions, UpdateReport, catalog, syntax};
pub use base::{Error, ErrorKind, Interrupt, Place};
pub use exec::Profile;
pub use io::read::{LoadOptions, LoadProgress, LoadReport, Source, Syntax};
pub use io::write::Format;
pub use join::Device;
pub use join::gpu::{
    AdapterReport, BenchReport, BenchSize, Gpu, GpuMode, GpuResidency, GpuTraffic, ResidentMatrix, quiet_drivers,
};
pub use model::{Prefixes, Quad, Term};
pub use oxrdf;
pub use plan::display::ProfileNode;
pub use plan::{Optimizer, Pass, Planner, Rule};
pub use spargebra;
