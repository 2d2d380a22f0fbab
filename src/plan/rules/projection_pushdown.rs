//! Example: `SELECT DISTINCT ?a { ?a :p ?b OPTIONAL { ?b :q ?c } }` loses its OPTIONAL. So go a BIND, an aggregate or
//! an ORDER BY whose result is not read.
//!
//! Precondition: nothing later reads what the element binds, and it is not volatile. An element that could change the
//! number of duplicates goes only where those are ignored.

use super::*;

pub static RULE: Rule = Rule::Prune(|elements, pipeline, required| {
    let may_go = |own: &Element| matches!(own.item, Item::Bind(..) | Item::Optional(..) | Item::Modified(..));
    if !elements.iter().any(|own| may_go(own) && !own.item.is_slice()) {
        return;
    }
    let counts = required.duplicates == Duplicates::Counted || elements.iter().any(|own| own.properties.volatile);
    // Of the variables that each element may bind: those not certain before it, and those mentioned before it.
    let (mut certain, mut mentioned) = (pipeline.bindings.certain.clone(), Variables::default());
    let before = elements.iter().map(|Element { properties, .. }| {
        let own = (properties.possible.without(&certain), properties.possible.intersection(&mentioned));
        certain.add(&properties.certain);
        mentioned.add(&properties.mentioned);
        own
    });
    let before: Vec<_> = before.collect();
    // Within EXISTS, binding a variable of the outer row again compares the two terms, so those count as read.
    let mut read = required.variables.union(&pipeline.bindings.possible);
    let kept = std::mem::take(elements).into_iter().zip(before).rev().filter_map(|(element, (new, joined))| {
        let element = match element.item {
            _ if element.properties.volatile => element,
            Item::Bind(variable, _) if !read.contains(variable) => return None,
            Item::Optional(..) if !counts && !new.meets(&read) => return None,
            Item::Modified(inner, modifier) => narrowed(inner, modifier, &read.union(&joined), counts)?.into(),
            _ => element,
        };
        read.add(&element.properties.mentioned);
        Some(element)
    });
    *elements = kept.collect();
    elements.reverse();
});

/// A subquery of which only these variables are read. `None` stands for one solution that binds nothing.
fn narrowed(inner: Block, mut modifier: Modifier, read: &Variables, counts: bool) -> Option<Item> {
    if let Modifier::Group { keys, aggregates } = &mut modifier {
        aggregates.retain(|&(variable, _)| read.contains(variable));
        if aggregates.is_empty() {
            modifier = Modifier::Distinct(Some(std::mem::take(keys)).filter(|keys| !keys.is_empty())?);
        }
    }
    match &mut modifier {
        Modifier::Distinct(variables) if !counts => variables.retain(|&variable| read.contains(variable)),
        Modifier::Sort { .. } if !inner.properties.possible.meets(read) => return Some(Item::Nested(inner)),
        _ => {}
    }
    Some(Item::Modified(inner, modifier))
}
