//! Blocks to pipelines. Every operator joins its input with its own pattern, so bindings flow into whatever comes
//! later, wherever that keeps the meaning.
//!
//! A [`Demand`] passes down to say what is wanted of the rows, and [`Known`] passes along to say what they hold.

mod band;
mod distribute;
mod elements;
mod equality;
mod estimate;
mod gate;
mod leading;
mod modifiers;
mod nesting;
mod schedule;
mod selectivity;
mod split;
mod substitution;
mod superset;
mod top;
mod unread;
mod witness;

use std::rc::Rc;

pub use estimate::multiplies;
use substitution::Substitution;

use super::logical::{Block, Graphs, Item, Lowering, Restriction};
use super::{Modifier, Node, Operator, Output, Passing, Plan, Settings, Table, Variables};
use crate::join::{GraphScope, Meter};
use crate::model::Variable;
use crate::sparql::algebra::Expression;
use crate::store::TermId;
use crate::store::batch::Batch;

pub struct Builder<'a, 'q> {
    lowering: Lowering<'a, 'q>,
    graphs: Graphs,
    settings: Settings,
    passing: Passing<'q>,
    tables: Vec<Table<'a>>,
    expressions: Vec<Expression>,
    aliases: Vec<(Variable, Variable)>,
}

/// What the rest of the query wants of some rows, and where they are to be matched.
#[derive(Clone)]
pub struct Demand {
    pub variables: Variables,
    pub repeats: Repeats,
    /// About this many rows will do.
    pub limit: Option<u64>,
    /// Rows outside these are filtered out later.
    pub restrictions: Vec<Restriction>,
    pub graph: GraphScope,
    substituted: Substitution,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Repeats {
    /// How often a row occurs matters.
    Count,
    /// It does not matter within one run of the pipeline.
    IgnoredInRun,
    /// It does not matter, and the pipeline runs once. So a step may remember the rows that it has seen.
    Ignored,
}

/// What is known of the rows at some point of a pipeline.
#[derive(Clone, Default)]
pub struct Known {
    pub certain: Variables,
    pub possible: Variables,
    /// Estimated, over the whole query.
    pub rows: f64,
    /// The variables that have one term in all rows.
    pub constants: Vec<(Variable, TermId)>,
    /// Terms that some variables are known to take.
    pub sample: Option<Rc<Batch>>,
    /// Whether this is the one empty row that a query starts with.
    is_start: bool,
    /// Whether the variable of the enclosing GRAPH is known to name a graph.
    in_graph: bool,
}

/// A pipeline in the making.
pub struct Draft<'a> {
    pub nodes: Vec<Node<'a>>,
    pub known: Known,
}

impl<'a> Draft<'a> {
    fn start() -> Self {
        Self::from(Known { rows: 1.0, is_start: true, ..Known::default() })
    }

    pub fn push(&mut self, operator: Operator<'a>, rows: f64) {
        // Estimates multiply, and must stay finite.
        self.known.rows = rows.min(1e30);
        self.known.is_start = false;
        self.nodes.push(Node { operator, estimated_rows: self.known.rows, meter: Meter::default() });
    }
}

impl From<Known> for Draft<'_> {
    fn from(known: Known) -> Self {
        Self { nodes: Vec::new(), known }
    }
}

impl Demand {
    /// The variable that names the graph being matched.
    pub fn graph_variable(&self) -> Option<Variable> {
        match self.graph {
            GraphScope::Each { variable, .. } => Some(variable),
            _ => None,
        }
    }

    /// The variables that rows keep, wherever they go.
    fn carried(&self) -> impl Iterator<Item = Variable> {
        self.graph_variable().into_iter().chain(self.substituted.copies())
    }

    /// For rows that have another consumer, in the same graph.
    fn anew(&self, mut variables: Variables, repeats: Repeats) -> Self {
        variables.extend(self.carried());
        let (graph, substituted) = (self.graph.clone(), self.substituted.clone());
        Self { variables, repeats, limit: None, restrictions: Vec::new(), graph, substituted }
    }
}

impl<'a, 'q> Builder<'a, 'q> {
    pub fn new(lowering: Lowering<'a, 'q>, graphs: Graphs, settings: Settings, passing: Passing<'q>) -> Self {
        Self { lowering, graphs, settings, passing, tables: Vec::new(), expressions: Vec::new(), aliases: Vec::new() }
    }

    pub fn finish(mut self, mut block: Block, output: Output) -> Plan<'a> {
        let (variables, repeats) = match &output {
            Output::Rows(variables) => (variables.iter().copied().collect(), Repeats::Count),
            Output::Boolean => {
                block = first_solution(block);
                (Variables::default(), Repeats::Ignored)
            }
            Output::Construct(template) => {
                (template.as_flattened().iter().filter_map(|operand| operand.variable()).collect(), Repeats::Ignored)
            }
            Output::Describe { resources, .. } => {
                (resources.iter().filter_map(|operand| operand.variable()).collect(), Repeats::Ignored)
            }
        };
        let (graph, substituted) = (self.graphs.default.clone(), Substitution::default());
        let demand = Demand { variables, repeats, limit: None, restrictions: Vec::new(), graph, substituted };
        let mut draft = Draft::start();
        self.sequence(block.elements, &mut draft, &demand);
        let (tables, expressions, patterns) = (self.tables, self.expressions, self.lowering.patterns);
        Plan { pipeline: draft.nodes, output, tables, expressions, patterns, aliases: self.aliases }
    }

    fn expression(&mut self, expression: Expression) -> usize {
        self.expressions.push(expression);
        self.expressions.len() - 1
    }
}

fn first_solution(block: Block) -> Block {
    Block::from_iter([Item::Modified(block, Modifier::Slice { offset: 0, limit: Some(1) })])
}
