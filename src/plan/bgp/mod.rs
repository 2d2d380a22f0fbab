//! Plans a basic graph pattern. Both planners read the `query_graph`, and list the stages that `steps` turns into an
//! SM-join.

mod leaves;
mod moves;
mod paper;
mod query_graph;
mod sample;
mod search;
mod steps;

use query_graph::QueryGraph;

use super::build::{Demand, Draft};
use super::logical::Triple;
use super::{Planner, Variables};
use crate::store::Store;

/// The cost planner takes so many patterns at once: a set of their variables is the bits of a `u128`.
pub const MOST_PATTERNS: usize = 40;

/// A filter to apply as soon as its variables are bound.
pub struct Filter {
    pub expression: usize,
    pub variables: Variables,
    /// The share of rows that is expected to pass.
    pub passing: f64,
}

pub fn plan<'a>(
    store: &'a Store,
    planner: Planner,
    triples: &[Triple],
    filters: Vec<Filter>,
    draft: &mut Draft<'a>,
    demand: &Demand,
) {
    let patterns: Vec<_> =
        triples.iter().map(|triple| query_graph::Pattern::new(triple, store, &draft.known, demand)).collect();
    let stages = match planner {
        Planner::Paper => paper::order(store, &patterns, &draft.known, demand),
        Planner::Cost => search::order(&QueryGraph::new(store, &patterns, &filters, &draft.known, demand)),
    };
    steps::emit(stages, &patterns, filters, draft, demand);
}
