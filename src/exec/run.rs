//! The state of one run of a plan. The plan itself holds none, so any number of runs can share it.

use std::sync::Arc;

use super::answer;
use crate::base::{Control, Error};
use crate::expr::Environment;
use crate::join::gpu::GpuRun;
use crate::join::{Flow, Meter, RunContext, Sink, Step, Stop};
use crate::model::Prefixes;
use crate::plan::display::{self, ProfileNode};
use crate::plan::physical::{Matrices, Operator, Plan, visit};
use crate::store::{Batch, QueryTerms, Store};

pub struct Run<'a> {
    pub plan: Arc<Plan>,
    pub store: &'a Store,
    pub environment: Environment,
    pub gpu: Option<GpuRun>,
    /// By the id of each node: its meter, and if it is a join, its steps with their own meters and caches.
    pub(super) nodes: Vec<(Meter, Vec<Step<'a>>)>,
}

impl<'a> Run<'a> {
    /// The plan must be one for this store.
    pub fn new(plan: Arc<Plan>, store: &'a Store, control: Arc<Control>, gpu: Option<GpuRun>) -> Result<Self, Error> {
        let terms = Arc::new(QueryTerms::new(store.dictionary().clone(), control.clone()));
        plan.constants.iter().try_for_each(|term| terms.intern(term.into()).map(drop))?;
        let mut nodes: Vec<_> = (0..plan.nodes).map(|_| (Meter::default(), Vec::new())).collect();
        visit(&plan.pipeline, &mut |node| {
            if let Operator::Join(steps, graph) = &node.operator {
                nodes[node.id].1 = steps.iter().map(|step| Matrices { store, graph }.step(step)).collect();
            }
        });
        Ok(Self { environment: Environment::new(terms, control, plan.base.as_deref()), plan, store, gpu, nodes })
    }

    /// Gives each batch of the answer to `take`. The steps remember the rows that they have seen, so call it only once.
    pub fn execute(&self, take: impl Fn(Batch, &RunContext<'_>) -> Flow + Sync) -> Result<(), Error> {
        self.environment.control().stop_at(self.store.dictionary().watch_damage());
        let context = RunContext::new(self.environment.control(), self.gpu.as_ref());
        self.store.verified(|| match answer::run(self, &context, &|batch| take(batch, &context)) {
            Err(Stop::Failed(error)) => Err(error),
            // Only `take` can have had enough, since an operator that stops its input takes that back.
            Ok(()) | Err(Stop::Enough) => Ok(()),
        })
    }

    /// As [`Self::execute`], on the CPU, but it gives up after about so many morsels. Returns whether it came to the end.
    pub fn execute_within(&self, morsels: u64, take: Sink<'_>) -> bool {
        let context = RunContext::new(self.environment.control(), None);
        let run = || Ok(context.within(morsels, |context| answer::run(self, context, take)).is_ok());
        self.store.verified(run).unwrap_or(false)
    }

    /// The plan, with what it has done so far.
    pub fn profile(&self, prefixes: &Prefixes) -> Vec<ProfileNode> {
        display::profile(&self.plan, prefixes, &|node, step| {
            let (meter, steps) = &self.nodes[node.id];
            step.map_or(meter, |at| &steps[at].meter)
        })
    }
}
