//! A plan to batches of solutions, and a profile of how they came about.

mod distinct;
mod expr;
mod group;
mod keys;
mod per_thread;
mod profile;
mod sort;

pub use distinct::Deduplicator;
pub use expr::{Environment, Evaluator};
pub use group::Grouper;
pub use keys::KeyTable;
pub use per_thread::PerThread;
pub use profile::{Profile, ProfileNode};
pub use sort::Sorter;
