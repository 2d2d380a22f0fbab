//! Example: in `?a :p ?b . ?c :q ?d . ?d :r ?e`, the join of the last two patterns is computed once, and not again for
//! each `?a`. So is a path from a constant.
//!
//! Precondition: the elements share no variable with the rows, or are a closure with a constant end. Under a LIMIT
//! only a closure is taken, since a part of the others may be enough.

use super::*;

pub static RULE: Rule = Rule::Implement(|next, pipeline, required| {
    let bindings = &pipeline.bindings;
    let is_independent = || {
        let in_known_graph = required.graph_variable().is_some_and(|variable| bindings.possible.contains(variable));
        let shares = next.properties.mentioned.meets(&bindings.possible);
        bindings.rows > 1.0 && required.limit.is_none() && !in_known_graph && !shares
    };
    let applies = match &next.elements[0].item {
        // One whole pattern is a stored matrix already.
        Item::Triple(_) if next.elements.len() == 1 && next.properties.certain.is_subset(&required.variables) => false,
        Item::Triple(_) => pipeline.planner == Planner::Cost && is_independent(),
        Item::Nested(_) | Item::Union(_) => is_independent(),
        Item::Closure(closure) => {
            !closure.anchors.is_empty() && cost::repays_an_index(bindings.rows) && required.graph_variable().is_none()
        }
        _ => false,
    };
    if applies {
        pipeline.hash_join(std::mem::take(next), required);
    }
    applies
});
