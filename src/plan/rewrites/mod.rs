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

use super::logical::{Block, Element, Item, Lowering};
use crate::Error;

/// Adds an element, or what replaces it, to the elements before it.
type Pass = fn(Element, &mut Block, &Lowering<'_, '_>) -> Result<(), Error>;

const PASSES: [Pass; 19] = [
    optional::decide_optional,
    modifiers::drop_needless_distinct,
    merge_nested_groups,
    filters::inline_binds,
    filters::test_before_volatile,
    constants::bind_to_join,
    constants::add_implied_lists,
    constants::equality_to_values,
    constants::alternatives_to_union,
    products::comparisons_to_union,
    ranges::restrict_to_id_ranges,
    filters::test_within_scopes,
    modifiers::order_sliced_groups,
    modifiers::keep_only_the_top,
    modifiers::draw_before_shuffling,
    modifiers::count_plain_rows,
    apart::aggregate_apart,
    modifiers::count_optional_rows,
    modifiers::count_from_statistics,
];

pub fn apply(block: Block, lowering: &Lowering<'_, '_>) -> Result<Block, Error> {
    if block.elements.iter().all(|element| matches!(element.item, Item::Triple(_))) {
        return Ok(block);
    }
    PASSES.iter().try_fold(block, |block, pass| {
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
