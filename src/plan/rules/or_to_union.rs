//! Example: `?a :p ?b . ?b :q ?c FILTER(?a = :x || ?c = :y)` becomes a union of the pattern from `:x`, and the pattern
//! to `:y` without the solutions of the first branch.
//!
//! Precondition: the filter's variables are certain, and the block is deterministic, since each branch repeats it. Each
//! operand lists the terms of a variable. Or no one pattern binds all the variables, and each operand reads one
//! variable or is a join predicate between unconnected patterns.

use super::in_list_to_join::listed_terms;
use super::predicate_simplification::conjuncts;
use super::*;

pub static RULE: Rule = Rule::Rewrite(|item| matches!(item, Item::Filter(Expression::Or(_), _)), apply);

fn apply(filter: Element, block: &mut Block, scope: &Scope<'_>) {
    let read = &filter.properties.mentioned;
    let narrows = |operand: &Expression| operand.variables().len() == 1 || joins_two_components(operand, block);
    if let Item::Filter(Expression::Or(operands), _) = &filter.item
        && read.len() > 1
        && !filter.properties.volatile
        && read.is_subset(&block.properties.certain)
        && let disjuncts = by_listed_variable(operands)
        && let are_lists = disjuncts.iter().all(|(variable, _)| variable.is_some())
        && (are_lists
            || operands.iter().all(narrows)
                && !block.elements.iter().any(|own| read.is_subset(&own.properties.certain)))
        && block.is_deterministic()
        && scope.context.reserve_copies(disjuncts.len(), block.size() + if are_lists { 0 } else { filter.size() })
    {
        let (mut branches, mut earlier_fail) = (Vec::new(), Vec::new());
        for (_, operands) in disjuncts {
            let (disjunct, mut branch) = (Expression::Or(operands.into_iter().cloned().collect()), block.clone());
            branch.extend(conjuncts(disjunct.clone()).chain(earlier_fail.clone()).map(|own| Item::Filter(own, None)));
            scope.finish(&mut branch);
            branches.push(branch);
            // The `!` goes inside COALESCE, because it is an error on a term that has no truth value, such as an IRI.
            let yes = Expression::Constant(TermRef::typed("true", XSD_BOOLEAN).into());
            earlier_fail.push(Expression::Coalesce(vec![Expression::Not(disjunct.into()), yes]));
        }
        *block = Block::of(Item::Union(branches));
    } else {
        block.push(filter);
    }
}

/// Groups the operands that list terms of the same variable. Each other operand is a group of its own.
fn by_listed_variable(operands: &[Expression]) -> Vec<(Option<Variable>, Vec<&Expression>)> {
    let mut groups: Vec<(_, Vec<_>)> = Vec::new();
    for operand in operands {
        let variable = listed_terms(operand).map(|(variable, _)| variable);
        match variable.and_then(|_| groups.iter_mut().find(|(own, _)| *own == variable)) {
            Some((_, group)) => group.push(operand),
            None => groups.push((variable, vec![operand])),
        }
    }
    groups
}

/// Whether it is a join predicate whose variables no chain of the block's patterns connects.
fn joins_two_components(condition: &Expression, block: &Block) -> bool {
    let read = condition.variables();
    let connected = Properties::connected(&block.elements, read.iter().take(1).collect());
    JoinPredicate::of(condition).is_some() && !read.is_subset(&connected)
}
