//! What an EXISTS has from its outer row. Those terms are as constants: visible in every scope within it.
//!
//! A variable that some outer rows leave unbound may be bound within the EXISTS, and that binding obeys scopes as any
//! other does. So its outer term is kept in a copy, from which each scope that must not see the binding starts again.

use super::{Builder, Demand, Draft};
use crate::model::Variable;
use crate::plan::Variables;
use crate::plan::logical::{Block, Element, Item, Lowering};
use crate::sparql::algebra::Expression;

#[derive(Clone, Default)]
pub(super) struct Substitution {
    pub variables: Variables,
    /// Some of the variables, each with its copy.
    copied: Vec<(Variable, Variable)>,
}

impl Substitution {
    /// For an EXISTS that is `passed` these variables, of which some are `certain`.
    pub fn within(&self, block: &Block, passed: &Variables, certain: &Variables, lowering: &Lowering<'_, '_>) -> Self {
        use Item::{Closure, Graph, Minus, Modified, Nested, Optional, Union};
        let mut in_scopes = Variables::default();
        for Element { item, facts } in &block.elements {
            // A path of length zero matches any outer term, but otherwise only the nodes of the graph.
            let tells_them_apart = matches!(item, Closure(path) if path.route.is_nullable());
            if tells_them_apart
                || matches!(item, Nested(_) | Union(_) | Graph(..) | Modified(..) | Optional(..) | Minus { .. })
            {
                in_scopes.add(&facts.mentioned);
            }
        }
        let doubtful = passed.without(certain).intersection(&in_scopes);
        let copied: Vec<_> = doubtful.iter().map(|variable| (variable, lowering.fresh())).collect();
        let mut variables = self.variables.union(passed);
        variables.extend(copied.iter().map(|&(_, copy)| copy));
        Self { variables, copied }
    }

    /// Every row within the EXISTS carries these.
    pub fn copies(&self) -> impl Iterator<Item = Variable> {
        self.copied.iter().map(|&(_, copy)| copy)
    }

    /// The variable that is bound just where the outer row binds this one.
    pub fn outer(&self, variable: Variable) -> Variable {
        self.copied.iter().find(|&&(original, _)| original == variable).map_or(variable, |&(_, copy)| copy)
    }

    /// The variables that can flow into any scope as they stand.
    pub fn unchanging(&self) -> Variables {
        self.variables.without(&self.copied.iter().map(|&(variable, _)| variable).collect())
    }
}

impl<'a> Builder<'a, '_> {
    /// Begins the pipeline of a scope: it makes the copies, or else takes from them what has not flowed in.
    pub(super) fn substitute(&mut self, draft: &mut Draft<'a>, demand: &Demand) {
        for &(original, copy) in &demand.substituted.copied {
            let (from, to) = if draft.known.possible.contains(copy) { (copy, original) } else { (original, copy) };
            if !draft.known.possible.contains(to) {
                self.elements(vec![Item::Bind(to, Expression::Variable(from)).into()], draft, demand);
            }
        }
    }
}
