//! A plan to batches of solutions, and a profile of how they came about.

pub mod answer;
mod apply;
mod bind;
mod buffer;
mod closure;
mod distinct;
mod execution;
mod group;
mod materialized;
mod numbering;
mod profile;
mod range_index;
mod run;
mod sample;
mod slice;
mod sort;
mod template;
mod text_index;
mod top_k;
pub mod update;

pub use distinct::Deduplicator;
use execution::Execution;
pub use group::Grouper;
pub use profile::Profile;
pub use run::Run;
pub use sort::Sorter;
