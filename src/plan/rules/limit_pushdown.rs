//! Example: under `ORDER BY ?a LIMIT 3 OFFSET 2`, the sort keeps only its first five rows.
//!
//! Precondition: nothing but a DISTINCT stands between the sort and the LIMIT. That DISTINCT moves before the sort if
//! it keeps every sort key.

use super::*;

pub static RULE: Rule = Rule::Rewrite(Item::is_slice, |mut slice, block, _| {
    if let Item::Modified(inner, Modifier::Slice { offset, limit }) = &mut slice.item
        && let [Element { item: Item::Modified(below, upper), .. }] = &mut inner.elements[..]
    {
        // A last page, which has no LIMIT, gets a top too. So its ties fall as those of the other pages do.
        let wanted = offset.saturating_add(limit.unwrap_or(u64::MAX));
        if let Modifier::Distinct(kept) = upper
            && let [Element { item: Item::Modified(_, sort @ Modifier::Sort { .. }), .. }] = &mut below.elements[..]
        {
            if sort.reads().is_subset(&kept.iter().copied().collect()) {
                std::mem::swap(upper, sort);
                below.refresh();
            } else if let Modifier::Sort { top_distinct, .. } = sort {
                *top_distinct = Some((kept.clone(), wanted));
            }
        }
        if let Modifier::Sort { top, .. } = upper {
            *top = Some(wanted);
        }
    }
    block.push(slice);
});
