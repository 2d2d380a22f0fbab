//! The rewrites: one ordered list of passes, run on each block once the blocks inside it are done.
//!
//! Moving elements past each other needs estimates, and leaving them out needs to know what the rest of the query
//! reads. So `build::schedule` and `build::unread` do those.

mod apart;
mod constants;
mod filters;
mod modifiers;
mod optional;
mod products;
mod ranges;

pub use apart::construct_apart;
pub use ranges::equal_values;

use super::Modifier;
use super::logical::{Block, Element, Item, Lowering};
use crate::base::Error;

/// Adds an element, or what replaces it, to the elements before it.
type Pass = fn(Element, &mut Block, &Lowering<'_, '_>) -> Result<(), Error>;

/// Kinds of item, a bit each. A pass runs only on a block that holds a kind which it may change.
type Kinds = u8;

const FILTER: Kinds = 1;
const TEST: Kinds = 1 << 1;
const BIND: Kinds = 1 << 2;
const NESTED: Kinds = 1 << 3;
const DISTINCT: Kinds = 1 << 4;
const SLICE: Kinds = 1 << 5;
const GROUP: Kinds = 1 << 6;

const PASSES: [(Kinds, Pass); 19] = [
    (FILTER, optional::decide_optional),
    (DISTINCT, modifiers::drop_needless_distinct),
    (NESTED, merge_nested_groups),
    (FILTER, filters::inline_binds),
    (TEST | BIND, filters::test_before_volatile),
    (BIND, constants::bind_to_join),
    (FILTER, constants::add_implied_lists),
    (FILTER, constants::equality_to_values),
    (FILTER, constants::alternatives_to_union),
    (FILTER, products::comparisons_to_union),
    (FILTER, ranges::restrict_to_id_ranges),
    (TEST, filters::test_within_scopes),
    (SLICE, modifiers::order_sliced_groups),
    (SLICE, modifiers::keep_only_the_top),
    (SLICE, modifiers::draw_before_shuffling),
    (GROUP, modifiers::count_plain_rows),
    (GROUP, apart::aggregate_apart),
    (GROUP, modifiers::count_optional_rows),
    (GROUP, modifiers::count_from_statistics),
];

pub fn apply(mut block: Block, lowering: &Lowering<'_, '_>) -> Result<Block, Error> {
    let mut held = kinds_in(&block);
    for (concerned, pass) in &PASSES {
        if held & concerned != 0 {
            let elements = std::mem::take(&mut block).elements;
            block.elements.reserve_exact(elements.len());
            elements.into_iter().try_for_each(|element| pass(element, &mut block, lowering))?;
            held = kinds_in(&block);
        }
    }
    Ok(block)
}

fn kinds_in(block: &Block) -> Kinds {
    let kinds = |element: &Element| match &element.item {
        Item::Filter(..) => FILTER | TEST,
        item if item.is_test() => TEST,
        Item::Bind(..) => BIND,
        Item::Nested(_) => NESTED,
        Item::Modified(_, Modifier::Distinct(_)) => DISTINCT,
        Item::Modified(_, Modifier::Slice { .. }) => SLICE,
        Item::Modified(_, Modifier::Group { .. }) => GROUP,
        _ => 0,
    };
    block.elements.iter().fold(0, |all, element| all | kinds(element))
}

/// A nested group joins the outer one, if nothing before it binds a variable that it reads loosely.
fn merge_nested_groups(element: Element, block: &mut Block, _: &Lowering<'_, '_>) -> Result<(), Error> {
    match element.item {
        Item::Nested(inner) if !inner.facts.volatile && !inner.loose.meets(&block.facts.possible) => {
            block.extend(inner.elements);
        }
        _ => block.push(element),
    }
    Ok(())
}
