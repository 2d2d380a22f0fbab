//! Example: `COUNT(DISTINCT ?s) { ?s ?p ?o }` becomes the number that the store keeps. Other counts of one pattern need no
//! rule, since the join reads them from the sizes of matrices and rows.
//!
//! Precondition: the pattern has three different variables, and is matched in the stored default graph.

use super::*;

pub static RULE: Rule = Rule::Rewrite(Item::is_group_by, |group, block, scope| {
    if let (Item::Modified(inner, Modifier::Group { keys, aggregates }), true) = (&group.item, scope.in_default_graph)
        && let ([], [(count, aggregate)], [Element { item: Item::Triple(triple), properties }]) =
            (&keys[..], &aggregates[..], &inner.elements[..])
        && let Some(counted) = count_star::counted(aggregate, true)
        && let Some(place @ (0 | 2)) = triple.operands.iter().position(|&own| own == Operand::Variable(counted))
        && properties.certain.len() == 3
    {
        let terms = scope.context.store.default_graph_terms(if place == 0 { End::Subject } else { End::Object });
        let id = scope.context.id(&TermRef::typed(&terms.to_string(), XSD_INTEGER).into());
        return block.push(Item::values(*count, vec![id]));
    }
    block.push(group);
});
