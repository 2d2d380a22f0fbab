//! Builds a pipeline of physical operators, element by element. Every operator joins its input with its own pattern.

use super::{Optimization, Rule, agenda};
use crate::join::GraphScope;
use crate::model::Variable;
use crate::plan::bgp;
use crate::plan::cost::{CostModel, capped};
use crate::plan::logical::{Block, Closure, Element, Item, LogicalPlan, Output, Properties};
use crate::plan::physical::{Mode, Node, Operator, Source};
use crate::plan::query_graph::Join;
use crate::plan::requirements::{Bindings, Correlation, Duplicates, Requirements};
use crate::sparql::Expression;
use crate::store::{Batch, Operand};

/// A pipeline in the making.
pub struct Pipeline<'p> {
    pub(super) optimization: &'p Optimization<'p>,
    pub nodes: Vec<Node>,
    /// What the rows hold after the last node.
    pub bindings: Bindings,
}

impl<'p> std::ops::Deref for Pipeline<'p> {
    type Target = Optimization<'p>;

    fn deref(&self) -> &Self::Target {
        self.optimization
    }
}

/// The pipeline of a whole query.
pub fn pipeline_of(LogicalPlan { block, output }: LogicalPlan, optimization: &Optimization<'_>) -> (Vec<Node>, Output) {
    let of = |operands: &[Operand]| operands.iter().filter_map(|operand| operand.variable()).collect();
    let (block, variables, duplicates) = match &output {
        Output::Rows(variables) => (block, variables.iter().copied().collect(), Duplicates::Counted),
        Output::Boolean => (block.first_solution(), of(&[]), Duplicates::Ignored),
        Output::Construct(template) => (block, of(template.as_flattened()), Duplicates::Ignored),
        Output::Describe { resources, .. } => (block, of(resources), Duplicates::Ignored),
    };
    let (graph, correlation) = (optimization.context.default_graph.clone(), Correlation::default());
    let required = Requirements { variables, duplicates, limit: None, ranges: Vec::new(), graph, correlation };
    let mut pipeline = Pipeline { optimization, nodes: Vec::new(), bindings: Bindings::start() };
    pipeline.sequence(block.elements, &required);
    (pipeline.nodes, output)
}

