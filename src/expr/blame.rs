//! Finds, for each row on which an expression fails, the part of it where the error starts.

use super::{Environment, Evaluator};
use crate::base::Error;
use crate::sparql::Expression;
use crate::store::{Batch, TermId};

/// Each part is evaluated on its own, so a larger expression is not taken apart.
const MOST_PARTS: usize = 200;

/// An expression with an evaluator for each of its parts.
pub struct Blame<'e> {
    expression: &'e Expression,
    evaluator: Evaluator,
    operands: Vec<Blame<'e>>,
}

#[derive(Clone, Copy)]
pub enum Cause<'b> {
    /// The expression has a value, or has none on purpose.
    None,
    /// This variable has no value.
    Unbound(&'b Expression),
    /// This part has failed on the values of its operands.
    Part(&'b Blame<'b>),
}

impl<'e> Blame<'e> {
    /// The expression must hold no EXISTS.
    pub fn new(expression: &'e Expression, environment: &Environment) -> Result<Self, Error> {
        let operands = expression.operands().take(if expression.size() > MOST_PARTS { 0 } else { MOST_PARTS });
        let operands = operands.map(|operand| Self::new(operand, environment)).collect::<Result<_, _>>()?;
        Ok(Self { expression, evaluator: Evaluator::new(expression, environment)?, operands })
    }

    pub fn expression(&self) -> &'e Expression {
        self.expression
    }

    /// Each operand with its value in the first row, if it has one. Of a very large expression, its variables.
    pub fn operands(&self, row: &Batch, environment: &Environment) -> Result<Vec<(&'e Expression, TermId)>, Error> {
        let value = |own: &Self| Ok((own.expression, own.evaluator.column(row, environment)?[0]));
        let mut all = self.operands.iter().map(value).collect::<Result<Vec<_>, Error>>()?;
        all.extend(self.hidden_variables(row, 0).take(1));
        all.retain(|(_, id)| id.is_bound());
        Ok(all)
    }

    /// The variables of an expression that has not been taken apart, with their values.
    fn hidden_variables(&self, batch: &Batch, row: usize) -> impl Iterator<Item = (&'e Expression, TermId)> {
        let parts = self.operands.is_empty().then(|| self.expression.subexpressions()).into_iter().flatten();
        parts.filter_map(move |part| match part {
            Expression::Variable(own) => Some((part, batch.column(*own).map_or(TermId::UNBOUND, |ids| ids[row]))),
            _ => None,
        })
    }

    pub fn causes<'b>(&'b self, batch: &Batch, environment: &Environment) -> Result<Vec<Cause<'b>>, Error> {
        Ok(self.trace(batch, environment)?.into_iter().map(|cause| cause.unwrap_or(Cause::None)).collect())
    }

    /// `None` for a row in which it has a value.
    fn trace<'b>(&'b self, batch: &Batch, environment: &Environment) -> Result<Vec<Option<Cause<'b>>>, Error> {
        let ids = self.evaluator.column(batch, environment)?;
        if !ids.contains(&TermId::UNBOUND) {
            return Ok(vec![None; batch.len()]);
        }
        let below = self.operands.iter().map(|own| own.trace(batch, environment)).collect::<Result<Vec<_>, _>>()?;
        let taken = match (self.expression, &self.operands[..]) {
            (Expression::If(_), [condition, ..]) => condition.evaluator.select(batch, environment)?,
            _ => Vec::new(),
        };
        let cause = |row: usize| match self.expression {
            _ if self.operands.is_empty() => match self.hidden_variables(batch, row).find(|own| !own.1.is_bound()) {
                Some((variable, _)) => Cause::Unbound(variable),
                None if matches!(self.expression, Expression::Coalesce(_)) => Cause::None,
                None => Cause::Part(self),
            },
            Expression::If(parts) if below[0][row].is_none() => {
                let branch = if taken.binary_search(&(row as u32)).is_ok() { 1 } else { 2 };
                match below[branch][row] {
                    // `IF(?ok, ?value, 1/0)` is a way to write "no value".
                    Some(Cause::Part(_)) if parts[branch].variables().is_empty() => Cause::None,
                    cause => cause.unwrap_or(Cause::Part(self)),
                }
            }
            Expression::If(_) => below[0][row].unwrap_or(Cause::None),
            // Only the last operand has nothing to fall back on.
            Expression::Coalesce(_) => below[below.len() - 1][row].unwrap_or(Cause::None),
            _ => {
                let causes = || below.iter().filter_map(|causes| causes[row]);
                let part = causes().find(|cause| matches!(cause, Cause::Part(_)));
                part.or_else(|| causes().next()).unwrap_or(Cause::Part(self))
            }
        };
        Ok(ids.iter().enumerate().map(|(row, id)| (!id.is_bound()).then(|| cause(row))).collect())
    }
}
