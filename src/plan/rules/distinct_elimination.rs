//! Example: `SELECT DISTINCT * { ?a :p ?b }` becomes `SELECT * { ?a :p ?b }`.
//!
//! Precondition: the block holds only patterns and selections, and DISTINCT keeps all its variables.

use super::*;

pub static RULE: Rule = Rule::Rewrite(|item| matches!(item, Item::Modified(_, Modifier::Distinct(_))), apply);

fn apply(element: Element, block: &mut Block, _: &Scope<'_>) {
    match element.item {
        Item::Modified(inner, Modifier::Distinct(kept)) if inner.has_key(&kept) => block.push(Item::Nested(inner)),
        _ => block.push(element),
    }
}
