//! A matrix that is made ready when it is first read: verified where it lies in a snapshot, or merged with the
//! updates that have touched it. So opening a snapshot reads no matrix, and a run of small updates copies none.

use std::sync::{Arc, LazyLock, Mutex, OnceLock};

use super::change::Patch;
use super::snapshot::StoredCsr;
use super::{Csr, TermId};
use crate::base::lock;

/// What is read in place of a damaged matrix. It has an entry, because readers rely on no matrix being empty.
static PLACEHOLDER: LazyLock<Csr> = LazyLock::new(|| Csr::from_sorted([[TermId(1); 3]]));

pub struct LazyCsr {
    csr: OnceLock<Csr>,
    /// Dropped once `csr` is made, so that a matrix does not keep its earlier versions alive.
    origin: Mutex<Option<Box<Origin>>>,
    len: usize,
}

#[derive(Clone)]
enum Origin {
    Stored(StoredCsr),
    /// The base is never itself waiting for a patch.
    Patched(Arc<LazyCsr>, Patch),
}

impl Default for LazyCsr {
    fn default() -> Self {
        Self { csr: Csr::default().into(), origin: Mutex::default(), len: 0 }
    }
}

impl LazyCsr {
    pub fn ready(csr: Csr) -> Arc<Self> {
        Arc::new(Self { len: csr.len(), csr: csr.into(), origin: Mutex::default() })
    }

    pub fn stored(stored: StoredCsr) -> Arc<Self> {
        Self::waiting(stored.len, Origin::Stored(stored))
    }

    fn waiting(len: usize, origin: Origin) -> Arc<Self> {
        Arc::new(Self { csr: OnceLock::new(), origin: Mutex::new(Some(origin.into())), len })
    }

    fn origin(&self) -> Option<Origin> {
        lock(&self.origin).as_deref().cloned()
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn get(&self) -> &Csr {
        self.csr.get().unwrap_or_else(|| self.intact().unwrap_or_else(|| &PLACEHOLDER))
    }

    /// Makes the matrix ready. Gives `None`, and records the damage, if it comes from a damaged part of a snapshot.
    #[cold]
    pub fn intact(&self) -> Option<&Csr> {
        let mut origin = lock(&self.origin);
        let csr = match origin.as_deref_mut() {
            Some(Origin::Stored(stored)) => stored.open()?,
            Some(Origin::Patched(base, patch)) => patch.apply(base.intact()?),
            None => return self.csr.get(),
        };
        *origin = None;
        Some(self.csr.get_or_init(|| csr))
    }

    /// Gives `look` the base matrix and its pending patch, without merging the two.
    fn unmerged<R>(&self, look: impl FnOnce(&Csr, Option<&Patch>) -> R) -> R {
        match self.origin() {
            Some(Origin::Patched(base, patch)) => look(base.get(), Some(&patch)),
            _ => look(self.get(), None),
        }
    }

    pub fn contains(&self, entry: [TermId; 3]) -> bool {
        self.unmerged(|csr, patch| {
            patch.and_then(|patch| patch.presence(entry)).unwrap_or_else(|| csr.search(entry).is_ok())
        })
    }

    /// Whether this row has an entry: in this graph, or if none is given, in any.
    pub fn has_row(&self, row: TermId, graph: Option<TermId>) -> bool {
        self.unmerged(|csr, patch| {
            let growth = patch.map_or(0, |patch| patch.growth_in(row, graph));
            let mut entries = csr.entries(row).filter(|&at| graph.is_none_or(|graph| csr.graph(at) == graph));
            growth > 0 || entries.nth(growth.unsigned_abs()).is_some()
        })
    }

    /// This matrix after a patch, each of whose edits changes it.
    pub fn patched(self: &Arc<Self>, patch: Patch) -> Arc<Self> {
        let (base, patch) = match self.origin() {
            Some(Origin::Patched(base, earlier)) => (base, earlier.then(&patch)),
            _ => (self.clone(), patch),
        };
        // Each update copies the patch, and a merge copies the matrix: this bound balances the two.
        if patch.len().saturating_pow(2) > 64 * base.len
            && let Some(csr) = base.intact()
        {
            return Self::ready(patch.apply(csr));
        }
        Self::waiting(base.len.saturating_add_signed(patch.growth()), Origin::Patched(base, patch))
    }

    pub fn bytes(&self) -> usize {
        match self.origin() {
            Some(Origin::Stored(stored)) => stored.part.bytes(),
            Some(Origin::Patched(base, _)) => base.bytes(),
            None => self.get().bytes(),
        }
    }

    /// What the matrix takes, or will take once it is merged, besides what is mapped.
    pub fn heap_bytes(&self) -> usize {
        match self.origin() {
            Some(Origin::Stored(_)) => 0,
            Some(Origin::Patched(base, _)) => base.bytes(),
            None => self.get().heap_bytes(),
        }
    }
}
