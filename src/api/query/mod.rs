//! Planning and running a query.

pub(crate) mod diagnosis;
mod options;
mod prepared;
mod rows;

use std::io::Write;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

pub use options::QueryOptions;
pub use prepared::PreparedQuery;
pub use rows::Rows;

use self::diagnosis::Written;
use super::{Answer, Dataset};
use crate::base::{Error, ErrorKind, Reservation};
use crate::exec::answer::TRIPLE;
use crate::exec::{Profile, Run};
use crate::io::write::{Format, Shape, Writer};
use crate::join::gpu::GpuRun;
use crate::join::{Flow, RunContext};
use crate::model::{Prefixes, Variable};
use crate::plan::logical::Output;
use crate::plan::physical::{Plan, has_order};
use crate::plan::{Pass, Planning};
use crate::sparql;
use crate::store::{Batch, TermId, too_many_solutions};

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

/// One run of a query on one dataset. A second run is an error: a [`PreparedQuery`] gives any number of these.
pub struct Query<'a> {
    dataset: &'a Dataset,
    options: &'a QueryOptions,
    run: Run<'a>,
    planning: Duration,
    /// When the run began, and how long it took.
    running: (OnceLock<Instant>, OnceLock<Duration>),
    rows: AtomicU64,
    written: Written,
    /// Set when the run has come to its end. What went wrong in its expressions is worked out on first demand.
    failures: OnceLock<OnceLock<Vec<String>>>,
}

impl Dataset {
    /// Parses and plans a SPARQL query.
    pub fn prepare<'a>(&'a self, text: &str, options: &'a QueryOptions) -> Result<Query<'a>, Error> {
        Query::new(self, options, Written::Text(text.into(), None), |planning| {
            let query = sparql::parse(text, options.surroundings())?;
            Ok(sparql::with_stack_for(text, || planning.plan(query).into()))
        })
    }

    /// Answers a SPARQL query under the default options.
    pub fn query(&self, text: &str) -> Result<Answer, Error> {
        self.prepare(text, &QueryOptions::default())?.collect()
    }

    /// Shows how a query is planned: its algebra, its logical and its physical plan, and the plan after each rule that
    /// changes it.
    pub fn passes(&self, text: &str, options: &QueryOptions) -> Result<Vec<Pass>, Error> {
        let (control, query) = (options.control(&self.store), sparql::parse(text, options.surroundings())?);
        let prefixes = self.prefixes_with(options, &query.prefixes);
        let passes = move || options.planning(&self.store, &control).passes(&query, &prefixes);
        sparql::with_stack_for(text, || self.store.verified(passes))
    }

    fn prefixes_with(&self, options: &QueryOptions, declared: &[(String, String)]) -> Prefixes {
        let known = self.prefixes.iter().chain(&options.prefixes);
        known.map(|(name, iri)| (name.clone(), iri.clone())).chain(declared.iter().cloned()).collect()
    }
}

