//! Example: `?a :rare true { SELECT ?a (COUNT(*) AS ?n) { ?a :p ?b } GROUP BY ?a }` counts only for the few `?a` that the
//! rows hold.
//!
//! Precondition: both sides always bind a common variable, a selection commutes with the subquery's modifier, and the
//! subquery is not volatile.

use super::*;

pub static RULE: Rule = Rule::Implement(|next, pipeline, required| {
    let Element { item: Item::Modified(block, modifier), properties } = &next.elements[0] else { return false };
    let (bindings, keys) = (&pipeline.bindings, properties.certain.intersection(&pipeline.bindings.certain));
    let is_cheaper = || {
        let fan_out = |visible| pipeline.cost(required).fan_out(&block.elements, &bindings.only(visible, required));
        let (runs, none) = (bindings.rows * required.share_of(bindings.rows), Variables::default());
        bindings.rows <= 1.0 || runs * (price::SUBQUERY / price::ROW + fan_out(&keys)) < fan_out(&none)
    };
    let applies = !keys.is_empty()
        && modifier.commutes_with_selection()
        && !properties.volatile
        && (pipeline.must_run_for_each_row(properties, required) || is_cheaper());
    if applies {
        pipeline.for_each_row(next.elements.remove(0), &keys, required);
    }
    applies
});
