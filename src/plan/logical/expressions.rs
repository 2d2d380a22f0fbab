//! What the planner needs of expressions: the variables that they read, and their EXISTS as elements of their own.

use super::{Block, Facts, Item, Lowering};
use crate::base::Error;
use crate::model::vocabulary::XSD_BOOLEAN;
use crate::model::{TermRef, Variable};
use crate::sparql::algebra::{Comparison, Expression, Function, Pattern};

/// The operands of an expression, for shared or for mutable references.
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

pub fn variables_of(expression: &Expression) -> Facts {
    let (mut facts, mut open) = (Facts::default(), vec![expression]);
    while let Some(expression) = open.pop() {
        match expression {
            Expression::Variable(variable) | Expression::Bound(variable) => facts.mentioned.insert(*variable),
            Expression::Call(Function::Rand | Function::Uuid | Function::StrUuid | Function::BNode, _) => {
                facts.volatile = true;
            }
            _ => {}
        }
        open.extend(operands!(expression, iter, as_ref));
    }
    facts
}

pub fn size_of_expression(expression: &Expression) -> usize {
    let (mut size, mut open) = (0, vec![expression]);
    while let Some(expression) = open.pop() {
        size += 1;
        open.extend(operands!(expression, iter, as_ref));
    }
    size
}

/// The expression with a value in place of a variable. `None` if it asks whether that is bound, or `affords` no more.
pub fn substituted(
    mut whole: Expression,
    variable: Variable,
    value: &Expression,
    affords: impl Fn() -> bool,
) -> Option<Expression> {
    let mut open = vec![&mut whole];
    while let Some(expression) = open.pop() {
        match expression {
            Expression::Variable(own) if *own == variable => *expression = affords().then(|| value.clone())?,
            Expression::Bound(own) if *own == variable => return None,
            _ => open.extend(operands!(expression, iter_mut, as_mut)),
        }
    }
    Some(whole)
}

/// Tests that all pass just where the condition does, in their order.
pub fn conjuncts(condition: Expression, simplifies: bool) -> impl Iterator<Item = Expression> {
    let mut open = vec![condition];
    std::iter::from_fn(move || {
        loop {
            match if simplifies { plainest(open.pop()?) } else { open.pop()? } {
                Expression::And(parts) => open.extend(parts.into_iter().rev()),
                test => return Some(test),
            }
        }
    })
}

/// The same test, in the form in which the planner knows conjuncts and comparisons.
fn plainest(mut condition: Expression) -> Expression {
    use Expression::{And, Coalesce, Compare, Constant, If, In, Not, Or};
    const MOST_COMPARED: usize = 8;
    let no = TermRef::typed("false", XSD_BOOLEAN);
    let is_false = |value: &Expression| matches!(value, Constant(term) if TermRef::from(term) == no);
    loop {
        condition = match condition {
            Not(inner) => match *inner {
                Not(test) => *test,
                Or(tests) => And(tests.into_iter().map(|test| Not(test.into())).collect()),
                other => return Not(other.into()),
            },
            In(needle, list)
                if matches!(*needle, Expression::Variable(_))
                    && list.len() <= MOST_COMPARED
                    && list.iter().any(|item| !matches!(item, Constant(_))) =>
            {
                Or(list.into_iter().map(|item| Compare(Comparison::Equal, needle.clone(), item.into())).collect())
            }
            // To a filter, an error is as good as false.
            If(parts) if is_false(&parts[2]) => And((*parts).into_iter().take(2).collect()),
            Coalesce(mut tests) if tests.len() == 2 && is_false(&tests[1]) => tests.remove(0),
            Or(mut tests) if tests.len() == 1 => tests.remove(0),
            other => return other,
        }
    }
}

impl Lowering<'_, '_> {
    /// Adds a filter, as one element for each of its conjuncts so that each can run as early as it may.
    pub(super) fn filter(&mut self, condition: Expression, block: &mut Block) -> Result<(), Error> {
        for conjunct in conjuncts(condition, self.settings.rewrite) {
            let (test, negated) = match conjunct {
                Expression::Not(inner) if matches!(*inner, Expression::Exists(_)) => (*inner, true),
                other => (other, false),
            };
            let item = match test {
                Expression::Exists(pattern) => Item::Exists { inner: self.exists(*pattern)?, negated },
                other => Item::Filter(self.without_exists(other, block)?, None),
            };
            block.push(item);
        }
        Ok(())
    }

    fn exists(&mut self, pattern: Pattern) -> Result<Block, Error> {
        let outside = std::mem::replace(&mut self.in_exists, true);
        let block = self.block(pattern);
        self.in_exists = outside;
        block
    }

    /// Adds an element for each EXISTS of the expression, and puts a variable in its place.
    pub(super) fn without_exists(&mut self, mut whole: Expression, block: &mut Block) -> Result<Expression, Error> {
        let mut open = vec![&mut whole];
        while let Some(expression) = open.pop() {
            if let Expression::Exists(pattern) = expression {
                let inner = self.exists(std::mem::replace(pattern, Pattern::Join(Vec::new())))?;
                let variable = self.fresh();
                block.push(Item::Mark(variable, inner));
                *expression = Expression::Variable(variable);
            } else {
                open.extend(operands!(expression, iter_mut, as_mut));
            }
        }
        Ok(whole)
    }

    /// A variable that holds the value of the expression.
    pub(super) fn variable_for(&mut self, expression: Expression, block: &mut Block) -> Result<Variable, Error> {
        Ok(match self.without_exists(expression, block)? {
            Expression::Variable(variable) => variable,
            expression => {
                let variable = self.fresh();
                block.push(Item::Bind(variable, expression));
                variable
            }
        })
    }
}
