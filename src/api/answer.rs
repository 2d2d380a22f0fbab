use std::sync::Arc;

use crate::model::Term;
use crate::store::{QueryTerms, TermId};

/// The rows of an answer, kept as ids: a term becomes text when it is asked for.
///
/// CONSTRUCT and DESCRIBE give the columns `subject`, `predicate` and `object`. ASK gives no column, and one row if
/// it is true.
#[derive(Clone)]
pub struct Answer {
    pub(super) variables: Vec<String>,
    pub(super) columns: Vec<Vec<TermId>>,
    pub(super) len: usize,
    pub(super) terms: Arc<QueryTerms>,
}

impl Answer {
    /// The names of the columns, without their `?`.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The term in a cell; `None` where the variable is unbound, or there is no such cell.
    pub fn get(&self, row: usize, column: usize) -> Option<Term> {
        let id = *self.columns.get(column)?.get(row)?;
        id.is_bound().then(|| self.terms.get(id, &mut String::new()).into())
    }

    /// Each row, with a cell for each variable.
    pub fn rows(&self) -> impl Iterator<Item = Vec<Option<Term>>> {
        (0..self.len).map(|row| (0..self.columns.len()).map(|column| self.get(row, column)).collect())
    }
}
