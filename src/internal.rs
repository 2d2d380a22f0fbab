//! What the shell and the tests need beyond the public API. None of it is promised: any release may change it.

pub use crate::load::file_url;
use crate::{Answer, Dataset, Error, LoadOptions, Query, QueryOptions, Term};

pub mod control {
    pub use crate::control::*;
}
pub mod exec {
    pub use crate::exec::*;
}
pub mod join {
    pub use crate::join::*;
}
pub mod output {
    pub use crate::output::*;
}
pub mod sparql {
    pub use crate::sparql::*;
}
pub mod store {
    pub use crate::store::*;
}

pub fn store_of(dataset: &Dataset) -> &store::Store {
    &dataset.store
}

pub fn dataset_of(store: store::Store) -> Dataset {
    Dataset { store: store.into(), ..Dataset::default() }
}

pub fn without_rewrites(options: QueryOptions) -> QueryOptions {
    QueryOptions { without_rewrites: true, ..options }
}

pub fn as_if_large(options: QueryOptions) -> QueryOptions {
    QueryOptions { as_if_large: true, ..options }
}

pub fn missing_terms(query: &Query<'_>) -> Vec<Term> {
    query.missing_terms()
}

pub fn collect_ends(query: &Query<'_>, each: usize) -> Result<(Answer, u64), Error> {
    query.collect_ends(each)
}

pub fn in_blocks_of(bytes: usize, options: LoadOptions) -> LoadOptions {
    LoadOptions { block_bytes: Some(bytes), ..options }
}
