//! Algebra to a plan.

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
