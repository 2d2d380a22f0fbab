//! Example: `FILTER EXISTS { ?a :p ?b . ?b :p ?c FILTER(?c != ?a) }` first follows two matches of each row in each step,
//! then eight, and so on. Only the rows that are still without a partner get the whole run.
//!
//! Precondition: one partner is enough for a row, as under EXISTS and MINUS. The right side is not volatile, since each
//! round would call its functions again.

use super::*;
use crate::plan::physical::{Node, Right, visit};

pub static RULE: Rule = Rule::Tune(|operator, input_rows| {
    if let Operator::Apply { right, mode: Mode::Exists { .. } | Mode::Mark(_) | Mode::Minus { .. }, .. } = operator
        && let Right::Batchwise { widens, pipeline, .. } = &mut **right
    {
        *widens = pipeline.iter().any(|node| most_rows(node) * price::ROW > input_rows * price::WIDENED);
        visit(pipeline, &mut |node| *widens &= !node.operator.expression().is_some_and(Expression::is_volatile));
    }
});

fn most_rows(node: &Node) -> f64 {
    let within = match &node.operator {
        Operator::Join(steps, _) => steps.iter().map(|step| step.estimated_rows).fold(0.0, f64::max),
        Operator::Union(branches) => branches.iter().flatten().map(|own| own.estimated_rows).fold(0.0, f64::max),
        _ => 0.0,
    };
    within.max(node.estimated_rows)
}
