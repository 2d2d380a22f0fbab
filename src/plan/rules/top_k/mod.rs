//! The terms that decide the first sort keys are listed in order, and the pattern is solved for the first few of them,
//! until it has given enough solutions. The terms come from one small part of the pattern, and the whole pattern runs
//! if they give too few. An acyclic join can instead list just the terms that have a solution.
//!
//! Example: `?a :p ?b . ?b :p ?c` under `ORDER BY ?a LIMIT 5` is solved only for the first `?a`.
//!
//! Precondition: the sort has a top, and nothing runs before it. The block is not volatile. The first keys are certain,
//! or come from BINDs and OPTIONALs that can run before the rest.

mod superset;

use superset::{Superset, superset};

use super::*;
use crate::plan::cost::CostModel;
use crate::plan::physical::TopK;
use crate::plan::requirements::Bindings;

const MOST_KEYS: usize = 4;

/// The part of a block that gives some keys their terms.
struct KeySource {
    keys: Vec<Variable>,
    /// The certain variables that the keys depend on.
    seeds: Variables,
    superset: Superset,
    /// The positions of the BINDs and OPTIONALs that make the keys from the seeds.
    readers: Vec<usize>,
    /// Whether every row of terms has a solution.
    is_exact: bool,
}

pub static RULE: Rule = Rule::Implement(|next, pipeline, required| {
    let Element { item: Item::Modified(block, sort), properties } = &next.elements[0] else { return false };
    let (keys, top, mut distinct) = match sort {
        _ if !pipeline.is_at_start(required) || block.properties.volatile => return false,
        Modifier::Sort { keys, top: Some(top), .. } => (keys, *top, None),
        Modifier::Sort { keys, top_distinct: Some((variables, top)), .. } => (keys, *top, Some(variables.clone())),
        _ => return false,
    };
    let required = pipeline.required_by(sort, required);
    let cost = &pipeline.cost(&required);
    let (mut solved, mut columns) = (block, required.variables.union(&distinct.iter().flatten().copied().collect()));
    if let ([Element { item: Item::Modified(inner, Modifier::Distinct(variables)), .. }], None) =
        (&block.elements[..], &distinct)
        && let kept = variables.iter().copied().collect::<Variables>()
        && kept.is_subset(&columns)
        && sort.reads().is_subset(&kept)
    {
        (solved, columns, distinct) = (inner, kept, Some(variables.clone()));
    }
    let mut order: Vec<_> = keys.iter().map(|&(key, _)| key).collect();
    order.extend(columns.intersection(&solved.properties.possible).without(&sort.reads()).iter());
    let exact = distinct.is_none().then(|| exact_source(solved, order[0], top, cost)).flatten();
    let Some(source) = exact.or_else(|| best_source(solved, &order, top, cost)) else { return false };
    if !pipeline.context.reserve(solved.size()) {
        return false;
    }
    let plan = |bindings, elements, required: &Requirements| {
        let mut branch = pipeline.branch(bindings);
        branch.sequence(elements, required);
        branch
    };
    let mut terms = Block::of(Item::Modified(source.superset.block, Modifier::Distinct(source.seeds.iter().collect())));
    let mut rest = Vec::new();
    for (at, element) in solved.elements.iter().cloned().enumerate() {
        if source.readers.contains(&at) { terms.push(element) } else { rest.push(element) }
    }
    let given =
        Bindings { certain: source.seeds, possible: terms.properties.possible, rows: 1.0, ..Bindings::default() };
    let duplicates = if distinct.is_some() { Duplicates::IgnoredInRun } else { Duplicates::Counted };
    let terms =
        plan(Bindings::start(), terms.elements, &required.for_input(given.possible.clone(), Duplicates::Counted)).nodes;
    let for_terms = plan(given, rest, &required.for_input(columns.clone(), duplicates)).nodes;
    let fallback = (!source.is_exact).then(|| plan(Bindings::start(), block.elements.clone(), &required).nodes);
    let rows = cost.cardinality(&block.elements).min(top as f64);
    let top_k =
        TopK { keys: keys.clone(), top, distinct, columns, first_keys: source.keys, terms, for_terms, fallback };
    pipeline.push(Operator::TopK(top_k.into()), rows);
    pipeline.push_modifier(sort.clone(), required.variables, properties);
    true
});

/// The whole block as the source of its first key. The distinct terms of one variable of an acyclic join are found by
/// semi-joins, without listing the join.
fn exact_source(block: &Block, key: Variable, top: u64, cost: &CostModel<'_>) -> Option<KeySource> {
    let terms = cost.terms_of(key, &block.elements).filter(|_| block.is_bgp())?.len() as f64;
    let whole = cost.cardinality(&block.elements) * price::ROW;
    // The first terms take their share of the whole, and each round takes three times the terms of the last.
    let first = whole * 3.0 * top as f64 / terms;
    (cost::pays(whole, terms * price::SEMI_JOINED + first) && !block.has_cycle()).then(|| {
        let (seeds, superset) = (Variables::default().with(key), Superset { block: block.clone(), rows: terms });
        KeySource { keys: vec![key], seeds, superset, readers: Vec::new(), is_exact: true }
    })
}

/// The source for as many keys as it takes to leave each row of terms few solutions, if it pays.
fn best_source(block: &Block, order: &[Variable], top: u64, cost: &CostModel<'_>) -> Option<KeySource> {
    let whole = most_rows(block, cost) * price::ROW;
    let mut best = None;
    for count in (1..=order.len().min(MOST_KEYS)).take_while(|_| cost::pays(whole, top as f64 * price::SORTED)) {
        let source = source_of(block, &order[..count], cost);
        let Some(source) = source.filter(|own| cost::pays(whole, own.superset.rows * price::SORTED)) else { break };
        if !cost::pays(whole / best.insert(source).superset.rows, 0.0) {
            break;
        }
    }
    best
}

fn source_of(block: &Block, keys: &[Variable], cost: &CostModel<'_>) -> Option<KeySource> {
    let (mut needed, mut nullable, mut readers) =
        (Variables::from_iter(keys.iter().copied()), Variables::default(), Vec::new());
    for (at, element @ Element { item, properties }) in block.elements.iter().enumerate().rev() {
        let makes_a_key = properties.possible.meets(&needed.without(&block.properties.certain));
        if makes_a_key && matches!(item, Item::Bind(..) | Item::Optional(..)) {
            needed.add(&properties.mentioned);
            nullable.add(&element.nullable(&block.certain_before(at)));
            readers.push(at);
        } else if makes_a_key || properties.mentioned.meets(&nullable) {
            // The element would change a key, or the readers could not move before it.
            return None;
        }
    }
    let seeds = needed.intersection(&block.properties.certain);
    let is_bound_later =
        |(at, own): (usize, &Element)| !readers.contains(&at) && own.properties.possible.meets(&nullable);
    if seeds.is_empty() || seeds.meets(&block.nullable) || block.elements.iter().enumerate().any(is_bound_later) {
        return None;
    }
    let superset = superset(block, &seeds, cost)?;
    Some(KeySource { keys: keys.to_vec(), superset, seeds, readers, is_exact: false })
}

/// The cardinality of the block, or of a larger subquery in it that a selection could enter.
fn most_rows(block: &Block, cost: &CostModel<'_>) -> f64 {
    let within = block.elements.iter().map(|element| match &element.item {
        Item::Modified(inner, modifier) if modifier.commutes_with_selection() => with_stack(|| most_rows(inner, cost)),
        _ => 0.0,
    });
    within.fold(cost.cardinality(&block.elements), f64::max)
}
