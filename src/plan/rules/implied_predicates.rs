//! Example: `FILTER(?a = :x && ?b > 1 || ?a = :y && ?b < 0)` also gets `FILTER(?a = :x || ?a = :y)`.
//!
//! Precondition: each operand of the OR has a conjunct that lists the terms of one certain variable.

use super::in_list_to_join::listed_terms;
use super::*;

pub static RULE: Rule = Rule::Rewrite(|item| matches!(item, Item::Filter(Expression::Or(_), _)), apply);

fn apply(filter: Element, block: &mut Block, _: &Scope<'_>) {
    if let Item::Filter(Expression::Or(operands), _) = &filter.item
        && operands.iter().any(|operand| matches!(operand, Expression::And(_)))
    {
        for variable in filter.properties.mentioned.intersection(&block.properties.certain).iter() {
            let lists = operands.iter().map(|operand| {
                let conjuncts = if let Expression::And(all) = operand { all } else { std::slice::from_ref(operand) };
                conjuncts.iter().find(|own| listed_terms(own).is_some_and(|(of, _)| of == variable)).cloned()
            });
            block.extend(lists.collect::<Option<_>>().map(|lists| Item::Filter(Expression::Or(lists), None)));
        }
    }
    block.push(filter);
}
