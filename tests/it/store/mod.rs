//! Snapshots, whole and damaged.

mod damage;
mod snapshots;
