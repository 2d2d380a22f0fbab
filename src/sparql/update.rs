//! An update request as the executor takes it: a list of operations.

use super::algebra::{Query, Slot, TriplePattern};
use crate::model::Term;

/// A graph by its name. `None` is the default graph.
pub type GraphName = Option<Term>;

#[derive(Clone, Debug)]
pub enum Operation {
    /// Every form of INSERT and DELETE. The templates are filled from each solution, or once if there is no `WHERE`.
    Modify {
        delete: Vec<QuadPattern>,
        /// A blank node here is a constant [`Term`], to be made anew for each solution.
        insert: Vec<QuadPattern>,
        /// A SELECT of the variables that the templates use.
        solutions: Option<Box<Query>>,
        /// Whether `solutions` reads all named graphs though it lists none: `WITH` replaces only the default graph.
        keeps_named_graphs: bool,
    },
    /// `source` is an IRI, or a path where it is relative and there is no base.
    Load { silent: bool, source: String, into: GraphName },
    /// CLEAR, or DROP, after which a named graph is no longer there even as an empty one.
    Clear { drop: bool, silent: bool, graphs: GraphSet },
    /// CREATE GRAPH.
    Create { silent: bool, graph: Term },
    /// ADD, COPY or MOVE.
    Transfer { silent: bool, kind: Transfer, from: GraphName, to: GraphName },
}

#[derive(Clone, Debug)]
pub struct QuadPattern {
    pub triple: TriplePattern,
    /// `None` is the default graph.
    pub graph: Option<Slot>,
}

#[derive(Clone, Debug)]
pub enum GraphSet {
    One(GraphName),
    Named,
    All,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transfer {
    Add,
    Copy,
    Move,
}
