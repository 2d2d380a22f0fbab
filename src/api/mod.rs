//! The public face of the library. Whatever is public here is promised for good, so it stays small.

mod answer;
mod dataset;
mod files;
pub mod query;
mod update;

pub use answer::Answer;
pub use dataset::Dataset;
pub use files::SaveOptions;
pub use query::QueryOptions;
pub use update::UpdateReport;
