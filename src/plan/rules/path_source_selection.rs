//! Example: `?a :p+ ?b FILTER(STRENDS(STR(?a), "7"))` first lists the distinct `?a`, so that the filter can run before
//! the path is searched.
//!
//! Precondition: the next element is a closure with two free ends, and a selection waits for just one of them.

use super::*;

pub static RULE: Rule = Rule::Order(|agenda| {
    let (path, required) = (&agenda[agenda.next[0]], agenda.required);
    let selects = |&at: &usize| agenda[at].item.is_selection() || agenda.feeds_a_filter(at);
    let end_of = |at| agenda.lacking(at).sole().filter(|&end| path.properties.certain.contains(end));
    if matches!(&path.item, Item::Closure(closure) if closure.anchors.is_empty())
        && !path.properties.certain.meets(&agenda.pipeline.bindings.possible)
        && required.graph_variable().is_none()
        && cost::pays(agenda.fan_out(&agenda.next) * price::REACHED, 0.0)
        && let Some(end) = agenda.movable(&[]).into_iter().filter(selects).find_map(end_of)
    {
        let ends = Item::Modified(Block::of(path.clone()), Modifier::Distinct(vec![end]));
        let required = required.before(agenda.elements());
        agenda.pipeline.element(ends, &required);
        return true;
    }
    false
});
