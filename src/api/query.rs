use std::collections::BTreeMap;
use std::io::Write;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use super::{Answer, Dataset};
use crate::base::{Control, Error, ErrorKind, Interrupt, Reservation};
use crate::exec::answer::TRIPLE;
use crate::exec::{self, Profile};
use crate::expr::{Environment, Evaluator};
use crate::io::write::{Format, Shape, Writer};
use crate::join::gpu::{Gpu, GpuMode, GpuRun};
use crate::join::{Flow, RunContext, Stop};
use crate::model::{Prefixes, Term, Variable};
use crate::plan::{self, Output, Plan, Planner, Request, Settings};
use crate::sparql::algebra::{self, Slot};
use crate::sparql::{self, Surroundings};
use crate::store::batch::{Batch, too_many_solutions};
use crate::store::{QueryTerms, TermId};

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
    /// Plans as for far more data, so that tests on little data meet those plans.
    pub(crate) as_if_large: bool,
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

/// A query that is planned for one dataset. It runs once: a second run is an error.
pub struct Query<'a> {
    dataset: &'a Dataset,
    options: &'a QueryOptions,
    plan: Plan<'a>,
    variables: Vec<String>,
    declared_prefixes: Vec<(String, String)>,
    environment: Environment,
    gpu: Option<GpuRun>,
    planning: Duration,
    /// When the run began, and how long it took.
    running: (OnceLock<Instant>, OnceLock<Duration>),
    rows: AtomicU64,
}

impl Dataset {
    /// Parses and plans a SPARQL query.
    pub fn prepare<'a>(&'a self, text: &str, options: &'a QueryOptions) -> Result<Query<'a>, Error> {
        let control = self.control(options);
        let (base, prefixes, parameters) = (options.base.as_deref(), &options.prefixes, &options.parameters);
        let query = sparql::parse(text, Surroundings { base, prefixes, parameters })?;
        sparql::with_stack_for(text, || self.plan(query, options, control))
    }

    pub(crate) fn prepare_parsed<'a>(
        &'a self,
        query: algebra::Query,
        options: &'a QueryOptions,
    ) -> Result<Query<'a>, Error> {
        self.plan(query, options, self.control(options))
    }

    /// Answers a SPARQL query under the default options.
    pub fn query(&self, text: &str) -> Result<Answer, Error> {
        self.prepare(text, &QueryOptions::default())?.collect()
    }

    fn control(&self, options: &QueryOptions) -> Arc<Control> {
        let in_use = if options.memory_limit.is_some() { self.store.heap_bytes() } else { 0 };
        Arc::new(Control::new(options.interrupt.clone(), options.timeout, options.memory_limit, in_use))
    }

    fn plan<'a>(
        &'a self,
        query: algebra::Query,
        options: &'a QueryOptions,
        control: Arc<Control>,
    ) -> Result<Query<'a>, Error> {
        let algebra::Query { form, pattern, variables, dataset, base, prefixes } = query;
        let terms = Arc::new(QueryTerms::new(self.store.dictionary().clone(), control.clone()));
        let environment = Environment::new(terms.clone(), control.clone(), base.as_deref());
        let passing = &|test: &_, rows: &_| Ok(Evaluator::new(test, &environment)?.select(rows, &environment)?.len());
        let request = Request { form: &form, pattern, dataset: dataset.as_ref(), variables: variables.len(), passing };
        let inflation = if options.as_if_large { 200.0 } else { 1.0 };
        let settings = Settings {
            planner: options.planner,
            union_graph: options.union_graph,
            rewrite: !options.without_rewrites,
            inflation,
        };
        Ok(Query {
            dataset: self,
            options,
            plan: self.store.verified(|| plan::plan(request, &self.store, &terms, settings))?,
            variables,
            declared_prefixes: prefixes,
            gpu: GpuRun::new(&options.gpu, options.gpu_mode),
            planning: control.elapsed(),
            environment,
            running: Default::default(),
            rows: AtomicU64::new(0),
        })
    }
}