impl Pipeline<'_> {
    /// An empty pipeline of the same query, for an input with these bindings.
    pub fn branch(&self, bindings: Bindings) -> Self {
        Self { optimization: self.optimization, nodes: Vec::new(), bindings }
    }

    /// Adds an operator that is expected to give so many rows.
    pub fn push(&mut self, mut operator: Operator, rows: f64) {
        for rule in self.rules() {
            if let Rule::Tune(tune) = rule {
                tune(&mut operator, self.bindings.rows);
            }
        }
        (self.bindings.rows, self.bindings.is_start) = (capped(rows), false);
        let id = self.optimization.nodes.replace(self.optimization.nodes.get() + 1);
        self.nodes.push(Node { id, operator, estimated_rows: self.bindings.rows });
    }

    /// The cost model for the graph in which patterns are matched.
    pub fn cost<'c>(&'c self, required: &'c Requirements) -> CostModel<'c> {
        self.cost.in_graph(&required.graph)
    }

    /// The estimated cardinality if this element comes next.
    pub fn rows_after(&self, element: &Element, required: &Requirements) -> f64 {
        self.bindings.rows * self.cost(required).fan_out([element], &self.bindings)
    }

    /// Plans the elements of a block, which see the rows so far as they would see those of earlier elements.
    pub fn sequence(&mut self, mut elements: Vec<Element>, required: &Requirements) {
        let mut required = std::borrow::Cow::Borrowed(required);
        for element in &elements {
            if let Item::Filter(_, Some(ranges)) = &element.item {
                required.to_mut().ranges.push(ranges.clone());
            }
        }
        for rule in self.optimization.rules() {
            if let Rule::Prune(prune) = rule {
                prune(&mut elements, self, &required);
            }
        }
        agenda::plan(elements, self, &required);
    }

    pub fn element(&mut self, element: impl Into<Element>, required: &Requirements) {
        self.elements(Block::of(element), required);
    }

    /// Plans one element, or triple patterns and then the selections that may run between their steps.
    pub fn elements(&mut self, mut next: Block, required: &Requirements) {
        let (properties, mut rules) = (next.properties.clone(), self.optimization.rules());
        if !rules.any(|rule| matches!(rule, Rule::Implement(plan) if plan(&mut next, self, required))) {
            match next.elements[0].item {
                Item::Triple(_) => self.triples(next.elements, required),
                _ => self.operator(next.elements.remove(0), required),
            }
        }
        self.bindings.join(&properties);
    }

    /// Plans an element with its plain operator.
    fn operator(&mut self, element: Element, required: &Requirements) {
        let is_a_leaf = element.item.blocks().next().is_none();
        let rows = if is_a_leaf { self.rows_after(&element, required) } else { 0.0 };
        let Element { item, properties } = element;
        match item {
            Item::Triple(_) => unreachable!("triple patterns are planned together"),
            Item::Closure(closure) => self.closure(closure, rows, required),
            Item::Values(values) => self.values(values, properties, rows, required),
            Item::Nested(block) => self.nested(block, required),
            Item::Union(branches) => self.union(branches, required),
            Item::Graph(name, block) => self.graph(name, block, required),
            Item::Modified(..) => self.modified(Element { item, properties }, required),
            Item::Optional(right, condition) => self.optional(right, condition, &properties, required),
            Item::Minus { right, shared } => self.minus(right, shared, required),
            Item::Exists { inner, negated } => self.exists(inner, Mode::Exists { negated }, required),
            Item::Mark(variable, inner) => self.exists(inner, Mode::Mark(variable), required),
            Item::Filter(condition, _) => self.push(Operator::Filter(condition), rows),
            Item::Bind(variable, expression) => self.push(Operator::Bind(variable, expression), rows),
            Item::Alias([a, b]) if self.bindings.certain.contains(a) => self.equal(a, b, false),
            Item::Alias([a, b]) => self.equal(b, a, false),
        }
    }

    fn triples(&mut self, mut elements: Vec<Element>, required: &Requirements) {
        let waiting = elements.split_off(elements.partition_point(|element| element.item.is_triple()));
        let (cost, input) = (self.cost(required), &self.bindings);
        let selection = |own: &Element| (own.properties.mentioned.clone(), cost.selectivity(own, &elements, input));
        let triple = |element: &Element| if let Item::Triple(triple) = element.item { Some(triple) } else { None };
        let strategy = |rule: &Rule| if let Rule::Join(strategy) = *rule { Some(strategy) } else { None };
        let (triples, selections) =
            (elements.iter().filter_map(triple).collect(), waiting.iter().map(selection).collect());
        let strategies: Vec<_> = self.rules().filter_map(strategy).collect();
        let mut waiting: Vec<_> = waiting.into_iter().map(Some).collect();
        for segment in bgp::plan(&Join { triples, selections, input, required }, self.planner, &strategies, &cost) {
            let last = segment.steps.last().expect("a segment has a step");
            let (rows, variables) = (self.cost.inflation * last.estimated_rows, last.keep.iter().copied().collect());
            self.push(Operator::Join(segment.steps, required.graph.clone()), rows);
            segment.binds.iter().for_each(|variable| self.bindings.bind(variable));
            self.bindings.in_graph = true;
            let required = Requirements { variables, ..required.clone() };
            segment.selections.iter().for_each(|&at| self.elements(Block::from_iter(waiting[at].take()), &required));
        }
    }

    fn values(&mut self, values: Batch, properties: Properties, rows: f64, required: &Requirements) {
        const SAMPLE: usize = 32;
        if values.len() > 1 {
            let spread: Vec<_> = (0..values.len() as u32).step_by(values.len().div_ceil(SAMPLE)).collect();
            self.bindings.sample = Some(values.gather_columns(&spread, |own| properties.certain.contains(own)).into());
        }
        self.apply(self.materialized(Source::Values(values), properties.possible), Mode::Join, rows, required);
    }

    fn closure(&mut self, mut closure: Box<Closure>, rows: f64, required: &Requirements) {
        let (ends, correlation) = ([closure.subject, closure.object], &required.correlation);
        let outer = ends.iter().filter_map(|end| end.variable()).filter(|&end| correlation.variables.contains(end));
        closure.anchors.extend(outer.map(|end| Operand::Variable(correlation.outer(end))));
        self.enter_graph(required);
        self.push(Operator::Closure { closure, graph: required.graph.clone(), sources: None }, rows);
    }

    fn graph(&mut self, name: Operand, block: Block, required: &Requirements) {
        let (mut inner, outside) = (required.clone(), std::mem::replace(&mut self.bindings.in_graph, false));
        match self.bindings.resolve(name) {
            Operand::Constant(id) => {
                if self.context.graphs().binary_search(&id).is_err() {
                    self.push(Operator::Union(Vec::new()), 0.0);
                }
                inner.graph = GraphScope::Merge([id].into());
                self.element(Item::Nested(block), &inner);
            }
            Operand::Variable(name) => {
                // Inside the block, the name is an ordinary variable, which GRAPH has not bound yet.
                let is_read = !block.is_bgp() && block.properties.mentioned.contains(name);
                let variable = if is_read { self.context.fresh() } else { name };
                let bound_before = is_read && self.bindings.certain.contains(name);
                if bound_before {
                    self.equal(name, variable, false);
                }
                inner.graph = GraphScope::Each { variable, among: self.context.named_graphs.clone() };
                inner.variables.extend([variable, name]);
                self.element(Item::Nested(block), &inner);
                self.enter_graph(&inner);
                if is_read && !bound_before {
                    self.equal(variable, name, false);
                }
            }
        }
        self.bindings.in_graph = outside;
    }

    /// Under `GRAPH ?g`, triple patterns bind `?g` themselves. Anything else that reads the data needs it bound first.
    pub fn enter_graph(&mut self, required: &Requirements) {
        if let GraphScope::Each { variable, among } = &required.graph
            && !self.bindings.in_graph
        {
            let graphs = if self.bindings.certain.contains(*variable) { 1 } else { self.context.graphs().len() };
            let rows = self.bindings.rows * graphs as f64;
            self.push(Operator::Graphs { variable: *variable, among: among.clone() }, rows);
            self.bindings.bind_graph(required);
        }
    }

    /// Binds `to` to the term of `from`, or `by_value` to every stored term that may equal it.
    pub fn equal(&mut self, from: Variable, to: Variable, by_value: bool) {
        if let (Operand::Constant(id), false) = (self.bindings.resolve(Operand::Variable(from)), by_value) {
            self.bindings.constants.push((to, id));
        }
        self.push(Operator::Equal { from, to, by_value }, self.bindings.rows);
        self.bindings.bind(to);
    }

    /// A variable that holds the value of an expression that is not volatile.
    pub fn column(&mut self, expression: &Expression) -> Variable {
        if let Expression::Variable(variable) = *expression { variable } else { self.compute(expression) }
    }

    /// As [`Self::column`], but the variable is always a new one.
    pub fn compute(&mut self, expression: &Expression) -> Variable {
        let variable = self.context.fresh();
        self.push(Operator::Bind(variable, expression.clone()), self.bindings.rows);
        self.bindings.possible.insert(variable);
        variable
    }
}
