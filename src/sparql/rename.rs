//! Visits every mention of a variable in the algebra, to give it another number.

use super::algebra::{Aggregate, Expression, Pattern, Slot, TriplePattern};
use crate::model::Variable;

pub struct Rename<'a>(pub &'a dyn Fn(Variable) -> Variable);

impl Rename<'_> {
    pub fn variable(&self, variable: &mut Variable) {
        *variable = self.0(*variable);
    }

    pub fn variables(&self, variables: &mut [Variable]) {
        variables.iter_mut().for_each(|variable| self.variable(variable));
    }

    pub fn slot(&self, slot: &mut Slot) {
        if let Slot::Variable(variable) = slot {
            self.variable(variable);
        }
    }

    pub fn triple(&self, TriplePattern { subject, predicate, object }: &mut TriplePattern) {
        [subject, predicate, object].into_iter().for_each(|slot| self.slot(slot));
    }

    pub fn pattern(&self, pattern: &mut Pattern) {
        match pattern {
            Pattern::Triple(triple) => self.triple(triple),
            Pattern::Path { subject, object, .. } => [subject, object].into_iter().for_each(|slot| self.slot(slot)),
            Pattern::Join(parts) | Pattern::Union(parts) => parts.iter_mut().for_each(|part| self.pattern(part)),
            Pattern::Optional { left, right, condition } => {
                self.pattern(left);
                self.pattern(right);
                self.expressions(condition);
            }
            Pattern::Minus { left, right } => [left, right].into_iter().for_each(|side| self.pattern(side)),
            Pattern::Filter { inner, condition } => {
                self.pattern(inner);
                self.expression(condition);
            }
            Pattern::Extend { inner, variable, expression } => {
                self.pattern(inner);
                self.variable(variable);
                self.expression(expression);
            }
            Pattern::Values { variables, .. } => self.variables(variables),
            Pattern::Graph { name, inner } => {
                self.slot(name);
                self.pattern(inner);
            }
            Pattern::Group { inner, keys, aggregates } => {
                self.pattern(inner);
                self.variables(keys);
                for (variable, aggregate) in aggregates {
                    self.variable(variable);
                    match aggregate {
                        Aggregate::CountRows => {}
                        Aggregate::CountDistinctRows(variables) => self.variables(variables),
                        Aggregate::Of { argument, .. } => self.expression(argument),
                    }
                }
            }
            Pattern::OrderBy { inner, keys } => {
                self.pattern(inner);
                self.expressions(keys.iter_mut().map(|key| &mut key.expression));
            }
            Pattern::Project { inner, variables } => {
                self.pattern(inner);
                self.variables(variables);
            }
            Pattern::Distinct(inner) | Pattern::Slice { inner, .. } => self.pattern(inner),
        }
    }

    pub fn expressions<'e>(&self, expressions: impl IntoIterator<Item = &'e mut Expression>) {
        expressions.into_iter().for_each(|expression| self.expression(expression));
    }

    pub fn expression(&self, expression: &mut Expression) {
        match expression {
            Expression::Variable(variable) | Expression::Bound(variable) => self.variable(variable),
            Expression::Exists(pattern) => self.pattern(pattern),
            _ => self.expressions(expression.operands_mut()),
        }
    }
}
