//! Example: `{ ?a :p :x } UNION { ?c :q :y } ?a :r ?b . ?b :r ?c` gets a copy of the chain in each branch, which can
//! then start from the end that the branch binds. VALUES with UNDEF is taken as such a union.
//!
//! Precondition: the union is next and is not volatile, and only some of its rows bind a variable of a later join.

use std::collections::BTreeMap;

use super::*;
use crate::store::Batch;

pub static RULE: Rule = Rule::Order(|agenda| {
    let Some((positions, union)) = distributed(agenda) else { return false };
    let (_, required) = agenda.take(&positions);
    agenda.pipeline.element(union, &required);
    true
});

/// The positions of the next element and of some triple patterns and selections, and the union that stands for them.
fn distributed(agenda: &Agenda<'_, '_>) -> Option<(Vec<usize>, Item)> {
    let union @ Element { item: item @ (Item::Union(_) | Item::Values(_)), properties } = &agenda[agenda.next[0]]
    else {
        return None;
    };
    let partial = properties.possible.without(&properties.certain).without(&agenda.pipeline.bindings.certain);
    if partial.is_empty() || properties.volatile {
        return None;
    }
    let joins = |group: &Vec<usize>| agenda.properties(group).certain.meets(&partial);
    let mut taken = agenda.triple_groups(&agenda.movable(&[])).into_iter().find(joins).filter(|own| own.len() > 1)?;
    // Within a branch, a selection would not see what the rows before the union have bound.
    let selections = agenda.selections_on(&agenda.properties(&taken).certain);
    taken.extend(selections.into_iter().filter(|&at| agenda.waiting[at].nullable.is_empty()));
    let heads = match item {
        Item::Values(rows) => by_bound_columns(rows),
        _ => item.blocks().cloned().map(Item::Nested).collect(),
    };
    let (rest, context) = (|| taken.iter().map(|&at| &agenda[at]), &agenda.pipeline.context);
    if !context.reserve_copies(heads.len(), rest().map(Element::size).sum()) || !context.reserve(union.size()) {
        return None;
    }
    let branch = |head: Item| Block::from_iter(std::iter::once(head.into()).chain(rest().cloned()));
    let union = Item::Union(heads.into_iter().map(branch).collect());
    taken.push(agenda.next[0]);
    Some((taken, union))
}

/// VALUES without UNDEF that have these rows between them.
fn by_bound_columns(rows: &Batch) -> Vec<Item> {
    let mut kinds = BTreeMap::<Vec<_>, Vec<u32>>::new();
    for row in 0..rows.len() {
        let bound = rows.columns().filter(|(_, ids)| ids[row].is_bound()).map(|(variable, _)| variable);
        kinds.entry(bound.collect()).or_default().push(row as u32);
    }
    kinds.iter().map(|(bound, own)| Item::Values(rows.gather_columns(own, |column| bound.contains(&column)))).collect()
}
