//! Changing a dataset with SPARQL.

use std::sync::Arc;

use super::query::diagnosis::Written;
use super::{Answer, Dataset, QueryOptions};
use crate::base::{Control, Error, ErrorKind};
use crate::exec::update::{Host, Transaction};
use crate::io::read::{LoadOptions, local_path};
use crate::sparql::update::GraphName;
use crate::sparql::{self, Form, Query};
use crate::store::{Batch, QueryTerms, Store};

/// What an update did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct UpdateReport {
    /// The triples that were added, not counting those that were there already.
    pub inserted: u64,
    /// The triples that were removed.
    pub deleted: u64,
    /// What the user should know, such as why a `SILENT` operation failed, or a term of `WHERE` that the data lacks.
    pub warnings: Vec<String>,
}

impl Dataset {
    /// Runs a SPARQL 1.1 Update request: all of its operations or, after an error, none.
    ///
    /// `LOAD` reads any local file that the process may read, and never the network.
    ///
    /// ```
    /// let mut dataset = gsmat::Dataset::new();
    /// let report = dataset.update("INSERT DATA { <urn:moon> <urn:orbits> <urn:earth> }", &Default::default())?;
    /// assert_eq!(report.inserted, 1);
    /// # Ok::<(), gsmat::Error>(())
    /// ```
    pub fn update(&mut self, text: &str, options: &QueryOptions) -> Result<UpdateReport, Error> {
        let control = options.control(&self.store);
        let (store, empty_graphs) = (self.store.clone(), self.empty_graphs.clone());
        let mut transaction = Transaction { store, empty_graphs, control, inserted: 0, deleted: 0 };
        let mut host = DatasetHost { dataset: self.clone(), options };
        sparql::with_stack_for(text, || {
            let operations = sparql::parse_update(text, options.surroundings())?;
            operations.into_iter().try_for_each(|operation| transaction.run(operation, &mut host))
        })?;
        let Transaction { store, empty_graphs, control, inserted, deleted } = transaction;
        *self = Self { store, empty_graphs, ..host.dataset };
        Ok(UpdateReport { inserted, deleted, warnings: control.warnings() })
    }
}

/// Runs the queries and loads of an update on a copy of the dataset, which gathers the prefixes of the loaded files.
struct DatasetHost<'a> {
    dataset: Dataset,
    options: &'a QueryOptions,
}

impl Host for DatasetHost<'_> {
    fn solve(&mut self, store: Arc<Store>, query: Query, control: &Control) -> Result<(Batch, Arc<QueryTerms>), Error> {
        self.dataset.store = store;
        let variables = if let Form::Select(variables) = &query.form { variables.clone() } else { Vec::new() };
        let options = QueryOptions { timeout: control.time_left(), ..self.options.clone() };
        let written = Written::Algebra(query.clone().into());
        let query = super::query::Query::new(&self.dataset, &options, written, |own| Ok(own.plan(query).into()))?;
        let Answer { columns, len, terms, .. } = query.collect()?;
        query.warnings().into_iter().for_each(|warning| control.warn(warning));
        Ok((variables.into_iter().zip(columns).fold(Batch::new(len), |rows, (own, ids)| rows.with(own, ids)), terms))
    }

    fn load(&mut self, store: Arc<Store>, iri: &str, into: GraphName, control: &Control) -> Result<Arc<Store>, Error> {
        self.dataset.store = store;
        let remote =
            || Error::new(ErrorKind::Unsupported, format!("LOAD reads only local files: download <{iri}> first"));
        let options = LoadOptions {
            graph: into.map(|name| name.value().to_owned()),
            interrupt: self.options.interrupt.clone(),
            timeout: control.time_left(),
            memory_limit: self.options.memory_limit,
            ..LoadOptions::default()
        };
        let report = self.dataset.load([local_path(iri).ok_or_else(remote)?], &options)?;
        report.warnings.into_iter().for_each(|warning| control.warn(warning));
        Ok(self.dataset.store.clone())
    }
}
