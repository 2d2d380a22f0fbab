//! Leaves out the work whose result nothing reads.

use super::{Builder, Demand, Known, Repeats};
use crate::plan::logical::{Element, Item};
use crate::plan::{Modifier, Variables};

impl Builder<'_, '_> {
    pub(super) fn leave_out_the_unread(&self, elements: &mut Vec<Element>, known: &Known, demand: &Demand) {
        let may_go = |own: &Element| match own.item {
            Item::Modified(_, Modifier::Slice { .. }) => elements.len() > 1,
            Item::Bind(..) | Item::Optional(..) | Item::Modified(..) => true,
            _ => false,
        };
        if !elements.iter().any(may_go) {
            return;
        }
        // A subquery would be computed before any row has come to it. These estimates are exact.
        let is_subquery = |own: &Element| matches!(own.item, Item::Modified(..));
        let has_no_match =
            |own: &Element| matches!(own.item, Item::Triple(_)) && self.growth([own], &Known::default(), demand) == 0.0;
        if elements.iter().any(is_subquery) && elements.iter().any(has_no_match) {
            elements.retain(|own| !is_subquery(own));
        }
        let counts = demand.repeats == Repeats::Count || elements.iter().any(|own| own.facts.volatile);
        // Of what each may bind: what is not certain before it, and what those before it mention.
        let (mut certain, mut mentioned) = (known.certain.clone(), Variables::default());
        let before = elements.iter().map(|Element { facts, .. }| {
            let own = (facts.possible.without(&certain), facts.possible.intersection(&mentioned));
            certain.add(&facts.certain);
            mentioned.add(&facts.mentioned);
            own
        });
        let before: Vec<_> = before.collect();
        // Within EXISTS, binding what the outer row has bound is a test.
        let mut read = demand.variables.union(&known.possible);
        let kept = std::mem::take(elements).into_iter().zip(before).rev().filter_map(|(element, (new, joined))| {
            let element = match element.item {
                _ if element.facts.volatile => element,
                Item::Bind(variable, _) if !read.contains(variable) => return None,
                Item::Optional(..) if !counts && !new.meets(&read) => return None,
                Item::Modified(..) => narrowed(element, &read.union(&joined), counts)?,
                _ => element,
            };
            read.add(&element.facts.mentioned);
            Some(element)
        });
        *elements = kept.collect();
        elements.reverse();
    }
}

/// A subquery of which only these variables are read. `None` is one solution that binds nothing.
fn narrowed(subquery: Element, read: &Variables, counts: bool) -> Option<Element> {
    let Item::Modified(inner, mut modifier) = subquery.item else { return Some(subquery) };
    if let Modifier::Group { keys, aggregates } = &mut modifier {
        aggregates.retain(|&(variable, _)| read.contains(variable));
        match (keys.is_empty(), aggregates.is_empty()) {
            (true, true) => return None,
            (false, true) => modifier = Modifier::Distinct(std::mem::take(keys)),
            _ => {}
        }
    }
    match &mut modifier {
        Modifier::Distinct(variables) if !counts => variables.retain(|&variable| read.contains(variable)),
        Modifier::Sort { .. } if !subquery.facts.possible.meets(read) => return Some(Item::Nested(inner).into()),
        _ => {}
    }
    Some(Item::Modified(inner, modifier).into())
}