impl Query<'_> {
    /// The form of the query.
    pub fn kind(&self) -> QueryKind {
        match self.plan.output {
            Output::Rows(_) => QueryKind::Select,
            Output::Boolean => QueryKind::Ask,
            Output::Construct(_) | Output::Describe { .. } => QueryKind::Graph,
        }
    }

    /// Runs the query and keeps its rows.
    pub fn collect(&self) -> Result<Answer, Error> {
        let (all, memory) = (Mutex::new(Batch::default()), Reservation::new(self.environment.control(), "the answer"));
        let columns = self.columns();
        self.run(|mut batch, context| {
            batch.retain_columns(|variable| columns.iter().any(|(own, _)| *own == variable));
            batch.unweighted().try_for_each(|batch| {
                // Growing vectors hold up to twice their contents.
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
            // Past this, the copies of one row can make no difference.
            let weights =
                batch.weights().map(|weights| weights.iter().map(|&weight| weight.min(2 * each as u64 + 1)).collect());
            batch.set_weights(weights);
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
            QueryKind::Select => (Shape::Rows(self.columns()), Prefixes::new()),
            QueryKind::Ask => (Shape::Boolean, Prefixes::new()),
            QueryKind::Graph => (Shape::Triples(TRIPLE), self.prefixes()),
        };
        let writer = Writer::new(format, shape, self.environment.terms(), &prefixes, out)?;
        let writer = if plan::has_order(&self.plan.pipeline) { writer } else { writer.in_any_order() };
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
            gpu: self.gpu.as_ref().map(GpuRun::traffic).unwrap_or_default(),
            nodes: exec::report::nodes(&self.plan, &self.variables, &self.prefixes()),
        }
    }

    /// What the user should know of the run, such as why the GPU was not used.
    pub fn warnings(&self) -> Vec<String> {
        self.environment.control().warnings()
    }

    /// The constants of the triple patterns that the data lacks.
    pub fn missing_terms(&self) -> Vec<Term> {
        let mut missing = Vec::new();
        for slot in
            self.plan.patterns.iter().flat_map(|pattern| [&pattern.subject, &pattern.predicate, &pattern.object])
        {
            if let Slot::Constant(term) = slot
                && self
                    .dataset
                    .store
                    .verified(|| Ok(self.dataset.store.dictionary().id(term.into()).is_none()))
                    .unwrap_or(false)
                && !missing.contains(term)
            {
                missing.push(term.clone());
            }
        }
        missing
    }

    /// Gives each batch of the answer to `take`, and returns the number of rows.
    fn run(&self, take: impl Fn(Batch, &RunContext<'_>) -> Flow + Sync) -> Result<u64, Error> {
        let started = Instant::now();
        // The steps remember rows that they have seen, so a second run would miss those.
        if self.running.0.set(started).is_err() {
            return Err(Error::new(ErrorKind::Unsupported, "this query has run already: prepare it again"));
        }
        self.environment.control().stop_at(self.dataset.store.dictionary().watch_damage());
        let context = RunContext::new(self.environment.control(), self.gpu.as_ref());
        let sink = |batch: Batch| {
            let rows = batch.solutions()?;
            self.rows.fetch_add(rows, Relaxed).checked_add(rows).ok_or_else(too_many_solutions)?;
            take(batch, &context)
        };
        let outcome = self.dataset.store.verified(|| {
            match exec::answer::run(&self.plan, &self.dataset.store, &self.environment, &context, &sink) {
                Ok(()) => Ok(self.rows.load(Relaxed)),
                Err(Stop::Failed(error)) => Err(error),
                Err(Stop::Enough) => unreachable!("the operator that has had enough takes that back"),
            }
        });
        self.running.1.get_or_init(|| started.elapsed());
        outcome
    }

    fn columns(&self) -> Vec<(Variable, String)> {
        match &self.plan.output {
            Output::Rows(variables) => {
                variables.iter().map(|&own| (own, self.variables[own.0 as usize].clone())).collect()
            }
            Output::Boolean => Vec::new(),
            _ => TRIPLE.into_iter().zip(["subject", "predicate", "object"].map(String::from)).collect(),
        }
    }

    fn answer(&self, rows: Batch) -> Result<Answer, Error> {
        let column = |variable| rows.column(variable).map_or_else(|| vec![TermId::UNBOUND; rows.len()], <[_]>::to_vec);
        let (columns, variables): (Vec<_>, _) =
            self.columns().into_iter().map(|(own, name)| (column(own), name)).unzip();
        self.dataset.store.verified(|| {
            columns.iter().for_each(|ids| _ = self.dataset.store.dictionary().verify(ids));
            Ok(())
        })?;
        Ok(Answer { variables, columns, len: rows.len(), terms: self.environment.terms().clone() })
    }

    fn prefixes(&self) -> Prefixes {
        let known = self.dataset.prefixes.iter().chain(&self.options.prefixes);
        known.map(|(name, iri)| (name.clone(), iri.clone())).chain(self.declared_prefixes.iter().cloned()).collect()
    }
}
