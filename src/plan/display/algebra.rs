//! The algebra as a tree, in which each operator takes the solutions of those inside it.

use super::{Tree, slice, sort_key, text, words};
use crate::base::with_stack;
use crate::sparql::algebra::{Expression, Pattern, Query};
use crate::sparql::display::Names;

pub fn algebra(query: &Query, names: Names<'_>) -> String {
    text(&[tree(&query.pattern, &names)])
}

fn tree(pattern: &Pattern, names: &Names<'_>) -> Tree {
    use Pattern::*;
    let (operator, detail, inputs, expressions): (_, _, Vec<&Pattern>, Vec<&Expression>) = match pattern {
        Triple(triple) => ("triple", names.triple(triple), vec![], vec![]),
        Path { subject, path, object } => {
            ("path", format!("{} {} {}", names.slot(subject), names.path(path), names.slot(object)), vec![], vec![])
        }
        Join(operands) => ("join", String::new(), operands.iter().collect(), vec![]),
        Union(operands) => ("union", String::new(), operands.iter().collect(), vec![]),
        Optional { left, right, condition } => {
            ("left join", words(condition, |own| names.expression(own)), vec![left, right], condition.iter().collect())
        }
        Minus { left, right } => ("minus", String::new(), vec![left, right], vec![]),
        Filter { inner, condition } => ("filter", names.expression(condition), vec![inner], vec![condition]),
        Extend { inner, variable, expression } => (
            "extend",
            format!("{} AS {}", names.expression(expression), names.variable(*variable)),
            vec![inner],
            vec![expression],
        ),
        Values { variables, rows } => ("values", format!("{} ×{}", names.all(variables), rows.len()), vec![], vec![]),
        Graph { name, inner } => ("graph", names.slot(name), vec![inner], vec![]),
        Group { inner, keys, aggregates } => ("group", names.grouping(keys, aggregates), vec![inner], vec![]),
        OrderBy { inner, keys } => (
            "order by",
            words(keys, |key| sort_key(names.expression(&key.expression), key.descending)),
            vec![inner],
            vec![],
        ),
        Project { inner, variables } => ("project", names.all(variables), vec![inner], vec![]),
        Distinct(inner) => ("distinct", String::new(), vec![inner], vec![]),
        Slice { inner, offset, limit } => ("slice", slice(*offset, *limit), vec![inner], vec![]),
    };
    let within = |inner| with_stack(|| tree(inner, names));
    let exists = expressions.into_iter().flat_map(Expression::subexpressions).filter_map(|part| match part {
        Expression::Exists(inner) => Some(Tree("exists", String::new(), vec![within(inner)])),
        _ => None,
    });
    Tree(operator, detail, inputs.into_iter().map(within).chain(exists).collect())
}
