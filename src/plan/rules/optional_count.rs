//! Example: in `COUNT(?c) { ?a :p ?b OPTIONAL { ?b :q ?c } }`, a constant marks the rows that have matched. The terms of
//! `?c` are then counted in the join, and never listed.
//!
//! Precondition: the count is the only aggregate. Only one OPTIONAL mentions its variable, and that holds only triple
//! patterns. The block is not within EXISTS.

use super::*;

pub static RULE: Rule = Rule::Rewrite(Item::is_group_by, |mut group, block, scope| {
    if let (Item::Modified(inner, Modifier::Group { keys, aggregates }), false) = (&mut group.item, scope.in_exists)
        && let [(_, aggregate)] = &aggregates[..]
        && let Some(counted) = count_star::counted(aggregate, false).filter(|counted| !keys.contains(counted))
        && let [user] =
            &mut Vec::from_iter(inner.elements.iter_mut().filter(|own| own.properties.mentioned.contains(counted)))[..]
        && let Item::Optional(right, condition) = &mut user.item
        && condition.elements.is_empty()
        && right.is_bgp()
    {
        // The variable keeps its name for the count, and the patterns get another.
        let (old, new) = (Operand::Variable(counted), Operand::Variable(scope.context.fresh()));
        for element in &mut right.elements {
            if let Item::Triple(triple) = &mut element.item {
                triple.operands = triple.operands.map(|operand| if operand == old { new } else { operand });
            }
        }
        right.refresh();
        right.push(Item::values(counted, vec![scope.context.id(&TermRef::typed("1", XSD_INTEGER).into())]));
        inner.refresh();
    }
    block.push(group.item);
});
