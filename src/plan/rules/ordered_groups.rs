//! Example: `GROUP BY ?a LIMIT 3` becomes `GROUP BY ?a ORDER BY ?a LIMIT 3`. Any three groups would do, and `top_k`
//! can find those of the first keys without the others.
//!
//! Precondition: the query has no ORDER BY, and only BINDs and filters stand between the grouping and the LIMIT.

use super::*;

pub static RULE: Rule = Rule::Rewrite(Item::is_slice, |mut slice, block, _| {
    if let Item::Modified(inner, _) = &mut slice.item
        && let [Element { item: Item::Modified(_, Modifier::Group { keys, .. }), .. }, rest @ ..] = &inner.elements[..]
        && !keys.is_empty()
        && rest.iter().all(|own| matches!(own.item, Item::Bind(..) | Item::Alias(_) | Item::Filter(..)))
    {
        let sort = Modifier::sort(keys.iter().map(|&key| (key, false)).collect());
        *inner = Block::of(Item::Modified(std::mem::take(inner), sort));
    }
    block.push(slice);
});
