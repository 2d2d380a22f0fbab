//! Example: after `BIND(?x - ?y AS ?gap)`, `FILTER(?gap < 1)` becomes `FILTER(?x - ?y < 1)`, which can join two patterns.
//!
//! Precondition: only the BIND binds its variable, its operands are certain, and it is not volatile. The filter does not
//! ask whether the variable is bound, and the block is not within EXISTS.

use super::predicate_simplification::conjuncts;
use super::*;

pub static RULE: Rule = Rule::Rewrite(Item::is_filter, |filter, block, scope| match inlined(&filter, block, scope) {
    Some(condition) => block.extend(conjuncts(condition).map(|conjunct| Item::Filter(conjunct, None))),
    None => block.push(filter),
});

pub fn inlined(filter: &Element, block: &Block, scope: &Scope<'_>) -> Option<Expression> {
    let (Item::Filter(condition, _), false) = (&filter.item, scope.in_exists) else { return None };
    let (mut result, mut read) = (None, filter.properties.mentioned.clone());
    for (at, element) in block.elements.iter().enumerate().rev() {
        let (variable, value) = match &element.item {
            Item::Bind(variable, value) if read.contains(*variable) && !element.properties.volatile => {
                (*variable, value)
            }
            &Item::Alias([original, alias]) if read.contains(alias) => (alias, &Expression::Variable(original)),
            _ => continue,
        };
        let (so_far, operands) = (result.as_ref().unwrap_or(condition), value.variables());
        // A BIND of one variable is already computed once for each term, and as early as a filter would be.
        let gains = operands.len() > 1 || [so_far, value].iter().any(|own| matches!(own, Expression::Variable(_)));
        let copy = || scope.context.reserve(element.size()).then(|| value.clone());
        if gains
            && block.sole_binder(variable).is_some()
            && operands.is_subset(&block.certain_before(at))
            && let Some(whole) = replaced(so_far.clone(), variable, copy)
        {
            result = Some(whole);
            read.add(&operands);
        }
    }
    result
}

/// The expression with a value in place of a variable. `None` if it asks whether that is bound, or a copy is refused.
fn replaced(mut whole: Expression, name: Variable, value: impl Fn() -> Option<Expression>) -> Option<Expression> {
    let mut pending = vec![&mut whole];
    while let Some(expression) = pending.pop() {
        match expression {
            Expression::Variable(own) if *own == name => *expression = value()?,
            Expression::Bound(own) if *own == name => return None,
            _ => pending.extend(expression.operands_mut()),
        }
    }
    Some(whole)
}
