//! The logical plan, with the elements of each block in their order.

use super::{Printer, Tree, text, words};
use crate::base::with_stack;
use crate::plan::logical::{Block, Item, LogicalPlan};
use crate::sparql::Expression;

impl Printer<'_> {
    pub fn logical(&self, plan: &LogicalPlan) -> String {
        text(&self.block(&plan.block))
    }

    fn block(&self, block: &Block) -> Vec<Tree> {
        block.elements.iter().map(|element| with_stack(|| self.item(&element.item))).collect()
    }

    fn item(&self, item: &Item) -> Tree {
        let (names, none) = (self.names, String::new());
        let (operator, detail) = match item {
            Item::Triple(triple) => ("triple", words(triple.operands, |operand| self.operand(operand))),
            Item::Closure(closure) => ("path", names.closure(closure)),
            Item::Values(rows) => ("values", format!("{} ×{}", names.all(rows.columns().map(|own| own.0)), rows.len())),
            Item::Nested(_) => ("nested", none),
            Item::Union(branches) => {
                let branch = |block| Tree("branch", String::new(), self.block(block));
                return Tree("union", none, branches.iter().map(branch).collect());
            }
            Item::Graph(name, _) => ("graph", self.operand(*name)),
            Item::Modified(_, modifier) => names.modifier(modifier),
            &Item::Alias([original, alias]) => ("alias", names.binding(&Expression::Variable(original), alias)),
            Item::Optional(..) => ("optional", none),
            Item::Minus { .. } => ("minus", none),
            Item::Exists { negated, .. } => (if *negated { "not exists" } else { "exists" }, none),
            Item::Mark(variable, _) => ("exists", format!("AS {}", names.variable(*variable))),
            Item::Filter(condition, None) => ("filter", names.expression(condition)),
            Item::Filter(condition, Some(_)) => ("filter", names.expression(condition) + " [id range]"),
            Item::Bind(variable, value) => ("bind", names.binding(value, *variable)),
        };
        Tree(operator, detail, item.blocks().flat_map(|block| self.block(block)).collect())
    }
}
