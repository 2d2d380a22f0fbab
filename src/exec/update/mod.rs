//! Runs the operations of a SPARQL update, one after another, on a copy of the dataset.
//!
//! Each operation becomes a list of quads to delete and one to insert, and the store makes a new version of itself
//! from those. Only when all have succeeded does the caller keep the copy.

mod file;
mod graphs;
mod template;

use std::sync::Arc;
use std::time::Duration;

use self::template::Filler;
use crate::api::{Answer, Dataset, QueryOptions, UpdateReport};
use crate::base::{Control, Error, ErrorKind, Reservation};
use crate::sparql::algebra::Query;
use crate::sparql::update::{Operation, QuadPattern};
use crate::store::{Changes, Store};

pub struct Transaction<'a> {
    dataset: Dataset,
    options: &'a QueryOptions,
    control: Control,
    report: UpdateReport,
}

impl<'a> Transaction<'a> {
    pub fn begin(dataset: &Dataset, options: &'a QueryOptions) -> Self {
        let in_use = if options.memory_limit.is_some() { dataset.store.heap_bytes() } else { 0 };
        let control = Control::new(options.interrupt.clone(), options.timeout, options.memory_limit, in_use);
        Self { dataset: dataset.clone(), options, control, report: UpdateReport::default() }
    }

    pub fn commit(self) -> (Dataset, UpdateReport) {
        (self.dataset, UpdateReport { warnings: self.control.warnings(), ..self.report })
    }

    pub fn run(&mut self, operation: Operation) -> Result<(), Error> {
        self.dataset.store.clone().verified(|| self.apply(operation))
    }

    fn apply(&mut self, operation: Operation) -> Result<(), Error> {
        self.control.check()?;
        // Only these take several steps, so that a SILENT one could fail half done.
        let before =
            matches!(operation, Operation::Transfer { .. }).then(|| (self.dataset.clone(), self.report.clone()));
        let (silent, outcome) = match operation {
            Operation::Modify { delete, insert, solutions, keeps_named_graphs } => {
                let query =
                    solutions.map(|query| if keeps_named_graphs { self.with_named_graphs(*query) } else { *query });
                let solutions = query.map(|query| self.solutions(query, self.options.union_graph)).transpose();
                (false, solutions.and_then(|solutions| self.modify(&delete, &insert, solutions.as_ref())))
            }
            Operation::Load { silent, source, into } => (silent, self.load(&source, into)),
            Operation::Clear { silent, graphs, drop } => (silent, self.clear(graphs, drop)),
            Operation::Create { silent, graph } => (silent, self.create(graph)),
            Operation::Transfer { silent, kind, from, to } => (silent, self.transfer(kind, from, to)),
        };
        match outcome {
            Err(error) if matches!(error.kind(), ErrorKind::Timeout | ErrorKind::Interrupted | ErrorKind::Limit) => {
                // An operation is given only the time that is left, and its message would name that.
                self.control.check().and(Err(error))
            }
            Err(error) if silent => {
                if let Some(before) = before {
                    (self.dataset, self.report) = before;
                }
                self.control.warn(format!("a SILENT operation failed: {error}"));
                Ok(())
            }
            outcome => outcome,
        }
    }

    fn with_named_graphs(&self, mut query: Query) -> Query {
        let store = &self.dataset.store;
        query.dataset.get_or_insert_default().named =
            store.graphs().iter().map(|&id| store.dictionary().term(id)).collect();
        query
    }

    fn time_left(&self) -> Option<Duration> {
        self.options.timeout.map(|timeout| timeout.saturating_sub(self.control.elapsed()))
    }

    fn solutions(&self, query: Query, union_graph: bool) -> Result<Solutions, Error> {
        let options = QueryOptions { timeout: self.time_left(), union_graph, ..self.options.clone() };
        let columns = template::columns(&query);
        let query = self.dataset.prepare_parsed(query, &options)?;
        let answer = query.collect()?;
        query.warnings().into_iter().for_each(|warning| self.control.warn(warning));
        Ok(Solutions { answer, columns })
    }

    /// Both templates are filled before either is applied, so that they see the same data.
    fn modify(
        &mut self,
        delete: &[QuadPattern],
        insert: &[QuadPattern],
        solutions: Option<&Solutions>,
    ) -> Result<(), Error> {
        let (before, memory) = (self.dataset.store.clone(), Reservation::new(&self.control, "the update"));
        let mut filler = Filler::new(before.dictionary(), solutions, &memory, &self.control);
        let deletion = Changes { delete: filler.fill(delete)?, ..Changes::default() };
        let insertion = Changes { insert: filler.fill(insert)?, ..Changes::default() };
        let changed = |store: &Arc<Store>, changes: &Changes| {
            let is_empty = changes.delete.is_empty() && changes.insert.is_empty();
            if is_empty { Ok(store.clone()) } else { store.changed(changes, &self.control).map(Arc::new) }
        };
        let between = changed(&before, &deletion)?;
        self.dataset.store = changed(&between, &insertion)?;
        drop(memory);
        self.report.deleted += before.len() - between.len();
        self.report.inserted += self.dataset.len() - between.len();
        self.keep_emptied(&before, deletion.delete.iter().filter_map(|quad| quad.1.as_ref()));
        Ok(())
    }
}

/// The answer to a `WHERE` clause.
struct Solutions {
    answer: Answer,
    /// The column of each variable that the templates use, by the variable's number.
    columns: Vec<usize>,
}
