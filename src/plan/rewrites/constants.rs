//! Passes that turn BIND and equality filters into joins, which can then go first.

use crate::Error;
use crate::join::Batch;
use crate::plan::logical::{Block, Element, Item, Lowering};
use crate::sparql::algebra::{Comparison, Expression};
use crate::store::{Term, TermRef};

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
