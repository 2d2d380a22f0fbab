//! The public API. Whatever is public here is promised for good, so it shows no ids and no layout of the store.

mod answer;
pub mod catalog;
mod dataset;
mod gpu;
mod quads;
pub mod query;
pub mod syntax;
mod update;

pub use answer::Answer;
pub use dataset::{Dataset, SaveOptions};
pub use quads::InGraph;
pub use query::QueryOptions;
pub use update::UpdateReport;
