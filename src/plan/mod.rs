//! Plans a query: algebra to a logical plan, the rules in their order, and then a physical plan.
//!
//! | module | job |
//! | --- | --- |
//! | `logical`, `physical` | the two kinds of plan |
//! | `requirements`, `query_graph` | what planning knows of some rows, and of a join |
//! | `cost` | cardinalities, prices, and whether a plan pays |
//! | `bgp` | the order of the triple patterns in one join |
//! | `optimizer` | applies rules and strategies, and has the plain operator for everything |
//! | `rules` | every optimisation |
//! | `display` | each stage as text |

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
use self::logical::{LogicalPlan, PlanContext};
use self::optimizer::Optimization;
use self::physical::Plan;
use crate::base::{Control, Error};
use crate::model::Prefixes;
use crate::sparql::algebra::{Pattern, Query};
use crate::sparql::display::Names;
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

pub fn plan(mut query: Query, store: &Store, control: &Arc<Control>, settings: Settings) -> Plan {
    let pattern = std::mem::replace(&mut query.pattern, Pattern::Join(Vec::new()));
    let (logical, optimization) = logical_plan(pattern, &query, store, control, settings);
    let (pipeline, output) = optimizer::pipeline_of(logical, &optimization);
    let (nodes, constants) = (optimization.nodes.get(), optimization.context.constants());
    let (patterns, Query { base, variables, prefixes, .. }) = (optimization.context.patterns, query);
    let plan = Plan { pipeline, output, nodes, constants, base, patterns, variables, prefixes };
    #[cfg(test)]
    tests::invariants::check_physical(&plan, settings.optimizer.rules_on().last().map_or("no rule", |rule| rule.0));
    plan
}

/// Lowers the query's pattern, and rewrites it.
fn logical_plan<'a>(
    pattern: Pattern,
    query: &'a Query,
    store: &'a Store,
    control: &'a Arc<Control>,
    Settings { planner, optimizer, union_graph }: Settings,
) -> (LogicalPlan, Optimization<'a>) {
    let mut context = PlanContext::new(query, store, union_graph);
    let mut plan = logical::lower(pattern, &query.form, &mut context);
    let cost = CostModel { store, control, base: query.base.as_deref(), inflation: optimizer.inflation.into() };
    let optimization = Optimization { context, cost, planner, rules: optimizer.rules_on().collect(), nodes: 0.into() };
    optimizer::rewrite(&mut plan, &optimization);
    (plan, optimization)
}

/// The query at each stage, and after each rule that changes it. Rules act on every block, and strategies at every
/// choice, so one run has no single moment after a rule. The query is therefore planned again with each longer part of
/// the list.
pub fn passes(
    query: &Query,
    store: &Store,
    control: &Arc<Control>,
    settings: Settings,
    prefixes: &Prefixes,
) -> Result<Vec<Pass>, Error> {
    let names = Names { variables: &query.variables, prefixes };
    let logical = |optimizer| {
        let (plan, own) =
            logical_plan(query.pattern.clone(), query, store, control, Settings { optimizer, ..settings });
        Printer { names, store, constants: &own.context.constants() }.logical(&plan)
    };
    let physical = |optimizer| {
        let plan = plan(query.clone(), store, control, Settings { optimizer, ..settings });
        Printer { names, store, constants: &plan.constants }.physical(&plan)
    };
    let mut passes = vec![Pass { name: "algebra", text: display::algebra(query, names) }];
    let mut optimizer = settings.optimizer.with_all(false);
    for (name, are_strategies, print) in
        [("logical plan", false, &logical as &dyn Fn(_) -> _), ("physical plan", true, &physical)]
    {
        passes.push(Pass { name, text: print(optimizer) });
        for rule in settings.optimizer.rules().filter(|rule| rule.is_on && rule.is_strategy == are_strategies) {
            control.check()?;
            optimizer.set(rule.name, true)?;
            let text = print(optimizer);
            passes
                .extend(passes.last().is_some_and(|last| last.text != text).then_some(Pass { name: rule.name, text }));
        }
    }
    Ok(passes)
}
