//! Example: `?a :rare true { SELECT ?a (COUNT(*) AS ?n) { ?a :p ?b } GROUP BY ?a }` counts only for the few `?a` that the
//! rows hold.
//!
//! Precondition: both sides always bind a common variable, a selection commutes with the subquery's modifier, and the
//! subquery is not volatile.

use super::*;

pub static RULE: Rule =
    Rule { does: "Runs a subquery for each outer row, if those are few", action: Action::Implement(apply) };

#[expect(clippy::ptr_arg, reason = "every strategy of this kind has this signature")]
fn apply(elements: &mut Vec<Element>, pipeline: &mut Pipeline<'_>, required: &Requirements) -> bool {
    let Element { item: Item::Modified(block, modifier), properties } = &mut elements[0] else { return false };
    let (bindings, keys) = (&pipeline.bindings, properties.certain.intersection(&pipeline.bindings.certain));
    let is_cheaper = || {
        let cost = |visible| {
            pipeline.cost.fan_out(&block.elements, &bindings.only(visible, required), &required.graph) * price::ROW
        };
        let runs = bindings.rows * required.share_of(bindings.rows);
        bindings.rows <= 1.0 || runs * (price::SUBQUERY + cost(&keys)) < cost(&Variables::default())
    };
    let applies = !keys.is_empty()
        && modifier.commutes_with_selection()
        && !properties.volatile
        && (pipeline.must_run_for_each_row(properties, required) || is_cheaper());
    if applies {
        pipeline.for_each_row(std::mem::take(block), modifier.clone(), properties, &keys, required);
    }
    applies
}
