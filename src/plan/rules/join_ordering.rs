//! Filters go first, then the join that gives the fewest rows. An OPTIONAL or a BIND waits for as long as something else
//! can run, unless rows are dropped by its result. The planners order the triple patterns within a connected group.
//!
//! Example: `?a :p ?b OPTIONAL { ?b :q ?c } ?a :rare true` matches `:rare` before the OPTIONAL.
//!
//! Precondition: an element moves past another only if neither binds a variable that is nullable for the other, and
//! never past a volatile one.

use super::*;

pub static RULE: Rule = Rule::Order(|agenda| {
    agenda.next = choose(agenda);
    false
});

fn choose(agenda: &Agenda<'_, '_>) -> Vec<usize> {
    let (movable, certain) = (agenda.movable(&[]), &agenda.pipeline.bindings.certain);
    let ready = || movable.iter().copied().filter(|&at| agenda.waiting[at].inputs.is_subset(certain));
    let is_cheap = |&at: &usize| match &agenda[at].item {
        Item::Filter(..) => true,
        Item::Bind(..) => agenda[at].properties.mentioned.len() == 1,
        Item::Alias(variables) => variables.iter().any(|&variable| certain.contains(variable)),
        _ => false,
    };
    if let Some(at) = ready().find(is_cheap) {
        return vec![at];
    }
    let (others, readers): (Vec<_>, Vec<_>) = ready().partition(|&at| agenda[at].item.is_join());
    let others = others.into_iter().filter(|&at| !matches!(agenda[at].item, Item::Triple(_) | Item::Alias(_)));
    let mut joins = agenda.triple_groups(&movable);
    joins.extend(others.map(|at| vec![at]));
    let selective = readers.iter().copied().find(|&at| match agenda[at].item {
        Item::Exists { .. } | Item::Minus { .. } => true,
        Item::Optional(..) => agenda.feeds_a_filter(at),
        _ => Properties::of_all(agenda.elements().skip(at + 1)).mentioned.meets(&agenda[at].properties.possible),
    });
    if joins.len() == 1 && selective.is_none() {
        return joins.remove(0);
    }
    match (joins.into_iter().map(|join| (agenda.fan_out(&join), join)).min_by(|a, b| a.0.total_cmp(&b.0)), selective) {
        (Some((fan_out, join)), selective) if fan_out <= 1.0 || selective.is_none() => join,
        _ => vec![selective.or(readers.first().copied()).unwrap_or(0)],
    }
}
