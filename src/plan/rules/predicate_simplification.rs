//! Example: `FILTER(!(?a = :x || EXISTS { … }))` becomes `FILTER(?a != :x)` and an anti-join.
//!
//! Precondition: none. Each form passes just the rows that the written one does, since a filter takes an error for false.

use super::*;

/// A longer IN list of expressions stays as it is, because an OR of it would be too long to become a union.
const MOST_COMPARED: usize = 8;

pub static RULE: Rule = Rule::Rewrite(Item::is_filter, |filter, block, _| {
    let Item::Filter(condition, _) = filter.item else { unreachable!("the rule picks filters") };
    for conjunct in conjuncts(condition) {
        let (tested, negated) =
            if let Expression::Not(inner) = &conjunct { (&**inner, true) } else { (&conjunct, false) };
        if let Expression::Variable(mark) = *tested
            && let Some(at) =
                block.elements.iter().position(|own| matches!(own.item, Item::Mark(own, _) if own == mark))
            && let Item::Mark(_, inner) = block.elements.remove(at).item
        {
            block.refresh();
            block.push(Item::Exists { inner, negated });
        } else {
            block.push(Item::Filter(conjunct, None));
        }
    }
});

/// Conditions that all pass just where this one does, in their order.
pub fn conjuncts(condition: Expression) -> impl Iterator<Item = Expression> {
    let mut pending = vec![condition];
    std::iter::from_fn(move || {
        loop {
            match plainest(pending.pop()?) {
                Expression::And(parts) => pending.extend(parts.into_iter().rev()),
                conjunct => return Some(conjunct),
            }
        }
    })
}

fn plainest(mut condition: Expression) -> Expression {
    use Expression::{And, Coalesce, Compare, Constant, If, In, Not, Or};
    let no = TermRef::typed("false", XSD_BOOLEAN);
    let is_false = |value: &Expression| matches!(value, Constant(term) if TermRef::from(term) == no);
    loop {
        condition = match condition {
            Not(inner) if matches!(*inner, Not(_) | Or(_)) => match *inner {
                Not(test) => *test,
                Or(tests) => And(tests.into_iter().map(|test| Not(test.into())).collect()),
                _ => unreachable!("the guard has matched"),
            },
            In(needle, list)
                if matches!(*needle, Expression::Variable(_))
                    && list.len() <= MOST_COMPARED
                    && list.iter().any(|item| !matches!(item, Constant(_))) =>
            {
                Or(list.into_iter().map(|item| Compare(Comparison::Equal, needle.clone(), item.into())).collect())
            }
            If(parts) if is_false(&parts[2]) => And((*parts).into_iter().take(2).collect()),
            Coalesce(mut tests) if tests.len() == 2 && is_false(&tests[1]) => tests.remove(0),
            Or(mut tests) if tests.len() == 1 => tests.remove(0),
            other => return other,
        }
    }
}
