//! Example: `{ SELECT … } ?a :missing ?b` loses its subquery, which would be computed before any row came to it.
//!
//! Precondition: a triple pattern of the block has no match. The estimate of a lone pattern is zero only then.

use super::*;

pub static RULE: Rule = Rule::Prune(|elements, pipeline, required| {
    let is_subquery = |own: &Element| matches!(own.item, Item::Modified(..));
    let has_no_match = |own: &Element| own.item.is_triple() && pipeline.cost(required).cardinality([own]) == 0.0;
    if elements.iter().any(is_subquery) && elements.iter().any(has_no_match) {
        elements.retain(|own| !is_subquery(own));
    }
});
