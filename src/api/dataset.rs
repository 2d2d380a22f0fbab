//! The dataset. Its loading, queries, updates, quads and catalog each have a file beside this one.

use std::sync::Arc;

use crate::model::{Prefixes, Term};
use crate::store::Store;

/// RDF in memory. A clone is cheap, and keeps the data as it was.
#[derive(Clone, Default)]
pub struct Dataset {
    pub(crate) store: Arc<Store>,
    pub(crate) prefixes: Prefixes,
    /// The named graphs that updates have left without a triple, which the store knows nothing of.
    pub(crate) empty_graphs: Arc<hashbrown::HashSet<Term>>,
}

impl Dataset {
    /// An empty dataset.
    pub fn new() -> Self {
        Self::default()
    }

    /// The distinct triples, summed over all graphs.
    pub fn len(&self) -> u64 {
        self.store.len()
    }

    /// Whether no graph holds a triple.
    pub fn is_empty(&self) -> bool {
        self.store.is_empty()
    }

    /// The namespaces that the loaded files declared, by the name of their prefix.
    pub fn prefixes(&self) -> &Prefixes {
        &self.prefixes
    }
}
