//! Applies a list of rules to a plan, without knowing any one of them.
//!
//! `rewrite` runs the rules that take a logical plan to a logical plan. `pipeline` then turns it into a physical plan,
//! and asks the strategies at each choice. Where none applies, it takes the elements as they are written, with the
//! plain operator of each.

mod agenda;
mod modifiers;
mod nesting;
mod pipeline;
mod rewrite;

use std::cell::Cell;

pub use agenda::Agenda;
pub use pipeline::{Pipeline, pipeline_of};
pub use rewrite::{Scope, rewrite};

use super::bgp::{JoinStrategy, Planner};
use super::cost::CostModel;
use super::logical::{Block, Element, Item, LogicalPlan, PlanContext};
use super::physical::Operator;
use super::requirements::Requirements;

/// An optimisation, by where it acts. Switching one off changes no answer. The first two kinds rewrite the logical plan,
/// and the others are strategies.
pub enum Rule {
    /// Takes each element that the first function picks, and adds it, or what replaces it, to the elements before it.
    Rewrite(fn(&Item) -> bool, fn(Element, &mut Block, &Scope<'_>)),
    /// Changes the whole query, once its blocks are rewritten.
    RewriteQuery(fn(&mut LogicalPlan, &Optimization<'_>)),
    /// Takes needless work out of a block's elements, once it is known what is required of their rows.
    Prune(fn(&mut Vec<Element>, &Pipeline<'_>, &Requirements)),
    /// Changes which elements of a block run next. Returns true if it has planned something itself.
    Order(fn(&mut Agenda<'_, '_>) -> bool),
    /// Takes the elements that run next: one, or triple patterns with selections. Returns true if it has planned them.
    Implement(fn(&mut Block, &mut Pipeline<'_>, &Requirements) -> bool),
    /// Adjusts an operator that has been chosen, for an input of so many rows.
    Tune(fn(&mut Operator, f64)),
    Join(JoinStrategy),
}

/// The optimisation of one query.
pub struct Optimization<'a> {
    pub context: PlanContext<'a>,
    pub cost: CostModel<'a>,
    pub planner: Planner,
    /// The rules that are on, in order, with their names.
    pub rules: Vec<(&'static str, &'static Rule)>,
    /// The number of physical operators so far.
    pub nodes: Cell<usize>,
}

impl Optimization<'_> {
    pub fn is_on(&self, rule: &Rule) -> bool {
        self.rules().any(|own| std::ptr::eq(own, rule))
    }

    fn rules(&self) -> impl Iterator<Item = &'static Rule> {
        self.rules.iter().map(|&(_, rule)| rule)
    }
}
