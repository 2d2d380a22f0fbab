//! Passes that turn BIND and equality filters into joins, which can then go first.

use std::collections::BTreeMap;

use crate::base::Error;
use crate::model::{Term, TermRef, Variable};
use crate::plan::logical::{Block, Element, Item, Lowering, variables_of};
use crate::sparql::algebra::{Comparison, Expression};
use crate::store::batch::Batch;

/// `BIND(constant AS ?x)` is `VALUES ?x { constant }`, and a second name for a firm variable can be bound first.
pub fn bind_to_join(element: Element, block: &mut Block, lowering: &Lowering<'_, '_>) -> Result<(), Error> {
    match &element.item {
        Item::Bind(variable, Expression::Constant(term)) => {
            block.push(Item::Values(Batch::new(1).with(*variable, vec![lowering.id(term)?])));
        }
        &Item::Bind(alias, Expression::Variable(original)) if block.facts.certain.contains(original) => {
            block.push(Item::Alias([original, alias]));
        }
        _ => block.push(element),
    }
    Ok(())
}

/// Where each branch of an `||` of `&&`s names the terms of a variable, the variable is one of all those terms.
pub fn add_implied_lists(element: Element, block: &mut Block, _: &Lowering<'_, '_>) -> Result<(), Error> {
    if let Item::Filter(Expression::Or(operands), _) = &element.item
        && operands.iter().any(|operand| matches!(operand, Expression::And(_)))
    {
        for variable in element.facts.mentioned.intersection(&block.facts.certain).iter() {
            let names_its_terms = |conjunct: &&Expression| {
                variables_of(conjunct).mentioned.iter().eq([variable]) && allowed_terms(conjunct, &mut Vec::new())
            };
            let lists = operands.iter().map(|operand| match operand {
                Expression::And(conjuncts) => conjuncts.iter().find(names_its_terms).cloned(),
                _ => Some(operand).filter(names_its_terms).cloned(),
            });
            block.extend(lists.collect::<Option<_>>().map(|lists| Item::Filter(Expression::Or(lists), None)));
        }
    }
    block.push(element);
    Ok(())
}

/// A filter that lets a firm variable be one of a list of terms is a join with that list.
pub fn equality_to_values(element: Element, block: &mut Block, lowering: &Lowering<'_, '_>) -> Result<(), Error> {
    let mut terms = Vec::new();
    if let Item::Filter(condition, _) = &element.item
        && let [variable] = element.facts.mentioned.iter().collect::<Vec<_>>()[..]
        && block.facts.certain.contains(variable)
        && allowed_terms(condition, &mut terms)
    {
        let ids = lowering.ids(terms)?;
        block.push(Item::Values(Batch::new(ids.len()).with(variable, ids)));
    } else {
        block.push(element);
    }
    Ok(())
}

/// An `||` of such lists for different variables is a union, each branch of which starts from one list. This repeats
/// all before the filter, so it applies to a few variables.
pub fn alternatives_to_union(element: Element, block: &mut Block, lowering: &Lowering<'_, '_>) -> Result<(), Error> {
    const MOST_BRANCHES: usize = 8;
    let variables = &element.facts.mentioned;
    let mut lists: BTreeMap<Variable, Vec<&Term>> = BTreeMap::new();
    if let Item::Filter(Expression::Or(operands), _) = &element.item
        && (2..=MOST_BRANCHES).contains(&variables.len())
        && variables.is_subset(&block.facts.certain)
        && block.is_repeatable()
        && operands.iter().all(|operand| match variables_of(operand).mentioned.iter().collect::<Vec<_>>()[..] {
            [variable] => allowed_terms(operand, lists.entry(variable).or_default()),
            _ => false,
        })
        && lowering.affords(lists.len() * block.size())
    {
        let mut branches = Vec::new();
        for (at, (&variable, terms)) in lists.iter().enumerate() {
            let ids = lowering.ids(terms.iter().copied())?;
            let mut branch = block.clone();
            branch.push(Item::Values(Batch::new(ids.len()).with(variable, ids)));
            // A solution that an earlier branch has is not given again.
            for (&earlier, terms) in lists.iter().take(at) {
                let ids = lowering.ids(terms.iter().copied())?;
                let right = Block::from_iter([Item::Values(Batch::new(ids.len()).with(earlier, ids))]);
                branch.push(Item::Minus { right, shared: None });
            }
            branches.push(branch);
        }
        *block = Block::from_iter([Item::Union(branches)]);
    } else {
        block.push(element);
    }
    Ok(())
}

/// Lists the terms with which the one variable of a condition passes it, if the condition names them all.
fn allowed_terms<'e>(condition: &'e Expression, terms: &mut Vec<&'e Term>) -> bool {
    use Expression::{Compare, Constant, In, Or, SameTerm, Variable};
    let mut add = |operand: &'e Expression, same_term: bool| match operand {
        Constant(term) if same_term || !matches!(term.into(), TermRef::Typed { .. }) => {
            terms.push(term);
            true
        }
        _ => false,
    };
    match condition {
        Compare(Comparison::Equal, a, b) | SameTerm(a, b) => match (&**a, &**b) {
            (Variable(_), other) | (other, Variable(_)) => add(other, matches!(condition, SameTerm(..))),
            _ => false,
        },
        In(needle, list) => matches!(**needle, Variable(_)) && list.iter().all(|operand| add(operand, false)),
        Or(operands) => operands.iter().all(|operand| allowed_terms(operand, terms)),
        _ => false,
    }
}
