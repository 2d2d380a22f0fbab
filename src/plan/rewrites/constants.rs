//! Passes that turn BIND and equality filters into joins, which can then go first.

use crate::Error;
use crate::join::{Batch, Operand};
use crate::plan::logical::{Block, Element, Item, Lowering};
use crate::sparql::algebra::{Comparison, Expression, Variable};
use crate::store::{Term, TermRef};

/// `BIND(constant AS ?x)` is `VALUES ?x { constant }`.
pub fn bind_to_values(element: Element, block: &mut Block, lowering: &Lowering<'_, '_>) -> Result<(), Error> {
    match &element.item {
        Item::Bind(variable, Expression::Constant(term)) => {
            block.push(Item::Values(Batch::new(1).with(*variable, vec![lowering.id(term)?])));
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

/// `FILTER(?a = ?b)` links the triple patterns of the two, which would otherwise be multiplied out.
pub fn link_equal_variables(element: Element, block: &mut Block, lowering: &Lowering<'_, '_>) -> Result<(), Error> {
    use Expression::{Compare, SameTerm};
    let in_a_triple = |variable: Variable| {
        let holds =
            |one: &Element| matches!(&one.item, Item::Triple(t) if t.operands.contains(&Operand::Variable(variable)));
        block.elements.iter().any(holds)
    };
    if let Item::Filter(condition @ (Compare(Comparison::Equal, a, b) | SameTerm(a, b)), _) = &element.item
        && let (&Expression::Variable(a), &Expression::Variable(b)) = (&**a, &**b)
        && in_a_triple(a)
        && in_a_triple(b)
        && let by_value = matches!(condition, Compare(..))
        && !(by_value && lowering.store.has_unsorted_terms())
    {
        block.push(Item::Equal { variables: [a, b], by_value });
    }
    block.push(element);
    Ok(())
}
