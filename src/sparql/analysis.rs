//! What the planner and the evaluator ask of an expression: its operands, its variables and its size.
//!
//! The pattern of an EXISTS is no operand, so nothing here looks into it. An expression can be thousands of levels
//! deep, so nothing here recurses either.

use super::Variables;
use super::algebra::{Expression, Function};

/// One body for shared and for mutable references.
macro_rules! operands {
    ($expression:expr, $iter:ident, $borrow:ident) => {{
        use Expression::*;
        let (first, second, rest) = match $expression {
            Constant(_) | Variable(_) | Bound(_) | Exists(_) => (None, None, Default::default()),
            Not(a) | UnaryPlus(a) | UnaryMinus(a) => (Some(a), None, Default::default()),
            Compare(_, a, b) | SameTerm(a, b) | Arithmetic(_, a, b) => (Some(a), Some(b), Default::default()),
            In(a, list) => (Some(a), None, list.$iter()),
            Or(list) | And(list) | Coalesce(list) | Call(_, list) => (None, None, list.$iter()),
            If(parts) => (None, None, parts.$iter()),
        };
        first.into_iter().chain(second).map(|operand| operand.$borrow()).chain(rest)
    }};
}

impl Expression {
    /// The direct operands, from left to right.
    pub fn operands(&self) -> impl Iterator<Item = &Self> {
        operands!(self, iter, as_ref)
    }

    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Self> {
        operands!(self, iter_mut, as_mut)
    }

    /// The expression itself and its operands at every depth, in no promised order.
    pub fn subexpressions(&self) -> impl Iterator<Item = &Self> {
        let (mut whole, mut pending) = (Some(self), Vec::new());
        std::iter::from_fn(move || {
            let next = whole.take().or_else(|| pending.pop())?;
            pending.extend(next.operands());
            Some(next)
        })
    }

    /// The variables whose values it reads, or of which it asks whether they are bound.
    pub fn variables(&self) -> Variables {
        let variable = |part: &Self| match part {
            Self::Variable(variable) | Self::Bound(variable) => Some(*variable),
            _ => None,
        };
        self.subexpressions().filter_map(variable).collect()
    }

    /// Whether two evaluations on the same solution can differ.
    pub fn is_volatile(&self) -> bool {
        use Function::{BNode, Rand, StrUuid, Uuid};
        self.subexpressions().any(|part| matches!(part, Self::Call(Rand | Uuid | StrUuid | BNode, _)))
    }

    /// The number of its operators, variables and constants.
    pub fn size(&self) -> usize {
        self.subexpressions().count()
    }
}
