//! Runs the rewrite rules. Each block gets all of them in order, once the blocks inside it are done.

use super::{Optimization, Rule};
use crate::base::with_stack;
use crate::join::GraphScope;
use crate::plan::logical::{Block, Element, Item, LogicalPlan};

/// Where in the query a block is.
#[derive(Clone, Copy)]
pub struct Scope<'s> {
    optimization: &'s Optimization<'s>,
    /// Within EXISTS, the outer row may bind any variable.
    pub in_exists: bool,
    /// Whether patterns are matched in the stored default graph, which the store's statistics describe.
    pub in_default_graph: bool,
    /// The position of the first rule that has yet to run on the block.
    next_rule: usize,
}

impl<'s> std::ops::Deref for Scope<'s> {
    type Target = Optimization<'s>;

    fn deref(&self) -> &Self::Target {
        self.optimization
    }
}

pub fn rewrite(plan: &mut LogicalPlan, optimization: &Optimization<'_>) {
    let in_default_graph = optimization.context.default_graph == GraphScope::Default;
    Scope { optimization, in_exists: false, in_default_graph, next_rule: 0 }.rewrite(&mut plan.block);
    for (_name, rule) in &optimization.rules {
        if let Rule::RewriteQuery(apply) = rule {
            apply(plan, optimization);
            #[cfg(test)]
            crate::plan::tests::invariants::check_block(&plan.block, _name);
        }
    }
}

impl Scope<'_> {
    fn rewrite(self, block: &mut Block) {
        if block.is_bgp() {
            return;
        }
        if block.elements.iter().any(|element| element.item.blocks().next().is_some()) {
            for Element { item, .. } in &mut block.elements {
                let in_exists = self.in_exists || matches!(item, Item::Exists { .. } | Item::Mark(..));
                let in_default_graph = self.in_default_graph && !matches!(item, Item::Graph(..));
                let scope = Self { in_exists, in_default_graph, ..self };
                item.blocks_mut().for_each(|inner| with_stack(|| scope.rewrite(inner)));
            }
            block.refresh();
        }
        self.finish(block);
    }

    /// Runs the rules that have yet to run. A rule calls this on a block that it has made.
    pub fn finish(self, block: &mut Block) {
        for (at, (_name, rule)) in self.rules.iter().enumerate().skip(self.next_rule) {
            let Rule::Rewrite(picks, apply) = rule else { continue };
            if !block.elements.iter().any(|element| picks(&element.item)) {
                continue;
            }
            let (before, scope) = (std::mem::take(block), Self { next_rule: at + 1, ..self });
            block.elements.reserve_exact(before.elements.len());
            for element in before.elements {
                if picks(&element.item) { apply(element, block, &scope) } else { block.push(element) }
            }
            #[cfg(test)]
            crate::plan::tests::invariants::check_rewrite(&before.properties, block, &self.context, _name);
        }
    }
}
