//! Plans a basic graph pattern. Both planners read the `query_graph`, and list the stages that `steps` turns into an
//! SM-join.

mod leaves;
mod moves;
mod paper;
mod query_graph;
mod reduce;
mod sample;
mod search;
mod steps;

use query_graph::QueryGraph;

use super::build::{Demand, Known};
use super::logical::Triple;
use super::{Operator, Planner, Variables};
use crate::base::Control;
use crate::store::Store;

/// The cost planner takes so many patterns at once: a set of their variables is the bits of a `u128`.
pub const MOST_PATTERNS: usize = 40;

/// A FILTER or MINUS, to be applied as soon as its variables are bound.
pub struct Filter {
    pub variables: Variables,
    /// The share of rows that is expected to pass.
    pub passing: f64,
}

/// The steps up to the next filters.
pub struct Run<'a> {
    pub join: Operator<'a>,
    pub rows: f64,
    pub binds: Variables,
    /// Positions in the list of filters.
    pub filters: Vec<usize>,
    /// The columns that those filters and all after them need.
    pub keep: Variables,
}

pub fn plan<'a>(
    store: &'a Store,
    control: &Control,
    planner: Planner,
    triples: &[Triple],
    filters: &[Filter],
    known: &Known,
    demand: &Demand,
) -> Vec<Run<'a>> {
    let patterns: Vec<_> =
        triples.iter().map(|triple| query_graph::Pattern::new(triple, store, known, demand)).collect();
    let stages = match planner {
        Planner::Paper => paper::order(store, &patterns, known, demand),
        Planner::Cost => search::order(QueryGraph::new(store, control, &patterns, filters, known, demand)),
    };
    steps::runs(stages, &patterns, filters, known, demand)
}
