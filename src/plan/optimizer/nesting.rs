//! The plain operators for blocks inside blocks. An inner block either continues the pipeline, or runs on some
//! columns of its rows, or is computed once and materialized.

use super::Pipeline;
use crate::plan::cost::DEFAULT_SELECTIVITY;
use crate::plan::logical::{Block, Element, Item, Properties};
use crate::plan::physical::{Index, Mode, Operator, Right, Source};
use crate::plan::requirements::{Bindings, Duplicates, Requirements};
use crate::sparql::{Expression, Variables};

impl Pipeline<'_> {
    pub fn apply(&mut self, right: Right, mode: Mode, rows: f64, required: &Requirements) {
        self.push(Operator::Apply { right: right.into(), mode, keep: required.variables.clone() }, rows);
    }

    pub(super) fn nested(&mut self, block: Block, required: &Requirements) {
        if self.bindings.is_start || block.properties.mentioned.meets(&required.correlation.variables) {
            self.correlated_join(block, required);
        } else {
            self.hash_join(block, required);
        }
    }

    /// Joins the rows with a block into which their bindings flow, as far as that keeps its meaning.
    pub fn correlated_join(&mut self, block: Block, required: &Requirements) {
        let hidden = self.bindings.hidden_from(&block, required);
        if hidden.is_empty() {
            return self.sequence(block.elements, required);
        }
        self.enter_graph(required);
        let inner = required.for_input(required.variables.union(&hidden), required.duplicates);
        let (right, rows) = self.batchwise(block.elements, &block.properties.mentioned.without(&hidden), inner);
        self.apply(right, Mode::Join, rows, required);
    }

    /// Joins the rows with a block that is computed once, and sees nothing of them.
    pub fn hash_join(&mut self, block: Block, required: &Requirements) {
        self.indexed_join(block, None, required);
    }

    /// As [`Self::hash_join`], with another index than a hash table if one is given.
    pub fn indexed_join(&mut self, block: Block, index: Option<Index>, required: &Requirements) {
        let properties = block.properties.clone();
        let columns = required.variables.union(&self.bindings.possible).intersection(&properties.possible);
        let inner =
            Requirements { ranges: required.ranges.clone(), ..required.for_input(columns, required.duplicates) };
        let (mut right, size) = self.materialize(block, &inner);
        if let (Right::Materialized { index: own, .. }, Some(index)) = (&mut right, index) {
            *own = index;
        }
        let fan_out = if properties.possible.meets(&self.bindings.possible) { size.min(1.0) } else { size };
        self.apply(right, Mode::Join, self.bindings.rows * fan_out, required);
        self.bindings.join(&properties);
        self.bindings.bind_graph(required);
    }

    pub(super) fn union(&mut self, branches: Vec<Block>, required: &Requirements) {
        let mut rows = 0.0;
        let plan = |block| {
            let mut branch = self.branch(self.bindings.clone());
            branch.element(Item::Nested(block), required);
            branch.enter_graph(required);
            rows += branch.bindings.rows;
            branch.nodes
        };
        let union = Operator::Union(branches.into_iter().map(plan).collect());
        self.push(union, rows);
        self.bindings.bind_graph(required);
    }

    pub(super) fn optional(&mut self, right: Block, condition: Block, both: &Properties, required: &Requirements) {
        self.enter_graph(required);
        let right = (!right.elements.is_empty()).then(|| Item::Nested(right).into());
        let inner = required.for_input(required.variables.clone(), required.duplicates);
        let (right, rows) =
            self.batchwise(right.into_iter().chain(condition.elements).collect(), &both.mentioned, inner);
        self.apply(right, Mode::Optional, rows.max(self.bindings.rows), required);
    }

    pub(super) fn minus(&mut self, block: Block, shared: Option<Variables>, required: &Requirements) {
        if shared.as_ref().is_some_and(Variables::is_empty) {
            return;
        }
        self.enter_graph(required);
        let Properties { possible, mentioned, .. } = block.properties.clone();
        let compared =
            if shared.is_some() { possible.intersection(&self.bindings.possible) } else { Variables::default() };
        let inner = required.for_input(compared, Duplicates::Ignored);
        let (right, _) = if shared.is_none() {
            self.batchwise(vec![Item::Nested(block).into()], &mentioned, inner)
        } else if mentioned.meets(&required.correlation.variables) {
            self.batchwise(block.elements, &required.correlation.uncopied(), inner)
        } else {
            self.materialize(block, &inner)
        };
        self.apply(right, Mode::Minus { shared }, self.bindings.rows * DEFAULT_SELECTIVITY, required);
    }

    pub(super) fn exists(&mut self, block: Block, mode: Mode, required: &Requirements) {
        self.enter_graph(required);
        let passed = block.properties.mentioned.intersection(&self.bindings.possible);
        let inner = |required: &Requirements| required.for_input(Variables::default(), Duplicates::Ignored);
        let (right, _) = if passed.is_empty() && required.graph_variable().is_none() && !block.properties.volatile {
            self.materialize(block.first_solution(), &inner(required))
        } else {
            let correlation = required.correlation.within(&block, &passed, &self.bindings.certain, &self.context);
            self.batchwise(block.elements, &passed, inner(&Requirements { correlation, ..required.clone() }))
        };
        let selectivity = if matches!(mode, Mode::Mark(_)) { 1.0 } else { DEFAULT_SELECTIVITY };
        self.apply(right, mode, self.bindings.rows * selectivity, required);
    }

    /// A right side that sees only the `visible` columns of the rows, and its estimated cardinality.
    pub fn batchwise(&self, elements: Vec<Element>, visible: &Variables, mut required: Requirements) -> (Right, f64) {
        let (row, mut inner) = (self.context.fresh(), self.branch(self.bindings.only(visible, &required)));
        let passed = inner.bindings.possible.clone();
        // A certain variable that is passed in need not come back, since the outer row has it.
        required.variables = required.variables.without(&inner.bindings.certain).with(row);
        required.variables.extend(required.graph_variable());
        required.duplicates = required.duplicates.min(Duplicates::IgnoredInRun);
        inner.bindings.bind(row);
        inner.enter_scope(&required);
        inner.sequence(elements, &required);
        (Right::Batchwise { passed, row, widens: false, pipeline: inner.nodes }, inner.bindings.rows)
    }

    /// A right side that is computed once, and its estimated cardinality.
    fn materialize(&self, block: Block, required: &Requirements) -> (Right, f64) {
        let variables = required.variables.without(&required.correlation.copies().collect());
        let required = Requirements { variables, correlation: Default::default(), ..required.clone() };
        let mut inner = self.branch(Bindings::start());
        inner.sequence(block.elements, &required);
        inner.enter_graph(&required);
        let size = if required.variables.is_empty() { 1.0 } else { inner.bindings.rows };
        (self.materialized(Source::Pipeline(inner.nodes), required.variables), size)
    }

    pub(super) fn materialized(&self, source: Source, columns: Variables) -> Right {
        Right::Materialized { source, index: Index::Hash(columns.intersection(&self.bindings.possible)), columns }
    }

    /// Begins a scope within EXISTS. The outermost copies the correlated variables, and the others restore them.
    pub(super) fn enter_scope(&mut self, required: &Requirements) {
        for &(original, copy) in &required.correlation.copied {
            let (from, to) = if self.bindings.possible.contains(copy) { (copy, original) } else { (original, copy) };
            if !self.bindings.possible.contains(to) {
                self.element(Item::Bind(to, Expression::Variable(from)), required);
            }
        }
    }
}
