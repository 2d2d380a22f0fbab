//! A plan to batches of solutions, and a profile of how they came about.

pub mod answer;
mod apply;
mod band;
mod bind;
mod closure;
mod distinct;
mod draw;
mod execution;
mod group;
mod leading;
mod numbering;
mod profile;
pub mod report;
mod slice;
mod sort;
mod table;
mod template;
mod text_index;
pub mod update;

pub use distinct::Deduplicator;
use execution::Execution;
pub use group::Grouper;
pub use profile::{Profile, ProfileNode};
pub use sort::Sorter;
