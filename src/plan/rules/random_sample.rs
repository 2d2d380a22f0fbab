//! Example: `ORDER BY RAND() LIMIT 3` first samples three rows, and makes a random number only for those.
//!
//! Precondition: RAND is the only sort key, and the query cannot read its value.

use super::*;

/// The sampling operator cannot be interrupted while it selects, so it takes no more than this.
const MOST_SAMPLED: u64 = 1 << 20;

pub static RULE: Rule = Rule::Rewrite(Item::is_slice, |mut slice, block, scope| {
    if let Item::Modified(sliced, _) = &mut slice.item
        && let [Element { item: Item::Modified(inner, sort), .. }] = &mut sliced.elements[..]
        && let Modifier::Sort { keys, top: Some(top), .. } = sort
        && let Some(Item::Bind(number, Expression::Call(Function::Rand, _))) =
            inner.elements.last().map(|own| &own.item)
        && *top <= MOST_SAMPLED
        && matches!(keys[..], [(key, _)] if key == *number && scope.context.is_fresh(key))
    {
        let mut elements = std::mem::take(inner).elements;
        let number = elements.pop();
        inner.push(Item::Modified(Block::from_iter(elements), Modifier::Sample(*top)));
        inner.extend(number);
    }
    block.push(slice);
});
