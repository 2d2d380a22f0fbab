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
use crate::Error;

/// Adds an element, or what replaces it, to the elements before it.
type Pass = fn(Element, &mut Block, &Lowering<'_, '_>) -> Result<(), Error>;

/// Whether an item is of the kind that a pass may change.
type Concern = fn(&Item) -> bool;

const FILTER: Concern = |item| matches!(item, Item::Filter(..));
const TEST: Concern = Item::is_test;
const BIND: Concern = |item| matches!(item, Item::Bind(..));
const NESTED: Concern = |item| matches!(item, Item::Nested(_));
const DISTINCT: Concern = |item| matches!(item, Item::Modified(_, Modifier::Distinct(_)));
const SLICE: Concern = |item| matches!(item, Item::Modified(_, Modifier::Slice { .. }));
const GROUP: Concern = |item| matches!(item, Item::Modified(_, Modifier::Group { .. }));

const PASSES: [(Concern, Pass); 19] = [
    (FILTER, optional::decide_optional),
    (DISTINCT, modifiers::drop_needless_distinct),
    (NESTED, merge_nested_groups),
    (FILTER, filters::inline_binds),
    (|item| TEST(item) || BIND(item), filters::test_before_volatile),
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

pub fn apply(block: Block, lowering: &Lowering<'_, '_>) -> Result<Block, Error> {
    PASSES.iter().try_fold(block, |block, (concerns, pass)| {
        if !block.elements.iter().any(|element| concerns(&element.item)) {
            return Ok(block);
        }
        let mut rewritten = Block { elements: Vec::with_capacity(block.elements.len()), ..Block::default() };
        block.elements.into_iter().try_for_each(|element| pass(element, &mut rewritten, lowering))?;
        Ok(rewritten)
    })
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
