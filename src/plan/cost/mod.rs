//! The cost model. It estimates cardinalities, gives the price of each kind of work, and says whether a plan pays.
//!
//! Every cardinality starts from the exact sizes and degrees of the matrices, in `cardinality`. Where much depends on
//! one, the model refines it on a sample of the data: `selectivity` for a filter, `sample` for the steps of a join.

mod cardinality;
mod sample;
mod selectivity;

use std::sync::Arc;

pub use cardinality::{CLOSURE_REACH, DEFAULT_SELECTIVITY};
pub use sample::{Extension, Sample};

use crate::base::Control;
use crate::join::GraphScope;
use crate::store::Store;

#[derive(Clone, Copy)]
pub struct CostModel<'a> {
    pub store: &'a Store,
    /// The graph in which patterns are matched.
    pub graph: &'a GraphScope,
    /// What a filter needs in order to run on a sample: the statement's limits and its base IRI.
    pub control: &'a Arc<Control>,
    pub base: Option<&'a str>,
    /// Each triple pattern is taken to have this many times its rows. Tests on little data raise it from 1.
    pub inflation: f64,
}

/// What one unit of work costs, in roughly nanoseconds. A price also covers the usual error of the estimate that it
/// is multiplied with.
pub mod price {
    /// A row that a step of a join makes.
    pub const ROW: f64 = 2.5;
    /// Finding one row of a matrix.
    pub const LOOKUP: f64 = 3.0;
    /// Testing one entry of that row.
    pub const CANDIDATE: f64 = 1.0;
    /// A term of a scan, which tests the masks of many at once.
    pub const SCANNED: f64 = 0.2;
    /// Starting to intersect two rows.
    pub const INTERSECTION: f64 = 20.0;
    /// A row that a filter tests.
    pub const FILTERED: f64 = 20.0;
    /// A row that is grouped.
    pub const GROUPED: f64 = 10.0;
    /// A row that is sorted.
    pub const SORTED: f64 = 15.0;
    /// A row that is materialized and indexed.
    pub const INDEXED: f64 = 40.0;
    /// An input row of a semi-join that first follows only a few of its matches.
    pub const WIDENED: f64 = 40.0;
    /// A row that goes through an OPTIONAL, a BIND or an EXISTS.
    pub const APPLIED: f64 = 75.0;
    /// A pair of ends of a closure. Their number is far underestimated where the graph is well connected.
    pub const REACHED: f64 = 50.0;
    /// A term that a whole acyclic pattern is semi-joined with.
    pub const SEMI_JOINED: f64 = 500.0;
    /// Starting one run of a subquery.
    pub const SUBQUERY: f64 = 1250.0;
    /// A row for which a solution is searched under a filter that may refuse most.
    pub const SEARCHED: f64 = 2500.0;
    /// A row of a sample, in one estimate of the search for a join order.
    pub const SAMPLED: f64 = 500.0;
    /// Making a small table, bitmap or matrix.
    pub const STRUCTURE: f64 = 2000.0;
    /// Estimating the steps of a join again.
    pub const REESTIMATION: f64 = 5e4;
    /// Planning and starting a more elaborate plan, and the risk that it is the worse one.
    pub const ELABORATION: f64 = 2.5e5;
}

/// Whether to replace a plain plan of this cost by a more elaborate one of that cost.
pub fn pays(plain: f64, elaborate: f64) -> bool {
    plain > elaborate + price::ELABORATION
}

/// Whether it is cheaper to index a pattern's rows than to make them again for each of so many input rows.
pub fn repays_an_index(input_rows: f64) -> bool {
    input_rows * price::ROW > price::INDEXED
}

/// Whether so many rows may be held at once. More are streamed, in case only the first are needed.
pub fn may_materialize(rows: f64, limit: Option<u64>) -> bool {
    rows <= if limit.is_some() { 1e6 } else { 2e7 }
}

/// Estimates multiply, and must stay finite.
pub fn capped(rows: f64) -> f64 {
    rows.min(1e30)
}

/// What may be spent on a mask that shortens steps of this cost, where each row gives so many in the step that it
/// anticipates.
pub fn mask_budget(steps: f64, fan_out: f64) -> f64 {
    // A small share is worth a try even if nothing says that the mask prunes. The cap is there because one thread makes
    // the mask, perhaps for a plan that never runs.
    (steps * ((1.0 - fan_out) / 2.0).max(1.0 / 32.0)).min(1e6) - price::STRUCTURE
}
