//! MINUS within EXISTS. MINUS removes a row only where both sides bind a common variable. A variable of the outer row
//! is bound on both sides, but counts only where a pattern of that side names it. So each side binds a marker
//! wherever one of its patterns names the variable, and MINUS compares the markers.

use super::PlanContext;
use crate::base::with_stack;
use crate::model::Variable;
use crate::sparql::{Expression, Pattern, Slot, Variables};

/// Returns the markers, of which both sides must bind one, or `None` where the sides always share a variable.
pub(super) fn mark_shared(left: &mut Pattern, right: &mut Pattern, context: &PlanContext<'_>) -> Option<Variables> {
    if named(left, true).meets(&named(right, true)) {
        return None;
    }
    let shared = named(left, false).intersection(&named(right, false));
    let mark_both = |variable| {
        let marker = context.fresh();
        mark(left, variable, marker);
        mark(right, variable, marker);
        marker
    };
    Some(shared.iter().map(mark_both).collect())
}

fn mark(pattern: &mut Pattern, variable: Variable, marker: Variable) {
    if !own_variables(pattern).contains(variable) {
        return with_stack(|| sources(pattern).into_iter().for_each(|source| mark(source, variable, marker)));
    }
    let inner = Box::new(std::mem::replace(pattern, Pattern::Join(Vec::new())));
    let term = || Box::new(Expression::Variable(variable));
    *pattern = Pattern::Extend { inner, variable: marker, expression: Expression::SameTerm(term(), term()) };
}

/// The variables that the pattern may bind, or some that it `surely` does.
fn named(pattern: &mut Pattern, surely: bool) -> Variables {
    use Pattern::{Graph, Optional, Path, Triple, Union};
    let is_sure = matches!(pattern, Triple(_) | Path { .. } | Graph { .. });
    let mut variables = if is_sure || !surely { own_variables(pattern) } else { Variables::default() };
    let counted = match pattern {
        Union(_) if surely => 0,
        Optional { .. } if surely => 1,
        _ => usize::MAX,
    };
    with_stack(|| sources(pattern).into_iter().take(counted).for_each(|source| variables.add(&named(source, surely))));
    variables
}

/// The variables that the pattern binds itself. A subquery counts as binding all that it selects.
fn own_variables(pattern: &Pattern) -> Variables {
    let of = |slots: &[&Slot]| slots.iter().filter_map(|slot| slot.variable()).collect();
    match pattern {
        Pattern::Triple(triple) => of(&[&triple.subject, &triple.predicate, &triple.object]),
        Pattern::Path { subject, object, .. } => of(&[subject, object]),
        Pattern::Graph { name, .. } => of(&[name]),
        Pattern::Extend { variable, .. } => Variables::default().with(*variable),
        Pattern::Values { variables, .. } | Pattern::Project { variables, .. } => variables.iter().copied().collect(),
        Pattern::Distinct(inner) | Pattern::Slice { inner, .. } => own_variables(inner),
        _ => Variables::default(),
    }
}

/// The patterns whose bindings go into those of this one.
fn sources(pattern: &mut Pattern) -> Vec<&mut Pattern> {
    use Pattern::{Extend, Filter, Graph, Join, Minus, Optional, Union};
    match pattern {
        Join(parts) | Union(parts) => parts.iter_mut().collect(),
        Optional { left, right, .. } => vec![left, right],
        Minus { left: inner, .. } | Filter { inner, .. } | Extend { inner, .. } | Graph { inner, .. } => vec![inner],
        _ => Vec::new(),
    }
}
