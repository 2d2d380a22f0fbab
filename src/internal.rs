//! What the shell and the tests need beyond the public API. None of it is promised: any release may change it.

pub use crate::io::read::file_url;
use crate::{Answer, Dataset, Error, LoadOptions, Query, Term};

pub mod control {
    pub use crate::base::*;
}
pub mod exec {
    pub use crate::exec::*;
    pub use crate::expr::*;
    pub use crate::store::batch::keys::KeyTable;
}
pub mod join {
    pub use crate::join::*;
    pub use crate::store::batch::*;
}
pub mod output {
    pub use crate::io::write::*;
}
pub mod sparql {
    pub use crate::model::Prefixes;
    pub use crate::sparql::*;
    pub mod algebra {
        pub use crate::model::Variable;
        pub use crate::sparql::algebra::*;
    }
}
pub mod store {
    pub use crate::model::*;
    pub use crate::store::*;
}

pub fn store_of(dataset: &Dataset) -> &store::Store {
    &dataset.store
}

pub fn dataset_of(store: store::Store) -> Dataset {
    Dataset { store: store.into(), ..Dataset::default() }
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
