//! The planner's own tests. Every plan that they make is held to `invariants`.

mod hints;
pub mod invariants;
mod pages;
mod random;
mod reference;

use crate::QueryOptions;

fn without_rewrites(options: QueryOptions) -> QueryOptions {
    QueryOptions { optimizer: options.optimizer.with_all(false), ..options }
}

/// Plans as for far more data, so that tests on little data meet those plans.
fn as_if_large(mut options: QueryOptions) -> QueryOptions {
    options.optimizer.inflation = 200;
    options
}
