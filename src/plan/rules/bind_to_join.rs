//! Example: `BIND(:x AS ?a)` becomes `VALUES ?a { :x }`, and `BIND(?a AS ?b)` an alias. Joins commute, so these can go first.
//!
//! Precondition: the expression is a constant, or a variable that is certain.

use super::*;

pub static RULE: Rule = Rule::Rewrite(|item| matches!(item, Item::Bind(..)), apply);

fn apply(bind: Element, block: &mut Block, scope: &Scope<'_>) {
    block.push(match bind.item {
        Item::Bind(variable, Expression::Constant(term)) => Item::values(variable, vec![scope.context.id(&term)]),
        Item::Bind(alias, Expression::Variable(of)) if block.properties.certain.contains(of) => {
            Item::Alias([of, alias])
        }
        other => other,
    });
}
