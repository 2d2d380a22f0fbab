//! The physical properties of planning. [`Requirements`] pass down a plan, and say what later operators need of some
//! rows. [`Bindings`] pass along a pipeline, and say what its rows hold so far.

use std::rc::Rc;

use super::logical::{Block, Element, IdRanges, Item, PlanContext, Properties};
use crate::join::GraphScope;
use crate::model::Variable;
use crate::sparql::Variables;
use crate::store::{Batch, Operand, TermId};

#[derive(Clone)]
pub struct Requirements {
    /// The columns that something later reads.
    pub variables: Variables,
    pub duplicates: Duplicates,
    /// About this many rows are enough.
    pub limit: Option<u64>,
    /// A later filter drops the rows outside these.
    pub ranges: Vec<IdRanges>,
    /// The graph in which patterns are matched.
    pub graph: GraphScope,
    pub correlation: Correlation,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Duplicates {
    /// How often a row occurs matters.
    Counted,
    /// It does not matter within one run of a pipeline that runs several times.
    IgnoredInRun,
    /// It does not matter, and the pipeline runs once. So a step may remember the rows that it has seen.
    Ignored,
}

#[derive(Clone, Default)]
pub struct Bindings {
    pub certain: Variables,
    pub possible: Variables,
    /// The estimated cardinality, summed over all runs of the pipeline.
    pub rows: f64,
    /// The variables that have one term in all rows.
    pub constants: Vec<(Variable, TermId)>,
    /// Some of the terms that VALUES gives its variables.
    pub sample: Option<Rc<Batch>>,
    /// Whether this is the one empty row that a query starts with.
    pub is_start: bool,
    /// Whether the variable of the enclosing GRAPH is already bound to the name of a graph.
    pub in_graph: bool,
}

/// The variables that an EXISTS takes from its outer row. They act as constants, so every scope inside sees them.
///
/// Where some outer rows leave such a variable unbound, a pattern inside may bind it, and inner scopes must not see
/// that binding. So the outer term is kept in a copy, from which each inner scope starts again.
#[derive(Clone, Default)]
pub struct Correlation {
    pub variables: Variables,
    /// Some of the variables, each with its copy.
    pub copied: Vec<(Variable, Variable)>,
}

impl Requirements {
    /// The variable that names the graph being matched.
    pub fn graph_variable(&self) -> Option<Variable> {
        if let GraphScope::Each { variable, .. } = self.graph { Some(variable) } else { None }
    }

    /// The variables that rows keep, wherever they go.
    fn carried(&self) -> impl Iterator<Item = Variable> {
        self.graph_variable().into_iter().chain(self.correlation.copies())
    }

    /// The requirements of another consumer in the same graph, such as a subquery's modifier.
    pub fn for_input(&self, mut variables: Variables, duplicates: Duplicates) -> Self {
        variables.extend(self.carried());
        let (graph, correlation) = (self.graph.clone(), self.correlation.clone());
        Self { variables, duplicates, limit: None, ranges: Vec::new(), graph, correlation }
    }

    /// The requirements on rows that have yet to pass through these elements.
    pub fn before<'e>(&self, elements: impl IntoIterator<Item = &'e Element>) -> Self {
        let Properties { mentioned, volatile, .. } = Properties::of_all(elements);
        let duplicates = if volatile { Duplicates::Counted } else { self.duplicates };
        Self { variables: self.variables.union(&mentioned), duplicates, ..self.clone() }
    }

    /// The part of the work for so many rows that a LIMIT lets run.
    pub fn share_of(&self, rows: f64) -> f64 {
        self.limit.map_or(1.0, |limit| (limit as f64 / rows).min(1.0))
    }
}

impl Bindings {
    pub fn start() -> Self {
        Self { rows: 1.0, is_start: true, ..Self::default() }
    }

    /// Notes that the variable of the enclosing GRAPH, if there is one, now names a graph in every row.
    pub fn bind_graph(&mut self, required: &Requirements) {
        self.in_graph = true;
        required.graph_variable().into_iter().for_each(|variable| self.bind(variable));
    }

    pub fn bind(&mut self, variable: Variable) {
        self.certain.insert(variable);
        self.possible.insert(variable);
    }

    pub fn join(&mut self, properties: &Properties) {
        self.certain.add(&properties.certain);
        self.possible.add(&properties.possible);
    }

    /// The operand, or the one term that it is known to be.
    pub fn resolve(&self, operand: Operand) -> Operand {
        let known = self.constants.iter().find(|(variable, _)| operand == Operand::Variable(*variable));
        known.map_or(operand, |&(_, id)| Operand::Constant(id))
    }

    /// The same rows with only these columns, and those that rows always carry.
    pub fn only(&self, visible: &Variables, required: &Requirements) -> Self {
        let mut visible = visible.clone();
        visible.extend(required.carried());
        Self {
            certain: self.certain.intersection(&visible),
            possible: self.possible.intersection(&visible),
            constants: self.constants.iter().copied().filter(|&(variable, _)| visible.contains(variable)).collect(),
            sample: self.sample.clone(),
            is_start: false,
            ..*self
        }
    }

    /// The variables whose bindings would change the meaning of the block, were they to flow into it.
    pub fn hidden_from(&self, block: &Block, required: &Requirements) -> Variables {
        block.nullable.intersection(&self.possible).without(&required.correlation.uncopied())
    }
}

impl Correlation {
    /// That of an EXISTS which is `passed` these variables, of which some are `certain`.
    pub fn within(&self, block: &Block, passed: &Variables, certain: &Variables, context: &PlanContext<'_>) -> Self {
        use Item::{Closure, Exists, Mark};
        let tells_outer_terms_apart = |element: &&Element| match &element.item {
            // A path of length zero matches any outer term, but otherwise only the nodes of the graph.
            Closure(closure) => closure.path.is_nullable(),
            Exists { .. } | Mark(..) => false,
            item => item.blocks().next().is_some(),
        };
        let in_scopes = Properties::of_all(block.elements.iter().filter(tells_outer_terms_apart)).mentioned;
        let nullable = passed.without(certain).intersection(&in_scopes);
        let copied: Vec<_> = nullable.iter().map(|variable| (variable, context.fresh())).collect();
        let mut variables = self.variables.union(passed);
        variables.extend(copied.iter().map(|&(_, copy)| copy));
        Self { variables, copied }
    }

    pub fn copies(&self) -> impl Iterator<Item = Variable> {
        self.copied.iter().map(|&(_, copy)| copy)
    }

    /// The variable that is bound just where the outer row binds this one.
    pub fn outer(&self, variable: Variable) -> Variable {
        self.copied.iter().find(|&&(original, _)| original == variable).map_or(variable, |&(_, copy)| copy)
    }

    /// The variables that can flow into any scope as they stand.
    pub fn uncopied(&self) -> Variables {
        self.variables.without(&self.copied.iter().map(|&(variable, _)| variable).collect())
    }
}
