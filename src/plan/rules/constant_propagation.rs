//! Example: after `VALUES ?p { :knows }`, the pattern `?a ?p ?b` is planned as `?a :knows ?b`, on one matrix.
//!
//! Precondition: the VALUES has one row.

use super::*;

/// A longer list of constants would cost more to search than it saves.
const MOST_CONSTANTS: usize = 64;

pub static RULE: Rule = Rule::Implement(|next, Pipeline { bindings, .. }, _| {
    if let Item::Values(rows) = &next.elements[0].item
        && rows.len() == 1
    {
        let constants = rows.columns().map(|(variable, ids)| (variable, ids[0])).filter(|(_, id)| id.is_bound());
        bindings.constants.extend(constants.take(MOST_CONSTANTS.saturating_sub(bindings.constants.len())));
    }
    false
});
