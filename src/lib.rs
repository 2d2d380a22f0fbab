//! RDF in sparse matrices, and SPARQL by sparse-matrix joins on the CPU or the GPU.

mod api;
mod control;
mod error;
mod exec;
#[doc(hidden)]
pub mod internal;
mod join;
mod load;
mod output;
mod plan;
mod simd;
mod sparql;
mod store;
mod update;

pub use api::{Answer, Dataset, Query, QueryKind, QueryOptions, SaveOptions, UpdateReport};
pub use control::Interrupt;
pub use error::{Error, ErrorKind, Place};
pub use exec::{Profile, ProfileNode};
pub use join::Device;
pub use join::gpu::{Gpu, GpuMode, GpuTraffic};
pub use load::{LoadOptions, LoadProgress, LoadReport, Source, Syntax};
pub use output::Format;
pub use plan::Planner;
pub use store::Term;
