//! The plain operators for GROUP BY, ORDER BY, DISTINCT and LIMIT, of the query or of a subquery.

use super::Pipeline;
use crate::plan::logical::{Block, Element, Item, Modifier, Properties};
use crate::plan::physical::{Mode, Operator, Right};
use crate::plan::requirements::{Duplicates, Requirements};
use crate::sparql::Variables;

impl Pipeline<'_> {
    pub(super) fn modified(&mut self, subquery: Element, required: &Requirements) {
        if self.is_at_start(required) {
            self.modify(subquery, required);
        } else if self.must_run_for_each_row(&subquery.properties, required) {
            self.for_each_row(subquery, &Variables::default(), required);
        } else {
            self.hash_join(Block::of(subquery), required);
        }
    }

    /// Whether a subquery that comes next runs just once, with nothing before it.
    pub fn is_at_start(&self, required: &Requirements) -> bool {
        self.bindings.is_start && required.graph_variable().is_none()
    }

    /// Whether a subquery reads the outer row of an EXISTS, or has a row for each graph that it is evaluated in.
    pub fn must_run_for_each_row(&self, subquery: &Properties, required: &Requirements) -> bool {
        subquery.mentioned.meets(&required.correlation.variables)
            || required.graph_variable().is_some() && self.bindings.rows <= self.context.graphs().len().max(1) as f64
    }

    /// Runs a subquery for each row, with these of the row's variables bound.
    pub fn for_each_row(&mut self, subquery: Element, keys: &Variables, required: &Requirements) {
        self.enter_graph(required);
        let visible = keys.union(&subquery.properties.mentioned.intersection(&required.correlation.uncopied()));
        let mut inner = self.branch(self.bindings.only(&visible, required));
        let passed = inner.bindings.possible.clone();
        inner.bindings.rows = 1.0;
        inner.enter_scope(required);
        let columns = required.variables.union(&self.bindings.possible).intersection(&subquery.properties.possible);
        inner.modify(subquery, &required.for_input(columns, required.duplicates));
        let rows = self.bindings.rows * inner.bindings.rows;
        self.apply(Right::EachRow { passed, pipeline: inner.nodes }, Mode::Join, rows, required);
    }

    /// Plans the block and then its modifier, in a pipeline that gets one row and has no operator before them.
    fn modify(&mut self, subquery: Element, required: &Requirements) {
        let Item::Modified(block, modifier) = subquery.item else { unreachable!("a subquery has a modifier") };
        let inner = self.required_by(&modifier, required);
        if self.bindings.hidden_from(&block, &inner).is_empty() {
            self.sequence(block.elements, &inner);
        } else {
            self.element(Item::Nested(block), &inner);
        }
        self.push_modifier(modifier, inner.variables, &subquery.properties);
    }

    /// What a modifier that comes next requires of its input.
    pub fn required_by(&self, modifier: &Modifier, required: &Requirements) -> Requirements {
        let ignored = if self.bindings.is_start { Duplicates::Ignored } else { Duplicates::IgnoredInRun };
        let mut inner = required.for_input(modifier.reads(), Duplicates::Counted);
        if !matches!(modifier, Modifier::Group { .. } | Modifier::Distinct(_)) {
            inner.variables.add(&required.variables);
        }
        if let Modifier::Slice { offset, limit } = modifier {
            inner.limit = limit.map(|limit| limit.saturating_add(*offset));
        }
        inner.duplicates = match modifier {
            Modifier::Group { aggregates, .. } if aggregates.iter().all(|(_, own)| own.ignores_repeats()) => ignored,
            Modifier::Distinct(_) => ignored,
            Modifier::Sort { top: None, .. } => required.duplicates.min(ignored),
            _ if inner.limit == Some(1) => ignored,
            _ => Duplicates::Counted,
        };
        inner
    }

    pub fn push_modifier(&mut self, modifier: Modifier, columns: Variables, result: &Properties) {
        let rows = modifier.cardinality(self.bindings.rows);
        self.push(Operator::Modifier(modifier, columns), rows);
        // The variables that the modifier drops are unbound again.
        (self.bindings.certain, self.bindings.possible) = (result.certain.clone(), result.possible.clone());
        self.bindings.constants.retain(|&(variable, _)| result.certain.contains(variable));
    }
}
