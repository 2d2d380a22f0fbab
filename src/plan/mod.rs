//! Plans a query: algebra to a logical plan, the rules in their order, and then a physical plan.
//!
//! `logical` and `physical` are the two kinds of plan, and `display` prints them. `optimizer` applies the `rules`, which
//! ask the `cost` model what pays. `bgp` orders the triple patterns of one join, on its `query_graph`.

mod bgp;
mod cost;
pub mod display;
pub mod logical;
mod optimizer;
pub mod physical;
mod query_graph;
mod requirements;
mod rules;
mod switches;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use bgp::Planner;
pub use switches::{Optimizer, Rule};

use self::cost::CostModel;
use self::display::Printer;
use self::logical::{Doubts, LogicalPlan, PlanContext};
use self::optimizer::Optimization;
use self::physical::Plan;
use crate::base::{Control, Error};
use crate::join::GraphScope;
use crate::model::Prefixes;
use crate::sparql::{Names, Pattern, Query};
use crate::store::Store;

/// All that decides a plan, beside the query and the store.
#[derive(Clone, Copy, PartialEq)]
pub struct Settings {
    pub planner: Planner,
    pub optimizer: Optimizer,
    pub union_graph: bool,
}

/// A query at one stage of planning.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pass {
    /// `algebra`, `logical plan`, `physical plan`, or the name of the rule that has led here.
    pub name: &'static str,
    /// A line for each operator, with its inputs indented. It is for people, and may change between releases.
    pub text: String,
}

/// What a query is planned for: a store, the statement's limits and the settings.
#[derive(Clone, Copy)]
pub struct Planning<'a> {
    pub store: &'a Store,
    pub control: &'a Arc<Control>,
    pub settings: Settings,
}

impl<'a> Planning<'a> {
    pub fn plan(self, mut query: Query) -> Plan {
        let pattern = std::mem::replace(&mut query.pattern, Pattern::Join(Vec::new()));
        let (logical, optimization, doubts) = self.logical_plan(pattern, &query);
        let (pipeline, output) = optimizer::pipeline_of(logical, &optimization);
        let (nodes, constants) = (optimization.nodes.get(), optimization.context.constants());
        let (patterns, Query { base, variables, prefixes, remarks, .. }) = (optimization.context.patterns, query);
        let plan = Plan { pipeline, output, nodes, constants, base, patterns, variables, prefixes, remarks, doubts };
        #[cfg(test)]
        tests::invariants::check_physical(&plan, self.settings.optimizer);
        plan
    }

    /// Lowers the query's pattern, looks it over, and rewrites it.
    fn logical_plan(self, pattern: Pattern, query: &'a Query) -> (LogicalPlan, Optimization<'a>, Doubts) {
        let Self { store, control, settings: Settings { planner, optimizer, union_graph } } = self;
        let mut context = PlanContext::new(query, store, union_graph);
        let (mut plan, rules) = (logical::lower(pattern, &query.form, &mut context), optimizer.rules_on());
        let doubts = Doubts::of(&plan, query.dataset.as_ref(), &context);
        let (base, inflation) = (query.base.as_deref(), optimizer.inflation.into());
        let cost = CostModel { store, graph: &GraphScope::Union, control, base, inflation };
        let optimization = Optimization { context, cost, planner, rules, nodes: 0.into() };
        optimizer::rewrite(&mut plan, &optimization);
        (plan, optimization, doubts)
    }

    /// The query at each stage, and after each rule that changes it. Rules act on every block, and strategies at every
    /// choice, so one run has no single moment after a rule. The query is planned again with each longer part of the list.
    pub fn passes(mut self, query: &'a Query, prefixes: &Prefixes) -> Result<Vec<Pass>, Error> {
        let (names, all) = (Names { variables: &query.variables, prefixes }, self.settings.optimizer);
        let mut passes = vec![Pass { name: "algebra", text: display::algebra(query, names) }];
        self.settings.optimizer = all.with_all(false);
        for (name, is_physical) in [("logical plan", false), ("physical plan", true)] {
            let print = |planning @ Self { store, .. }: Self| {
                if is_physical {
                    let plan = planning.plan(query.clone());
                    return Printer { names, store, constants: &plan.constants }.physical(&plan);
                }
                let (plan, optimization, _) = planning.logical_plan(query.pattern.clone(), query);
                Printer { names, store, constants: &optimization.context.constants() }.logical(&plan)
            };
            passes.push(Pass { name, text: print(self) });
            for Rule { name, .. } in all.rules().filter(|rule| rule.is_on && rule.is_strategy == is_physical) {
                self.control.check()?;
                self.settings.optimizer.set(name, true)?;
                let text = print(self);
                passes.extend(passes.last().is_some_and(|last| last.text != text).then_some(Pass { name, text }));
            }
        }
        Ok(passes)
    }
}
