//! Passes over solution modifiers.

use crate::Error;
use crate::join::{Batch, Operand};
use crate::plan::Modifier;
use crate::plan::logical::{Block, Element, Item, Lowering};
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
