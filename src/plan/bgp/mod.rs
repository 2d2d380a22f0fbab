//! Orders the triple patterns of a basic graph pattern into the steps of an SM-join, by either planner.

mod leaves;
mod moves;
mod paper;
mod search;
mod steps;

pub use moves::{Move, Subplan};
pub use search::CostedMove;
pub use steps::{Segment, StepOutput};

use super::cost::CostModel;

use super::physical::{Matrices, StepOperation};
use super::query_graph::{Join, Pattern, QueryGraph};

/// How the patterns of a join are ordered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Planner {
    /// The order with the smallest estimated sum of intermediate results.
    #[default]
    Cost,
    /// Algorithm 1 of the gSMat paper: the smallest matrix first, then the smallest that is connected.
    Paper,
}

/// A strategy that acts within one join.
#[derive(Clone, Copy)]
pub enum JoinStrategy {
    /// Gives the vertices that the search may leave out.
    Leaves(fn(&QueryGraph<'_, '_>) -> u128),
    /// Gives the subplan after counting a vertex in place of listing it, if that is allowed.
    Count(fn(&QueryGraph<'_, '_>, usize, Subplan) -> Option<Subplan>),
    /// Narrows masks for an order that has been found, of which this share runs. Returns whether it has.
    Reduce(fn(&mut QueryGraph<'_, '_>, &[CostedMove], f64) -> bool),
    /// Gives a further step to follow one.
    Follow(fn(&StepOutput<'_, '_>) -> Option<StepOperation>),
}

pub fn plan(join: &Join<'_>, planner: Planner, strategies: &[JoinStrategy], cost: &CostModel<'_>) -> Vec<Segment> {
    let matrices = Matrices { store: cost.store, graph: cost.graph };
    let patterns: Vec<_> = join.triples.iter().map(|triple| Pattern::new(triple, matrices, join)).collect();
    let steps = match planner {
        Planner::Paper => paper::order(&patterns, join, cost),
        Planner::Cost => search::order(QueryGraph::new(join, &patterns, matrices, cost.control), strategies),
    };
    steps::segments(steps, &patterns, join, strategies)
}
