//! Nothing is reordered past a call of RAND or the like, so the rows that would be dropped later are dropped before it.
//!
//! Example: `?a :p ?b BIND(RAND() AS ?r) FILTER(?a = :x)` runs the filter first. A later triple pattern stays where
//! it is, and a semi-join with it runs first.
//!
//! Precondition: the element is not volatile, and all that it shares with the block is certain before the call.

use super::*;

pub static RULE: Rule = Rule::Rewrite(|item| item.is_selection() || item.is_triple(), apply);

fn apply(element: Element, block: &mut Block, _: &Scope<'_>) {
    if block.properties.volatile
        && !element.properties.volatile
        && let shared = element.properties.mentioned.intersection(&block.properties.possible)
        && !shared.is_empty()
        && let Some(call) = block.elements.iter().position(|own| own.properties.volatile && !own.item.is_join())
        && shared.is_subset(&block.certain_before(call))
    {
        let mut elements = std::mem::take(block).elements;
        if element.item.is_selection() {
            elements.insert(call, element);
        } else {
            elements.insert(call, Item::Exists { inner: Block::of(element.clone()), negated: false }.into());
            elements.push(element);
        }
        return block.extend(elements);
    }
    block.push(element);
}
