use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use crate::base::{Control, Interrupt};
use crate::join::gpu::{Gpu, GpuMode};
use crate::model::{Prefixes, Term};
use crate::plan::{Optimizer, Planner, Planning, Settings};
use crate::sparql::Surroundings;
use crate::store::Store;

/// How a query is read and run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct QueryOptions {
    /// How joins are ordered.
    pub planner: Planner,
    /// Which optimisations are on.
    pub optimizer: Optimizer,
    /// When joins run on the GPU.
    pub gpu_mode: GpuMode,
    /// The device. Matrices stay on it between the queries that share it.
    pub gpu: Gpu,
    /// Whether the default graph is the union of all graphs.
    pub union_graph: bool,
    /// The IRI that relative IRIs are resolved against.
    pub base: Option<String>,
    /// Prefixes that the query need not declare. Its own win.
    pub prefixes: Prefixes,
    /// The terms that stand for `$name` variables.
    pub parameters: BTreeMap<String, Term>,
    /// How long the query may take, from when it is prepared.
    pub timeout: Option<Duration>,
    /// The bytes that the data and the query may take together.
    pub memory_limit: Option<usize>,
    /// Stops the query from outside.
    pub interrupt: Interrupt,
}

impl QueryOptions {
    pub(crate) fn surroundings(&self) -> Surroundings<'_> {
        Surroundings { base: self.base.as_deref(), prefixes: &self.prefixes, parameters: &self.parameters }
    }

    pub(super) fn planning<'a>(&self, store: &'a Store, control: &'a Arc<Control>) -> Planning<'a> {
        let Self { planner, optimizer, union_graph, .. } = *self;
        Planning { store, control, settings: Settings { planner, optimizer, union_graph } }
    }

    /// The limits of a statement that starts now.
    pub(crate) fn control(&self, store: &Store) -> Arc<Control> {
        Arc::new(Control::new(self.interrupt.clone(), self.timeout, self.memory_limit, store.heap_bytes()))
    }
}
