//! Example: `{ A } UNION { B } FILTER(?x > 1)` becomes `{ A FILTER(?x > 1) } UNION { B FILTER(?x > 1) }`. The
//! selection also stays outside, if another element could apply it sooner.
//!
//! Precondition: the selection is not volatile, and each inner block binds all that the selection reads. A modifier
//! between them commutes with it. Within EXISTS, only a filter on certain variables moves.

use super::bind_inlining::inlined;
use super::*;

pub static RULE: Rule = Rule::Rewrite(Item::is_selection, apply);

fn apply(selection: Element, block: &mut Block, scope: &Scope<'_>) {
    let mentioned = &selection.properties.mentioned;
    let read = match selection.item {
        _ if selection.properties.volatile => Variables::default(),
        Item::Filter(..) => mentioned.clone(),
        Item::Exists { .. } | Item::Minus { shared: None, .. } if !scope.in_exists => {
            mentioned.intersection(&block.properties.possible)
        }
        _ => Variables::default(),
    };
    // A filter may also follow a nullable variable to the only element that binds it.
    let may_follow =
        |&own: &Variable| selection.item.is_filter() && !scope.in_exists && block.sole_binder(own).is_some();
    let certain = read.without(&read.without(&block.properties.certain).iter().filter(may_follow).collect());
    let binds = |own: &Properties| certain.is_subset(&own.certain) && read.is_subset(&own.possible);
    let sees_the_same =
        |own: &Block| binds(&own.properties) && mentioned.intersection(&own.properties.possible) == read;
    let (mut has_entered, mut stays) = (false, false);
    for target in block.elements.iter_mut().filter(|own| !read.is_empty() && binds(&own.properties)) {
        let commutes = match &target.item {
            Item::Union(_) | Item::Nested(_) => true,
            Item::Modified(_, modifier) => modifier.commutes_with_selection(),
            // A pattern would be matched in another graph there.
            Item::Graph(..) => selection.item.is_filter(),
            _ => false,
        };
        let blocks = || target.item.blocks();
        if !commutes || !blocks().all(sees_the_same) || !scope.context.reserve(blocks().count() * selection.size()) {
            stays = true;
            continue;
        }
        for inner in target.item.blocks_mut() {
            let condition = scope.is_on(&bind_inlining::RULE).then(|| inlined(&selection, inner, scope)).flatten();
            let mut pushed = condition.map_or_else(|| selection.clone(), |own| Item::Filter(own, None).into());
            if scope.is_on(&range_scan::RULE) {
                pushed = range_scan::with_ranges(pushed, scope);
            }
            with_stack(|| apply(pushed, inner, scope));
        }
        target.properties.mentioned.add(mentioned);
        block.properties.mentioned.add(mentioned);
        has_entered = true;
    }
    if stays || !has_entered {
        block.push(selection);
    }
}
