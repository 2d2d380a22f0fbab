//! What is asked of an expression or a pattern: its parts, its variables and its size.
//!
//! The pattern of an EXISTS is no operand, so no method of an expression looks into it. The algebra can be thousands of
//! levels deep, so nothing here recurses.

use super::Variables;
use super::algebra::{Aggregate, Expression, Function, Pattern};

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

    /// The operands of its outermost `&&`s, from left to right.
    pub fn conjuncts(&self) -> Vec<&Self> {
        let (mut conjuncts, mut pending) = (Vec::new(), vec![self]);
        while let Some(next) = pending.pop() {
            match next {
                Self::And(operands) => pending.extend(operands.iter().rev()),
                _ => conjuncts.push(next),
            }
        }
        conjuncts
    }
}

impl Pattern {
    /// The patterns directly inside it.
    pub fn parts(&self) -> Vec<&Self> {
        use Pattern::*;
        match self {
            Triple(_) | Path { .. } | Values { .. } => Vec::new(),
            Join(parts) | Union(parts) => parts.iter().collect(),
            Optional { left, right, .. } | Minus { left, right } => vec![left, right],
            Filter { inner, .. } | Extend { inner, .. } | Graph { inner, .. } | Group { inner, .. } => vec![inner],
            OrderBy { inner, .. } | Project { inner, .. } | Distinct(inner) | Slice { inner, .. } => vec![inner],
        }
    }

    /// The expressions of its outermost operator.
    fn expressions(&self) -> Vec<&Expression> {
        match self {
            Self::Optional { condition, .. } => condition.iter().collect(),
            Self::Filter { condition: expression, .. } | Self::Extend { expression, .. } => vec![expression],
            Self::Group { aggregates, .. } => aggregates.iter().filter_map(|(_, own)| own.argument()).collect(),
            Self::OrderBy { keys, .. } => keys.iter().map(|key| &key.expression).collect(),
            _ => Vec::new(),
        }
    }

    /// The pattern itself and those within it at every depth, under EXISTS too, in no promised order.
    pub fn subpatterns(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(next.parts());
            let operands = next.expressions().into_iter().flat_map(Expression::subexpressions);
            pending
                .extend(operands.filter_map(|own| if let Expression::Exists(own) = own { Some(&**own) } else { None }));
            Some(next)
        })
    }

    /// Every expression within it, and their operands at every depth.
    pub fn all_expressions(&self) -> impl Iterator<Item = &Expression> {
        self.subpatterns().flat_map(Self::expressions).flat_map(Expression::subexpressions)
    }

    /// The variables under BOUND, or under a COALESCE that has an operand to fall back on. The query expects that they
    /// may have no value.
    pub fn tested_for_a_value(&self) -> Variables {
        let mut tested = Variables::default();
        for expression in self.all_expressions() {
            match expression {
                Expression::Bound(variable) => tested.insert(*variable),
                Expression::Coalesce(all) => all.iter().rev().skip(1).for_each(|own| tested.add(&own.variables())),
                _ => {}
            }
        }
        tested
    }
}

impl Aggregate {
    pub fn argument(&self) -> Option<&Expression> {
        if let Self::Of { argument, .. } = self { Some(argument) } else { None }
    }
}