impl<'a> Query<'a> {
    /// A run of the plan that `plan` finds or makes.
    pub(crate) fn new<F>(
        dataset: &'a Dataset,
        options: &'a QueryOptions,
        written: Written,
        plan: F,
    ) -> Result<Self, Error>
    where
        F: FnOnce(Planning<'_>) -> Result<Arc<Plan>, Error>,
    {
        let (store, control) = (&*dataset.store, options.control(&dataset.store));
        let gpu = GpuRun::new(&options.gpu, options.gpu_mode);
        let run = store.verified(|| Run::new(plan(options.planning(store, &control))?, store, control.clone(), gpu))?;
        let (running, rows, failures) = Default::default();
        Ok(Self { dataset, options, run, planning: control.elapsed(), running, rows, written, failures })
    }

    /// The form of the query.
    pub fn kind(&self) -> QueryKind {
        match self.run.plan.output {
            Output::Rows(_) => QueryKind::Select,
            Output::Boolean => QueryKind::Ask,
            Output::Construct(_) | Output::Describe { .. } => QueryKind::Graph,
        }
    }

    /// Runs the query and keeps its rows.
    pub fn collect(&self) -> Result<Answer, Error> {
        let memory = Reservation::new(self.run.environment.control(), "the answer");
        let (all, columns) = (Mutex::new(Batch::default()), columns(&self.run.plan));
        self.run(|mut batch, context| {
            batch.retain_columns(|variable| columns.iter().any(|(own, _)| *own == variable));
            batch.unweighted().try_for_each(|batch| {
                // A growing vector has up to twice the room that it uses.
                memory.grow(2 * batch.len() * columns.len() * size_of::<TermId>())?;
                all.lock().unwrap().append(&batch);
                context.check()
            })
        })?;
        self.answer(all.into_inner().unwrap())
    }

    /// Runs the query, and keeps only its first and last so many rows. Also returns the number of all.
    pub fn collect_ends(&self, each: usize) -> Result<(Answer, u64), Error> {
        let ends = Mutex::new((Batch::default(), Batch::default()));
        let rows = self.run(|mut batch, _| {
            // More copies of one row than both ends can hold would change nothing.
            let capped = |weights: &[u64]| weights.iter().map(|&weight| weight.min(2 * each as u64 + 1)).collect();
            batch.set_weights(batch.weights().map(capped));
            let (first, last) = &mut *ends.lock().unwrap();
            if first.len() == each && batch.len() > each {
                batch = batch.slice(batch.len() - each..batch.len());
            }
            for batch in batch.unweighted() {
                let head = (each - first.len()).min(batch.len());
                first.append(&batch.slice(0..head));
                last.append(&batch.slice(head..batch.len()));
                *last = last.slice(last.len().saturating_sub(each)..last.len());
            }
            Ok(())
        })?;
        let (mut first, last) = ends.into_inner().unwrap();
        first.append(&last);
        Ok((self.answer(first)?, rows))
    }

    /// Runs the query, writes its rows as they come, and returns their number.
    pub fn write(&self, format: Format, out: &mut (dyn Write + Send)) -> Result<u64, Error> {
        let (shape, prefixes) = match self.kind() {
            QueryKind::Select => (Shape::Rows(columns(&self.run.plan)), Prefixes::new()),
            QueryKind::Ask => (Shape::Boolean, Prefixes::new()),
            QueryKind::Graph => (Shape::Triples(TRIPLE), self.prefixes()),
        };
        let writer = Writer::new(format, shape, self.run.environment.terms(), &prefixes, out)?;
        let writer = if has_order(&self.run.plan.pipeline) { writer } else { writer.in_any_order() };
        let rows = self.run(|batch, context| writer.write(&batch, context))?;
        writer.finish().map(|()| rows)
    }

    /// Runs the query only to count its rows.
    pub fn count(&self) -> Result<u64, Error> {
        self.run(|_, _| Ok(()))
    }

    /// The plan, with what it has done so far. Another thread may ask while the query runs.
    pub fn profile(&self) -> Profile {
        let (started, took) = &self.running;
        Profile {
            planner: self.options.planner,
            rows: self.rows.load(Relaxed),
            planning: self.planning,
            running: took.get().copied().or_else(|| started.get().map(Instant::elapsed)).unwrap_or_default(),
            gpu: self.run.gpu.as_ref().map(GpuRun::traffic).unwrap_or_default(),
            nodes: self.run.profile(&self.prefixes()),
        }
    }

    /// Gives each batch of the answer to `take`, and returns the number of rows.
    fn run(&self, take: impl Fn(Batch, &RunContext<'_>) -> Flow + Sync) -> Result<u64, Error> {
        let started = Instant::now();
        if self.running.0.set(started).is_err() {
            return Err(Error::new(ErrorKind::Unsupported, "this query has run already: prepare it again"));
        }
        let outcome = self.run.execute(|batch, context| {
            let rows = batch.solutions()?;
            self.rows.fetch_add(rows, Relaxed).checked_add(rows).ok_or_else(too_many_solutions)?;
            take(batch, context)
        });
        self.running.1.get_or_init(|| started.elapsed());
        outcome?;
        self.failures.get_or_init(OnceLock::new);
        Ok(self.rows.load(Relaxed))
    }

    fn answer(&self, rows: Batch) -> Result<Answer, Error> {
        let column = |variable| rows.column(variable).map_or_else(|| vec![TermId::UNBOUND; rows.len()], <[_]>::to_vec);
        let (columns, variables): (Vec<_>, _) =
            columns(&self.run.plan).into_iter().map(|(own, name)| (column(own), name)).unzip();
        self.dataset.store.verified(|| {
            columns.iter().for_each(|ids| _ = self.dataset.store.dictionary().verify(ids));
            Ok(())
        })?;
        Ok(Answer { variables, columns, len: rows.len(), terms: self.run.environment.terms().clone() })
    }

    fn prefixes(&self) -> Prefixes {
        self.dataset.prefixes_with(self.options, &self.run.plan.prefixes)
    }
}

/// The variable and the name of each column of the answer.
fn columns(plan: &Plan) -> Vec<(Variable, String)> {
    match &plan.output {
        Output::Rows(variables) => variables.iter().map(|&own| (own, plan.variables[own.0 as usize].clone())).collect(),
        Output::Boolean => Vec::new(),
        _ => TRIPLE.into_iter().zip(["subject", "predicate", "object"].map(String::from)).collect(),
    }
}
