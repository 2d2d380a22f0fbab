//! The algebra as a tree, in which each operator takes the solutions of those inside it.

use super::{Tree, slice, sort_key, text, words};
use crate::base::with_stack;
use crate::sparql::{Expression, Names, OrderKey, Pattern, Query};

pub fn algebra(query: &Query, names: Names<'_>) -> String {
    text(&[tree(&query.pattern, &names)])
}

fn tree(pattern: &Pattern, names: &Names<'_>) -> Tree {
    use Pattern::*;
    let key = |key: &OrderKey| sort_key(names.expression(&key.expression), key.descending);
    let (operator, detail, inputs): (_, _, Vec<&Pattern>) = match pattern {
        Triple(triple) => ("triple", names.triple(triple), vec![]),
        Path { subject, path, object } => ("path", names.path_pattern(subject, path, object), vec![]),
        Join(operands) => ("join", String::new(), operands.iter().collect()),
        Union(operands) => ("union", String::new(), operands.iter().collect()),
        Optional { left, right, condition } => {
            ("left join", words(condition, |c| names.expression(c)), vec![left, right])
        }
        Minus { left, right } => ("minus", String::new(), vec![left, right]),
        Filter { inner, condition } => ("filter", names.expression(condition), vec![inner]),
        Extend { inner, variable, expression } => ("extend", names.binding(expression, *variable), vec![inner]),
        Values { variables, rows } => ("values", format!("{} ×{}", names.all(variables), rows.len()), vec![]),
        Graph { name, inner } => ("graph", names.slot(name), vec![inner]),
        Group { inner, keys, aggregates } => ("group", names.grouping(keys, aggregates), vec![inner]),
        OrderBy { inner, keys } => ("order by", words(keys, key), vec![inner]),
        Project { inner, variables } => ("project", names.all(variables), vec![inner]),
        Distinct(inner) => ("distinct", String::new(), vec![inner]),
        Slice { inner, offset, limit } => ("slice", slice(*offset, *limit), vec![inner]),
    };
    let expressions = match pattern {
        Optional { condition, .. } => condition.as_ref(),
        Filter { condition: expression, .. } | Extend { expression, .. } => Some(expression),
        _ => None,
    };
    let within = |inner| with_stack(|| tree(inner, names));
    let exists = expressions.into_iter().flat_map(Expression::subexpressions).filter_map(|part| match part {
        Expression::Exists(inner) => Some(Tree("exists", String::new(), vec![within(inner)])),
        _ => None,
    });
    Tree(operator, detail, inputs.into_iter().map(within).chain(exists).collect())
}
