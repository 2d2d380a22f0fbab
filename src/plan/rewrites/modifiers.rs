//! Passes over solution modifiers.

use crate::base::Error;
use crate::model::vocabulary::XSD_INTEGER;
use crate::model::{TermRef, Variable};
use crate::plan::Modifier;
use crate::plan::logical::{Block, Element, Item, Lowering, Triple};
use crate::sparql::algebra::{Aggregate, AggregateFunction, Expression, Function};
use crate::store::End;
use crate::store::batch::{Batch, Operand};

/// DISTINCT has nothing to drop where it keeps every variable of its patterns.
pub fn drop_needless_distinct(element: Element, block: &mut Block, _: &Lowering<'_, '_>) -> Result<(), Error> {
    match element.item {
        Item::Modified(inner, Modifier::Distinct(variables)) if has_no_repeats(&inner, &variables) => {
            block.push(Item::Nested(inner));
        }
        _ => block.push(element),
    }
    Ok(())
}

fn has_no_repeats(block: &Block, variables: &[Variable]) -> bool {
    let is_a_set = |own: &Element| own.item.is_test() || matches!(own.item, Item::Triple(_) | Item::Closure(_));
    block.elements.iter().all(is_a_set) && block.facts.possible.is_subset(&variables.iter().copied().collect())
}

/// Counting a variable that every row binds, or the distinct rows where all differ, is `COUNT(*)`, which lists nothing.
pub fn count_plain_rows(mut element: Element, block: &mut Block, _: &Lowering<'_, '_>) -> Result<(), Error> {
    if let Item::Modified(inner, Modifier::Group { aggregates, .. }) = &mut element.item {
        for (_, aggregate) in aggregates {
            let counts_all = match aggregate {
                Aggregate::Of { function: AggregateFunction::Count, argument: Expression::Variable(of), distinct } => {
                    !*distinct && inner.facts.certain.contains(*of)
                }
                Aggregate::CountDistinctRows(variables) => has_no_repeats(inner, variables),
                _ => false,
            };
            if counts_all {
                *aggregate = Aggregate::CountRows;
            }
        }
    }
    block.push(element);
    Ok(())
}

/// Without ORDER BY, any groups will do for a LIMIT. Those of the first keys can be had without the others.
pub fn order_sliced_groups(mut element: Element, block: &mut Block, _: &Lowering<'_, '_>) -> Result<(), Error> {
    if let Item::Modified(inner, Modifier::Slice { .. }) = &mut element.item
        && let [Element { item: Item::Modified(_, Modifier::Group { keys, .. }), .. }, rest @ ..] = &inner.elements[..]
        && !keys.is_empty()
        && rest.iter().all(|own| matches!(own.item, Item::Bind(..) | Item::Alias(_) | Item::Filter(..)))
    {
        let sort = Modifier::sort(keys.iter().map(|&key| (key, false)).collect(), None);
        *inner = Block::from_iter([Item::Modified(std::mem::take(inner), sort)]);
    }
    block.push(element);
    Ok(())
}

/// ORDER BY under LIMIT keeps only the top. A DISTINCT between them goes first, if it keeps every sort key.
pub fn keep_only_the_top(mut element: Element, block: &mut Block, _: &Lowering<'_, '_>) -> Result<(), Error> {
    if let Item::Modified(inner, Modifier::Slice { offset, limit }) = &mut element.item
        && let [Element { item: Item::Modified(below, upper), .. }] = &mut inner.elements[..]
    {
        if let (Modifier::Distinct(_), [Element { item: Item::Modified(_, lower @ Modifier::Sort { .. }), .. }]) =
            (&upper, &mut below.elements[..])
            && lower.reads().is_subset(&upper.reads())
        {
            std::mem::swap(upper, lower);
            *below = std::mem::take(&mut below.elements).into_iter().map(|lower| lower.item).collect();
        }
        // The last page has a top too, so that its ties fall as those of the others do.
        let wanted = offset.saturating_add(limit.unwrap_or(u64::MAX));
        match (upper, &mut below.elements[..]) {
            (Modifier::Sort { top, .. }, _) => *top = Some(wanted),
            (
                Modifier::Distinct(variables),
                [Element { item: Item::Modified(_, Modifier::Sort { top_distinct, .. }), .. }],
            ) => {
                *top_distinct = Some((variables.clone(), wanted));
            }
            _ => {}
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

/// `ORDER BY RAND()` under LIMIT needs a number only for as many rows as it keeps, once those are drawn at random.
pub fn draw_before_shuffling(
    mut element: Element,
    block: &mut Block,
    lowering: &Lowering<'_, '_>,
) -> Result<(), Error> {
    // Choosing among many more would hold up Ctrl-C.
    const MOST_DRAWN: u64 = 1 << 20;
    if let Item::Modified(sliced, Modifier::Slice { .. }) = &mut element.item
        && let [Element { item: Item::Modified(inner, Modifier::Sort { keys, top: Some(top), .. }), .. }] =
            &mut sliced.elements[..]
        && let Some(Element { item: Item::Bind(number, Expression::Call(Function::Rand, _)), .. }) =
            inner.elements.last()
        && *top <= MOST_DRAWN
        && matches!(keys[..], [(key, _)] if key == *number && lowering.is_fresh(key))
    {
        let mut elements = std::mem::take(inner).elements;
        let number = elements.pop();
        inner.push(Item::Modified(Block::from_iter(elements), Modifier::Draw(*top)));
        inner.extend(number);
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
