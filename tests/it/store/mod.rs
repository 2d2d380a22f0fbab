//! Snapshots, whole and damaged.

mod damage;
mod format_1;
mod snapshots;
