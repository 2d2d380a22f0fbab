//! The matrices that were made for one query. Their copies leave the device when the query ends.

use std::sync::{Arc, Mutex, PoisonError};

use hashbrown::{HashMap, HashSet};

use crate::join::GraphScope;
use crate::store::{Csr, Graphs, TermId};

#[derive(Default)]
pub struct OwnMatrices(Mutex<HashMap<Origin, Arc<Csr>>>);

/// The identity of a mask; or that of a stored matrix, the graphs that are left of it, and whether they are merged.
type Origin = (u64, Option<(Arc<[TermId]>, bool)>);

impl OwnMatrices {
    pub fn add_mask(&self, mask: &Arc<Csr>) {
        self.0.lock().unwrap().insert((mask.identity(), None), mask.clone());
    }

    /// The matrix less the graphs that the scope leaves out. `None` if the scope takes the matrix as it is.
    pub fn restricted(&self, matrix: &Csr, scope: &GraphScope) -> Option<Arc<Csr>> {
        let (graphs, merges) = match (matrix.graphs(), scope) {
            (Graphs::Each(_), GraphScope::Merge(graphs)) => (graphs, true),
            (Graphs::Each(_), GraphScope::Each { among: Some(graphs), .. }) => (graphs, false),
            _ => return None,
        };
        let mut matrices = self.0.lock().unwrap();
        let restricted = matrices.entry((matrix.identity(), Some((graphs.clone(), merges)))).or_insert_with(|| {
            let admitted = matrix.iter().filter(|&[.., graph]| scope.admits(graph));
            let merged =
                |[row, column, graph]: [TermId; 3]| [row, column, if merges { TermId::UNBOUND } else { graph }];
            let mut entries: Vec<_> = admitted.map(merged).collect();
            entries.dedup();
            Arc::new(Csr::from_sorted(entries))
        });
        Some(restricted.clone())
    }

    pub fn identities(&self) -> HashSet<u64> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).values().map(|matrix| matrix.identity()).collect()
    }
}
