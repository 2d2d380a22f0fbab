//! The public face of the library. Whatever is public here is promised for good, so it stays small.

mod answer;
mod dataset;
mod query;

pub use answer::Answer;
pub use dataset::Dataset;
pub use query::{Query, QueryKind, QueryOptions};
