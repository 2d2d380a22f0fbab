//! Passes that bring a test closer to the patterns whose rows it drops.

use super::ranges::restrict;
use crate::base::{Error, with_stack};
use crate::plan::Variables;
use crate::plan::logical::{Block, Element, Item, Lowering, conjuncts, substituted, variables_of};
use crate::sparql::algebra::Expression;

/// A filter on what BIND has computed becomes one on its operands, where that may link two patterns or name a term.
pub fn inline_binds(element: Element, block: &mut Block, lowering: &Lowering<'_, '_>) -> Result<(), Error> {
    match inlined(&element, block, lowering) {
        Some(condition) => block.extend(conjuncts(condition, true).map(|test| Item::Filter(test, None))),
        None => block.push(element),
    }
    Ok(())
}

fn inlined(filter: &Element, block: &Block, lowering: &Lowering<'_, '_>) -> Option<Expression> {
    // Within EXISTS, the outer row may bind any variable.
    let (Item::Filter(condition, _), false) = (&filter.item, lowering.in_exists) else { return None };
    let (mut result, mut read) = (None, filter.facts.mentioned.clone());
    for (at, element) in block.elements.iter().enumerate().rev() {
        let (variable, value) = match &element.item {
            Item::Bind(variable, value) if read.contains(*variable) && !element.facts.volatile => (*variable, value),
            &Item::Alias([original, alias]) if read.contains(alias) => (alias, &Expression::Variable(original)),
            _ => continue,
        };
        let (so_far, operands) = (result.as_ref().unwrap_or(condition), variables_of(value).mentioned);
        // A function of one variable is computed once for each term, and as early as a filter would be.
        let gains = operands.len() > 1 || [so_far, value].iter().any(|one| matches!(one, Expression::Variable(_)));
        if gains
            && block.elements.iter().filter(|other| other.facts.possible.contains(variable)).count() == 1
            && operands.is_subset(&block.certain_before(at))
            && let Some(whole) = substituted(so_far.clone(), variable, value, || lowering.affords(element.size()))
        {
            result = Some(whole);
            read.add(&operands);
        }
    }
    result
}

/// No element is ordered past one that calls RAND or the like. But a test that does not read it may as well go first,
/// and so may the test that a later triple pattern has a match.
pub fn test_before_volatile(element: Element, block: &mut Block, _: &Lowering<'_, '_>) -> Result<(), Error> {
    if block.facts.volatile
        && (element.item.is_test() || matches!(element.item, Item::Triple(_)))
        && element.facts.mentioned.meets(&block.facts.possible)
        && !element.facts.volatile
        && let Some(first) = block.elements.iter().position(|own| own.facts.volatile && !own.item.is_join())
        && element.facts.mentioned.intersection(&block.facts.possible).is_subset(&block.certain_before(first))
    {
        let mut elements = std::mem::take(block).elements;
        if element.item.is_test() {
            elements.insert(first, element);
        } else {
            elements.insert(first, Item::Exists { inner: Block::from_iter([element.clone()]), negated: false }.into());
            elements.push(element);
        }
        block.extend(elements);
    } else {
        block.push(element);
    }
    Ok(())
}

/// A test goes into each union, subquery and group that binds all it reads. It also stays, if some other
/// element could apply it sooner.
pub fn test_within_scopes(element: Element, block: &mut Block, lowering: &Lowering<'_, '_>) -> Result<(), Error> {
    let read = match element.item {
        _ if element.facts.volatile => Variables::default(),
        Item::Filter(..) => element.facts.mentioned.clone(),
        Item::Exists { .. } | Item::Minus { shared: None, .. } if !lowering.in_exists => {
            element.facts.mentioned.intersection(&block.facts.possible)
        }
        _ => Variables::default(),
    };
    // A filter may also follow a variable that is not always bound, to the only element that binds it.
    let is_sole = |variable| block.elements.iter().filter(|own| own.facts.possible.contains(variable)).count() == 1;
    let follows_uncertain = matches!(element.item, Item::Filter(..)) && !lowering.in_exists;
    let uncertain = read.without(&block.facts.certain);
    let uncertain: Variables = uncertain.iter().filter(|&variable| follows_uncertain && is_sole(variable)).collect();
    let firm = read.without(&uncertain);
    let binds_all =
        |own: &Element| !read.is_empty() && firm.is_subset(&own.facts.certain) && read.is_subset(&own.facts.possible);
    let (mut has_entered, mut stays) = (false, false);
    for own in block.elements.iter_mut().filter(|own| binds_all(own)) {
        let scopes = scopes_for(&element, [&read, &firm], &mut own.item);
        if scopes.is_empty() || !lowering.affords(scopes.len() * element.size()) {
            stays = true;
            continue;
        }
        for scope in scopes {
            let mut test = match inlined(&element, scope, lowering) {
                Some(condition) => Item::Filter(condition, None).into(),
                None => element.clone(),
            };
            restrict(&mut test, lowering);
            with_stack(|| test_within_scopes(test, scope, lowering))?;
        }
        own.facts.mentioned.add(&element.facts.mentioned);
        block.facts.mentioned.add(&element.facts.mentioned);
        has_entered = true;
    }
    if stays || !has_entered {
        block.push(element);
    }
    Ok(())
}

/// The blocks of an item, if the test means the same at the end of each as it does outside.
fn scopes_for<'i>(test: &Element, [read, firm]: [&Variables; 2], item: &'i mut Item) -> &'i mut [Block] {
    let scopes = match item {
        Item::Union(branches) => &mut branches[..],
        Item::Nested(inner) => std::slice::from_mut(inner),
        Item::Modified(inner, modifier) if modifier.is_separable() => std::slice::from_mut(inner),
        // A pattern would be matched in another graph there.
        Item::Graph(_, inner) if matches!(test.item, Item::Filter(..)) => std::slice::from_mut(inner),
        _ => &mut [],
    };
    let sees_the_same = |scope: &Block| {
        firm.is_subset(&scope.facts.certain) && test.facts.mentioned.intersection(&scope.facts.possible) == *read
    };
    if scopes.iter().all(sees_the_same) { scopes } else { &mut [] }
}
