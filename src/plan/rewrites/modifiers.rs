//! Passes over solution modifiers.

use std::collections::BTreeMap;

use crate::Error;
use crate::join::{Batch, Operand};
use crate::plan::Modifier;
use crate::plan::logical::{Block, Element, Item, Lowering, Triple};
use crate::sparql::algebra::{Aggregate, AggregateFunction, Expression};
use crate::store::vocabulary::XSD_INTEGER;
use crate::store::{End, TermRef};

/// ORDER BY under LIMIT keeps only the top. A DISTINCT between them goes first, if it keeps every sort key.
pub fn keep_only_the_top(mut element: Element, block: &mut Block, _: &Lowering<'_, '_>) -> Result<(), Error> {
    if let Item::Modified(inner, Modifier::Slice { offset, limit: Some(limit) }) = &mut element.item
        && let [Element { item: Item::Modified(below, upper), .. }] = &mut inner.elements[..]
    {
        if let (Modifier::Distinct(_), [Element { item: Item::Modified(_, lower @ Modifier::Sort { .. }), .. }]) =
            (&upper, &mut below.elements[..])
            && lower.reads().is_subset(&upper.reads())
        {
            std::mem::swap(upper, lower);
            *below = std::mem::take(&mut below.elements).into_iter().map(|lower| lower.item).collect();
        }
        if let Modifier::Sort { top, .. } = upper {
            *top = Some(offset.saturating_add(*limit));
        }
    }
    block.push(element);
    Ok(())
}

/// Counting a variable that one OPTIONAL always binds, and nothing else does, counts the rows that it has matched. A
/// constant marks those, so that the variable need not be listed.
pub fn count_optional_rows(mut element: Element, block: &mut Block, lowering: &Lowering<'_, '_>) -> Result<(), Error> {
    if let (Item::Modified(inner, Modifier::Group { keys, aggregates }), false) =
        (&mut element.item, lowering.in_exists)
        && let [(_, Aggregate::Of { function: AggregateFunction::Count, argument, distinct: false })] = &aggregates[..]
        && let Expression::Variable(counted) = *argument
        && !keys.contains(&counted)
        && let [user] =
            &mut Vec::from_iter(inner.elements.iter_mut().filter(|own| own.facts.mentioned.contains(counted)))[..]
        && let Item::Optional(right, condition) = &mut user.item
        && condition.elements.is_empty()
        && right.facts.certain.contains(counted)
        && let Some(triples) = right.triples()
    {
        // The variable keeps its name for the count, and the patterns get another.
        let hidden = lowering.fresh();
        let rename = |operand| if operand == Operand::Variable(counted) { Operand::Variable(hidden) } else { operand };
        *right =
            triples.into_iter().map(|own| Item::Triple(Triple { operands: own.operands.map(rename), ..own })).collect();
        let mark = lowering.terms.intern(TermRef::typed("1", XSD_INTEGER))?;
        right.push(Item::Values(Batch::new(1).with(counted, vec![mark])));
        *inner = std::mem::take(&mut inner.elements).into_iter().map(|own| own.item).collect();
        block.push(element.item);
    } else {
        block.push(element);
    }
    Ok(())
}

/// An aggregate that ignores repeats needs only the terms of its own variable, not their combinations with those of
/// other aggregates. So over one group of a basic graph pattern, each of a few such variables gets a join of its own.
pub fn aggregate_apart(element: Element, block: &mut Block, lowering: &Lowering<'_, '_>) -> Result<(), Error> {
    const MOST_PARTS: usize = 4;
    let mut parts = BTreeMap::<_, Vec<_>>::new();
    if let Item::Modified(inner, Modifier::Group { keys, aggregates }) = &element.item
        && keys.is_empty()
        && !lowering.in_exists
        && let Some(triples) = inner.triples()
    {
        for named @ (_, aggregate) in aggregates {
            let own = match aggregate {
                Aggregate::Of { argument: Expression::Variable(own), .. } if aggregate.ignores_repeats() => Some(*own),
                _ => None,
            };
            parts.entry(own).or_default().push(named);
        }
        if (2..=MOST_PARTS).contains(&parts.len()) {
            for part in parts.into_values() {
                let group = Modifier::Group { keys: Vec::new(), aggregates: part.into_iter().cloned().collect() };
                block.push(Item::Modified(triples.iter().copied().map(Item::Triple).collect(), group));
            }
            return Ok(());
        }
    }
    block.push(element);
    Ok(())
}

/// The number of distinct subjects or objects of the default graph is stored. Other counts of a single pattern need
/// no rewrite: the join reads them from the sizes of matrices and rows.
pub fn count_from_statistics(element: Element, block: &mut Block, lowering: &Lowering<'_, '_>) -> Result<(), Error> {
    if let Item::Modified(inner, Modifier::Group { keys, aggregates }) = &element.item
        && let ([], [(count, aggregate)], [Element { item: Item::Triple(triple), facts }]) =
            (&keys[..], &aggregates[..], &inner.elements[..])
        && let Aggregate::Of { function: AggregateFunction::Count, argument: Expression::Variable(of), distinct: true } =
            aggregate
        && let Some(place @ (0 | 2)) = triple.operands.iter().position(|&operand| operand == Operand::Variable(*of))
        && facts.certain.len() == 3
        && lowering.in_default_graph
    {
        let terms = lowering.store.default_graph_terms(if place == 0 { End::Subject } else { End::Object });
        let id = lowering.terms.intern(TermRef::typed(&terms.to_string(), XSD_INTEGER))?;
        block.push(Item::Values(Batch::new(1).with(*count, vec![id])));
    } else {
        block.push(element);
    }
    Ok(())
}
