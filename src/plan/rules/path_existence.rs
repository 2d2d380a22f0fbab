//! Example: `SELECT DISTINCT ?a { ?a :p+ ?b }` needs only to know that a path starts at `?a`, which its first round shows.
//!
//! Precondition: duplicates are ignored, and one end is a free variable that nothing reads.

use super::*;
use crate::plan::logical::PathExpression;

pub static RULE: Rule = Rule::Implement(|next, pipeline, required| {
    let is_read = |own| required.variables.contains(own) || pipeline.bindings.possible.contains(own);
    if let Item::Closure(closure) = &mut next.elements[0].item
        && let PathExpression::Repeat { many, .. } = &mut closure.path
        && required.duplicates != Duplicates::Counted
        && closure.subject != closure.object
        && [closure.subject, closure.object].iter().any(|end| end.variable().is_some_and(|own| !is_read(own)))
    {
        *many = false;
    }
    false
});
