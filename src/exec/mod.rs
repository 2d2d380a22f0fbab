//! A plan to batches of solutions, and a profile of how they came about.

pub mod answer;
mod apply;
mod band;
mod bind;
mod closure;
mod distinct;
mod draw;
mod execution;
mod expr;
mod group;
mod keys;
mod leading;
mod numbering;
mod per_thread;
mod profile;
pub mod report;
mod slice;
mod sort;
mod table;
mod text_index;

pub use distinct::Deduplicator;
use execution::Execution;
pub use expr::{Environment, Evaluator};
pub use group::Grouper;
pub use keys::KeyTable;
pub use per_thread::PerThread;
pub use profile::{Profile, ProfileNode};
pub use sort::Sorter;
