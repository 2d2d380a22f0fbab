//! A plan to batches of solutions, and a profile of how they came about.

mod profile;

pub use profile::{Profile, ProfileNode};
