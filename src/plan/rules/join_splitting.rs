//! Some work cannot run between the steps of a join, and yet saves most of the join if it runs early: a join by a
//! predicate, a semi-join search, or an OPTIONAL or BIND whose result is filtered.
//!
//! Example: in `?a :team ?t ; :name ?x . ?b :team ?t ; :name ?y FILTER(?x = ?y)`, one `:name` runs alone, so that the
//! names join before the teams do.
//!
//! Precondition: one of the next triple patterns binds all that such work needs. The paper's planner keeps its joins whole.

use super::*;

pub static RULE: Rule = Rule::Order(|agenda| {
    let triples: Vec<_> = agenda.next.iter().copied().filter(|&at| agenda[at].item.is_triple()).collect();
    if triples.len() > 1
        && triples.len() < agenda.waiting.len()
        && agenda.pipeline.planner == Planner::Cost
        && let Some(first) = first_triple(agenda, &triples)
    {
        agenda.next = vec![first];
    }
    false
});

fn first_triple(agenda: &Agenda<'_, '_>, triples: &[usize]) -> Option<usize> {
    let rows = agenda.pipeline.bindings.rows;
    let whole = rows * agenda.fan_out(triples) * price::ROW;
    if !cost::pays(whole, 0.0) {
        return None;
    }
    // Each candidate is a pattern, with the cost for each row so far of running it first.
    let binding = |needed: Variables, price: f64| {
        let first = smallest(agenda, &needed, |at| Some(agenda.fan_out(&[at])))?;
        Some((first.0, first.1 * price))
    };
    let wanted = semi_join_search::still_wanted(agenda).filter(|_| agenda.pipeline.is_on(&semi_join_search::RULE));
    let readers = agenda.movable(&[]).into_iter().filter(|&at| agenda.feeds_a_filter(at));
    let filtered =
        readers.filter_map(|at| binding(agenda.lacking(at), price::APPLIED)).min_by(|a, b| a.1.total_cmp(&b.1));
    let mut by_predicate: Vec<_> = agenda.next.iter().filter_map(|&at| for_predicate(agenda, at)).collect();
    by_predicate.sort_by_key(|&(key_terms, _)| key_terms);
    let by_predicate = by_predicate.into_iter().rev().map(|(_, candidate)| candidate);
    let mut candidates = by_predicate.chain(wanted.and_then(|wanted| binding(wanted, price::SEARCHED))).chain(filtered);
    candidates.find(|&(_, cost)| cost::pays(whole, rows * cost)).map(|(first, _)| first)
}

/// Of the next patterns that bind all the needed variables and have a size, the smallest, with that size.
fn smallest(agenda: &Agenda<'_, '_>, needed: &Variables, size: impl Fn(usize) -> Option<f64>) -> Option<(usize, f64)> {
    let binds = |&at: &usize| !needed.is_empty() && needed.is_subset(&agenda[at].properties.certain);
    agenda.next.iter().copied().filter(binds).filter_map(|at| Some((at, size(at)?))).min_by(|a, b| a.1.total_cmp(&b.1))
}

/// The candidate that binds a side of the join predicate at this position, after the distinct terms of that side.
fn for_predicate(agenda: &Agenda<'_, '_>, at: usize) -> Option<(usize, (usize, f64))> {
    let (predicate, pipeline) = (agenda.join_predicate(at)?, &*agenda.pipeline);
    let sides = predicate.selective_sides()?;
    let is_unconnected = |at: usize| !agenda[at].properties.certain.meets(&pipeline.bindings.possible);
    let size = |at| is_unconnected(at).then(|| agenda.cost().cardinality([&agenda[at]]));
    let is_bound = |side: usize| sides[side].is_subset(&pipeline.bindings.certain);
    let (first, pairs, key) = match sides.each_ref().map(|side| smallest(agenda, side, size)) {
        [Some(a), Some(b)] if a.0 != b.0 => (if a.1 < b.1 { a.0 } else { b.0 }, a.1 * b.1, 0),
        [Some((at, size)), None] if is_bound(1) => (at, size, 0),
        [None, Some((at, size))] if is_bound(0) => (at, size, 1),
        _ => return None,
    };
    // Without an index, the pattern would be read again for each of many rows.
    let is_indexed = || pipeline.is_on(&band_join::RULE) && band_join::find(agenda, &[first]).is_some();
    let key_terms = agenda.distinct_terms(&sides[key]);
    let cost = pairs * predicate.selectivity(key_terms) * price::ROW;
    (!cost::repays_an_index(pipeline.bindings.rows) || is_indexed()).then_some((key_terms, (first, cost)))
}
