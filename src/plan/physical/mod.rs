//! The physical plan: pipelines of operators, each of which takes the rows of the one before.
//!
//! A plan is plain data. It names matrices by their predicate and holds no state of a run, so it can be kept and run
//! again, by many threads at once, on the store that it was made for.

mod equal_values;
mod steps;

use std::sync::Arc;

pub use equal_values::equal_values;
pub use steps::{Branch, JoinStep, Lookup, Mask, Matrices, MatrixId, StepOperation};

use super::logical::{Closure, Doubts, Modifier, Output, TextPosition};
use crate::base::with_stack;
use crate::join::GraphScope;
use crate::model::{Term, Variable};
use crate::sparql::{Comparison, Expression, TriplePattern, Variables};
use crate::store::{Batch, End, TermId};

pub struct Plan {
    pub pipeline: Vec<Node>,
    pub output: Output,
    /// Every [`Node::id`] is less than this.
    pub nodes: usize,
    /// The query's terms that the store lacks. Their ids follow the store's, in this order.
    pub constants: Vec<Term>,
    /// The IRI that the function `IRI` resolves against.
    pub base: Option<String>,
    /// The query's triple patterns, the names of its variables and its prefixes, for display.
    pub patterns: Vec<TriplePattern>,
    pub variables: Vec<String>,
    pub prefixes: Vec<(String, String)>,
    /// The parser's remarks on the query, and the planner's.
    pub remarks: Vec<String>,
    pub doubts: Doubts,
}

pub struct Node {
    /// A run keeps the node's state under this number.
    pub id: usize,
    pub operator: Operator,
    pub estimated_rows: f64,
}

pub enum Operator {
    /// An SM-join.
    Join(Vec<JoinStep>, GraphScope),
    /// With `sources`, all rows bind that end, and only the set of terms that they reach together is wanted.
    Closure { closure: Box<Closure>, graph: GraphScope, sources: Option<End> },
    /// Keeps the rows for which the condition is true.
    Filter(Expression),
    /// Binds the variable to the value of the expression.
    Bind(Variable, Expression),
    /// Binds `to` to the term of `from`, or `by_value` to every stored term that may equal it.
    Equal { from: Variable, to: Variable, by_value: bool },
    /// Binds the variable to each named graph, or where it is bound, keeps the rows in which it names one.
    Graphs { variable: Variable, among: Option<Arc<[TermId]>> },
    /// Runs each branch on all the rows.
    Union(Vec<Vec<Node>>),
    /// Pairs each row with the compatible rows of `right`, and passes on the columns to `keep`.
    Apply { right: Box<Right>, mode: Mode, keep: Variables },
    /// Starts its pipeline.
    TopK(Box<TopK>),
    /// Collects all rows and passes them on in long batches, for an operator whose cost is for each batch.
    Buffer,
    /// Takes all that comes before it in its pipeline as one whole. A sort keeps these columns, and breaks ties by them.
    Modifier(Modifier, Variables),
}

/// Gives the `top` solutions of a pattern by its `keys`, and perhaps more.
pub struct TopK {
    pub keys: Vec<(Variable, bool)>,
    pub top: u64,
    /// Set if only the solutions that differ in these variables count.
    pub distinct: Option<Vec<Variable>>,
    pub columns: Variables,
    /// The first few keys. After all keys come the first columns that break ties.
    pub first_keys: Vec<Variable>,
    /// Lists every row of terms that the first keys may take.
    pub terms: Vec<Node>,
    /// Finds the solutions for some of those terms.
    pub for_terms: Vec<Node>,
    /// Finds all solutions, should the first terms have too few. `None` if every term is known to have some.
    pub fallback: Option<Vec<Node>>,
}

pub enum Right {
    /// Is computed once, before its pipeline starts, and then looked up.
    Materialized { source: Source, columns: Variables, index: Index },
    /// Runs on the `passed` columns of a whole batch, and carries the number of each row along in `row`. If it
    /// `widens`, it first follows only a few matches of each row.
    Batchwise { passed: Variables, row: Variable, widens: bool, pipeline: Vec<Node> },
    /// Runs on the `passed` columns of one row at a time, because it has modifiers.
    EachRow { passed: Variables, pipeline: Vec<Node> },
}

pub enum Source {
    Values(Batch),
    Pipeline(Vec<Node>),
}

/// How a row finds its partners among materialized rows. Ranges and texts come from filters that still run later, so
/// they may find too many.
pub enum Index {
    /// By the columns that both sides may bind.
    Hash(Variables),
    /// By the value of the key.
    Range { key: Variable, bounds: Vec<Bound> },
    /// By the text of the key.
    Text { key: Variable, probe: TextProbe },
}

/// The key's text lies in that of the row's `variable`, or if the key is not the part, the other way round.
#[derive(Clone, Copy)]
pub struct TextProbe {
    pub variable: Variable,
    pub key_is_part: bool,
    pub position: TextPosition,
}

/// How the key must compare with a value of the row that looks it up.
pub struct Bound {
    pub comparison: Comparison,
    pub limit: Limit,
}

pub enum Limit {
    Term(Variable),
    /// Each addend comes with whether it is subtracted. The bound holds only for numbers, and only up to rounding.
    Sum(Vec<(Variable, bool)>),
}

pub enum Mode {
    /// Gives the pairs.
    Join,
    /// Gives the pairs, and the rows that have no partner.
    Optional,
    /// Keeps the rows that have a partner, or those that have none.
    Exists { negated: bool },
    /// Binds the variable to whether the row has a partner.
    Mark(Variable),
    /// Drops the rows that have a partner. With `shared`, a partner must agree on one of those variables.
    Minus { shared: Option<Variables> },
}

impl Right {
    pub fn pipeline(&self) -> &[Node] {
        match self {
            Self::Materialized { source: Source::Values(_), .. } => &[],
            Self::Materialized { source: Source::Pipeline(pipeline), .. } => pipeline,
            Self::Batchwise { pipeline, .. } | Self::EachRow { pipeline, .. } => pipeline,
        }
    }
}

/// Visits the nodes of a pipeline, and those within them.
pub fn visit<'p>(pipeline: &'p [Node], visitor: &mut impl FnMut(&'p Node)) {
    for node in pipeline {
        visitor(node);
        let mut within = |nodes: &'p [Node]| with_stack(|| visit(nodes, visitor));
        match &node.operator {
            Operator::Union(branches) => branches.iter().for_each(|branch| within(branch)),
            Operator::Apply { right, .. } => within(right.pipeline()),
            Operator::TopK(top) => top.fallback.iter().chain([&top.terms, &top.for_terms]).for_each(|own| within(own)),
            _ => {}
        }
    }
}

/// Whether the rows of a pipeline are sorted, or are a page that should be the same in every run.
pub fn has_order(pipeline: &[Node]) -> bool {
    use Modifier::{Slice, Sort};
    pipeline.iter().any(|node| matches!(node.operator, Operator::Modifier(Sort { .. } | Slice { .. }, _)))
}

impl Operator {
    pub fn expression(&self) -> Option<&Expression> {
        if let Self::Filter(expression) | Self::Bind(_, expression) = self { Some(expression) } else { None }
    }
}
