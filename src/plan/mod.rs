//! Algebra to a plan.
//!
//! `logical` turns the algebra into blocks, which are flat lists of elements, and `rewrites` simplifies each. `build`
//! orders the elements of a block and gives each an operator of the `physical` plan. Runs of triple patterns go to
//! `bgp`, where the two planners are.

mod bgp;
mod build;
mod logical;
mod physical;
mod rewrites;
#[cfg(test)]
mod tests;
mod variables;

pub use physical::{
    Band, Bound, Closure, Leading, Limit, Mode, Modifier, Narrowing, Node, Operator, Output, Place, Plan, Right, Route,
    Table, TableSource, TextLink, has_order,
};
pub use rewrites::equal_values;
pub use variables::Variables;

use crate::base::Error;
use crate::sparql::algebra::{DatasetClause, Expression, Form, Pattern};
use crate::store::batch::Batch;
use crate::store::{QueryTerms, Store};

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

#[derive(Clone, Copy)]
pub struct Settings {
    pub planner: Planner,
    pub union_graph: bool,
    /// Without it, elements run as they are written, and no binding flows into a nested group.
    pub rewrite: bool,
    /// Each triple pattern is taken to have this many times its rows.
    pub inflation: f64,
}

/// The parts of a query that decide its plan.
pub struct Request<'q> {
    pub form: &'q Form,
    pub pattern: Pattern,
    pub dataset: Option<&'q DatasetClause>,
    /// How many variables the query has. The planner numbers its own from here on.
    pub variables: usize,
    pub passing: Passing<'q>,
}

/// Counts the rows for which an expression is true.
pub type Passing<'q> = &'q dyn Fn(&Expression, &Batch) -> Result<usize, Error>;

pub fn plan<'a>(
    request: Request<'_>,
    store: &'a Store,
    terms: &QueryTerms,
    settings: Settings,
) -> Result<Plan<'a>, Error> {
    let mut lowering = logical::Lowering::new(store, terms, request.variables, settings);
    let graphs = lowering.graphs(request.dataset, settings.union_graph)?;
    let (block, output) = lowering.query(request.pattern, request.form, &graphs)?;
    Ok(build::Builder::new(lowering, graphs, settings, request.passing).finish(block, output))
}
