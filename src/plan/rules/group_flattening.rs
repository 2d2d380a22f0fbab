//! Example: `?a :p ?b { ?b :q ?c FILTER(?c > 1) }` becomes `?a :p ?b . ?b :q ?c FILTER(?c > 1)`.
//!
//! Precondition: the group holds only joins. Or it is not volatile, and nothing before it binds a variable that is
//! nullable in it.

use super::*;

pub static RULE: Rule = Rule::Rewrite(|item| matches!(item, Item::Nested(_)), apply);

fn apply(element: Element, block: &mut Block, _: &Scope<'_>) {
    let may_merge = |inner: &Block| {
        inner.elements.iter().all(|own| own.item.is_join())
            || !inner.properties.volatile && !inner.nullable.meets(&block.properties.possible)
    };
    match element.item {
        Item::Nested(inner) if may_merge(&inner) => block.extend(inner.elements),
        _ => block.push(element),
    }
}
