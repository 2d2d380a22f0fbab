//! Example: `ORDER BY RAND() LIMIT 3` first samples three rows, and makes a random number only for those.
//!
//! Precondition: RAND is the only sort key, and the query cannot read its value.

use super::*;

pub static RULE: Rule = Rule {
    does: "Samples the rows of ORDER BY RAND() with LIMIT before it numbers them",
    action: Action::Rewrite(Item::is_slice, apply),
};

/// The sampling operator cannot be interrupted while it selects, so it takes no more than this.
const MOST_SAMPLED: u64 = 1 << 20;

fn apply(mut slice: Element, block: &mut Block, scope: &Scope<'_>) {
    if let Item::Modified(sliced, _) = &mut slice.item
        && let [Element { item: Item::Modified(inner, Modifier::Sort { keys, top: Some(top), .. }), .. }] =
            &mut sliced.elements[..]
        && let Some(Element { item: Item::Bind(number, Expression::Call(Function::Rand, _)), .. }) =
            inner.elements.last()
        && *top <= MOST_SAMPLED
        && matches!(keys[..], [(key, _)] if key == *number && scope.context.is_fresh(key))
    {
        let mut elements = std::mem::take(inner).elements;
        let number = elements.pop();
        inner.push(Item::Modified(Block::from_iter(elements), Modifier::Sample(*top)));
        inner.extend(number);
    }
    block.push(slice);
}
