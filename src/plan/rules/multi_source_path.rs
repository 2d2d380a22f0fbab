//! Example: `SELECT DISTINCT ?b { ?a a :Start . ?a :p+ ?b }` searches from all `?a` at once, and visits each node once.
//!
//! Precondition: every row binds one end, and the other is free. Duplicates are ignored, there is no LIMIT, and nothing
//! reads what the rows hold so far.

use super::*;

pub static RULE: Rule = Rule::Implement(|next, pipeline, required| {
    let bindings = &pipeline.bindings;
    let is_from = |near, far| bindings.certain.contains(near) && !bindings.possible.contains(far);
    if let Element { item: Item::Closure(closure), properties } = &next.elements[0]
        && let (Some(subject), Some(object)) = (closure.subject.variable(), closure.object.variable())
        && (is_from(subject, object) || is_from(object, subject))
        && required.duplicates != Duplicates::Counted
        && required.limit.is_none()
        && required.graph_variable().is_none()
        && !properties.certain.meets(&required.correlation.variables)
        && !required.variables.meets(&bindings.possible)
    {
        let sources = Some(if is_from(subject, object) { End::Subject } else { End::Object });
        let rows = pipeline.rows_after(&next.elements[0], required);
        // Each batch takes one search.
        pipeline.push(Operator::Buffer, bindings.rows);
        pipeline.push(Operator::Closure { closure: closure.clone(), graph: required.graph.clone(), sources }, rows);
        return true;
    }
    false
});
