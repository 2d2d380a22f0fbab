//! The smallest part of a block that gives some variables every row of terms that they take in it, and perhaps more.

use super::*;
use crate::join::GraphScope;
use crate::plan::cost::{CLOSURE_REACH, CostModel};

pub struct Superset {
    pub block: Block,
    /// The estimated distinct rows of those variables.
    pub rows: f64,
}

pub fn superset(block: &Block, variables: &Variables, cost: &CostModel<'_>) -> Option<Superset> {
    let within = |inner| with_stack(|| superset(inner, variables, cost));
    let of = |item: Item, rows| Some(Superset { block: Block::of(item), rows });
    let binders = block.elements.iter().filter(|element| variables.is_subset(&element.properties.certain));
    let supersets = binders.filter_map(|element| match &element.item {
        Item::Triple(_) => {
            let terms = variables.sole().and_then(|variable| cost.terms_of(variable, [element]));
            let terms = terms.map_or(f64::INFINITY, |terms| terms.len() as f64);
            of(element.item.clone(), terms.min(cost.cardinality([element])))
        }
        // The first round of a closure tells which terms it starts from.
        Item::Closure(_) if variables.len() == 1 => {
            of(element.item.clone(), cost.cardinality([element]) / CLOSURE_REACH)
        }
        Item::Nested(inner) => within(inner),
        Item::Modified(inner, modifier) if modifier.commutes_with_selection() => within(inner),
        &Item::Alias(names @ [original, alias]) if variables.contains(alias) => {
            let mut superset = with_stack(|| superset(block, &Variables::default().with(original), cost))?;
            superset.block.push(Item::Alias(names));
            Some(superset)
        }
        Item::Union(branches) => {
            let all = branches.iter().map(|branch| within(branch).map(|own| (own.block, own.rows)));
            let (blocks, rows): (_, Vec<_>) = all.collect::<Option<_>>()?;
            of(Item::Union(blocks), rows.iter().sum())
        }
        Item::Graph(name, inner) => {
            let superset = with_stack(|| superset(inner, variables, &cost.in_graph(&GraphScope::Union)))?;
            of(Item::Graph(*name, superset.block), superset.rows)
        }
        _ => None,
    });
    supersets.min_by(|a, b| a.rows.total_cmp(&b.rows))
}
