//! A plan to batches of solutions, and a profile of how they came about.

mod distinct;
mod keys;
mod per_thread;
mod profile;

pub use distinct::Deduplicator;
pub use keys::KeyTable;
pub use per_thread::PerThread;
pub use profile::{Profile, ProfileNode};
