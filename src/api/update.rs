//! Changing a dataset with SPARQL.

use super::{Dataset, QueryOptions};
use crate::base::Error;
use crate::exec::update::Transaction;
use crate::sparql::{self, Surroundings};

/// What an update did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct UpdateReport {
    /// The triples that were added, not counting those that were there already.
    pub inserted: u64,
    /// The triples that were removed.
    pub deleted: u64,
    /// What the user should know, such as why a `SILENT` operation failed.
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
        let (base, prefixes, parameters) = (options.base.as_deref(), &options.prefixes, &options.parameters);
        let mut transaction = Transaction::begin(self, options);
        sparql::with_stack_for(text, || {
            let operations = sparql::parse_update(text, Surroundings { base, prefixes, parameters })?;
            operations.into_iter().try_for_each(|operation| transaction.run(operation))
        })?;
        let report;
        (*self, report) = transaction.commit();
        Ok(report)
    }
}
