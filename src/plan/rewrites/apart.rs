//! Where each result reads only some of a pattern's variables, it needs only their terms and how often they occur, not
//! their combinations with the others. So each gets a join of its own, which counts the rest and lists none of it.

use std::collections::BTreeMap;

use crate::base::Error;
use crate::model::Variable;
use crate::plan::build::multiplies;
use crate::plan::logical::{Block, Element, Item, Lowering, read_by};
use crate::plan::{Modifier, Variables};
use crate::sparql::algebra::Aggregate;
use crate::store::batch::Operand;

const MOST_PARTS: usize = 6;

/// Aggregates of different variables are computed apart, and joined by the keys of their groups.
pub fn aggregate_apart(element: Element, block: &mut Block, lowering: &Lowering<'_, '_>) -> Result<(), Error> {
    if let Item::Modified(inner, Modifier::Group { keys, aggregates }) = &element.item
        && aggregates.len() > 1
        && !lowering.in_exists
        && let key_set = keys.iter().copied().collect::<Variables>()
        && key_set.is_subset(&inner.facts.certain)
    {
        let mut parts = BTreeMap::<Vec<Variable>, Vec<(Variable, Aggregate)>>::new();
        for named @ (_, aggregate) in aggregates {
            parts.entry(read_by(aggregate).without(&key_set).iter().collect()).or_default().push(named.clone());
        }
        // The distinct terms at one end of a pattern are the rows of a matrix.
        let is_stored = keys.is_empty() && inner.elements.len() == 1 && inner.triples().is_some();
        let counts_terms = || aggregates.iter().any(|(_, aggregate)| aggregate.ignores_repeats());
        if parts.len() > 1
            && (is_stored && counts_terms() || multiplies(inner, lowering))
            && may_copy(inner, parts.len(), lowering)
        {
            let groups = parts.into_values().map(|aggregates| Modifier::Group { keys: keys.clone(), aggregates });
            block.extend(groups.map(|group| Item::Modified(inner.clone(), group)));
            return Ok(());
        }
    }
    block.push(element);
    Ok(())
}

/// The triples of a template each take the distinct terms of their own variables.
pub fn construct_apart(block: Block, template: &[[Operand; 3]], lowering: &Lowering<'_, '_>) -> Block {
    let mut parts: Vec<Variables> = Vec::new();
    for read in template.iter().map(|triple| triple.iter().filter_map(|own| own.variable()).collect::<Variables>()) {
        if parts.len() <= MOST_PARTS && !parts.iter().any(|part| read.is_subset(part)) {
            parts.retain(|part| !part.is_subset(&read));
            parts.push(read);
        }
    }
    if parts.len() < 2 || !multiplies(&block, lowering) || !may_copy(&block, parts.len(), lowering) {
        return block;
    }
    let branch = |part: &Variables| Item::Modified(block.clone(), Modifier::Distinct(part.iter().collect()));
    Block::from_iter([Item::Union(parts.iter().map(|part| Block::from_iter([branch(part)])).collect())])
}

/// A cycle cannot be counted without being closed, which each copy would do again.
fn may_copy(block: &Block, copies: usize, lowering: &Lowering<'_, '_>) -> bool {
    copies <= MOST_PARTS && block.is_repeatable() && !block.has_cycle() && lowering.affords(copies * block.size())
}
