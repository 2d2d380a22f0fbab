use std::collections::BTreeMap;
use std::io::Write;
use std::time::Duration;

use super::{Answer, Dataset};
use crate::sparql::Prefixes;
use crate::{Error, Format, Gpu, GpuMode, Interrupt, Planner, Profile, Term};

/// How a query is read and run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct QueryOptions {
    /// How joins are ordered.
    pub planner: Planner,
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
    /// Plans the query as it is written, so that tests can hold the rewrites to that.
    pub(crate) without_rewrites: bool,
}

/// The form of a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum QueryKind {
    /// It gives rows.
    Select,
    /// It gives true or false.
    Ask,
    /// CONSTRUCT or DESCRIBE: it gives triples.
    Graph,
}

/// A query that is planned for one dataset, and runs once.
pub struct Query<'a> {
    _dataset: &'a Dataset,
}

impl Dataset {
    /// Parses and plans a SPARQL query.
    pub fn prepare(&self, _text: &str, _options: &QueryOptions) -> Result<Query<'_>, Error> {
        unimplemented!()
    }

    /// Answers a SPARQL query under the default options.
    pub fn query(&self, text: &str) -> Result<Answer, Error> {
        self.prepare(text, &QueryOptions::default())?.collect()
    }
}

impl Query<'_> {
    /// The form of the query.
    pub fn kind(&self) -> QueryKind {
        unimplemented!()
    }

    /// Runs the query and keeps its rows.
    pub fn collect(&self) -> Result<Answer, Error> {
        unimplemented!()
    }

    /// Runs the query, writes its rows as they come, and returns their number.
    pub fn write(&self, _format: Format, _out: &mut (dyn Write + Send)) -> Result<u64, Error> {
        unimplemented!()
    }

    /// Runs the query only to count its rows.
    pub fn count(&self) -> Result<u64, Error> {
        unimplemented!()
    }

    /// The plan, with what it has done so far. Another thread may ask while the query runs.
    pub fn profile(&self) -> Profile {
        unimplemented!()
    }

    /// What the user should know of the run, such as why the GPU was not used.
    pub fn warnings(&self) -> Vec<String> {
        unimplemented!()
    }
}
