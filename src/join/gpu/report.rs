//! The adapters, and the matrices that are on the device.

use hashbrown::HashMap;

use super::{Adapter, Gpu};
use crate::model::Term;
use crate::store::{End, Store, TermId};

/// A GPU, or software that acts as one, as its driver describes it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AdapterReport {
    pub name: String,
    /// Such as `Vulkan`.
    pub backend: String,
    /// `discrete`, `integrated`, `virtual`, `software` or `other`.
    pub kind: String,
    pub driver: String,
    pub software: bool,
    /// Whether joins use this one.
    pub chosen: bool,
    /// The most that a kernel can see of one buffer.
    pub binding_bytes: u64,
    pub buffer_bytes: u64,
    /// The most in each dimension of a dispatch.
    pub workgroups: u32,
}

impl Gpu {
    /// The adapters of this machine, the best first. This loads the drivers, but opens no device.
    pub fn adapters(&self) -> Vec<AdapterReport> {
        let chosen = self.state().chosen;
        let report = |(at, own): (usize, &Adapter)| AdapterReport { chosen: at == chosen, ..own.report.clone() };
        self.all_adapters().iter().enumerate().map(report).collect()
    }
}

/// What is on an open device.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GpuResidency {
    /// The matrices, the largest first.
    pub matrices: Vec<ResidentMatrix>,
    /// The bytes that are kept for intermediate results.
    pub work_bytes: u64,
}

/// A copy of a matrix on the device.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ResidentMatrix {
    /// `None` for a union of several graphs, or a matrix of another dataset.
    pub predicate: Option<Term>,
    /// Whether its rows are the objects, and not the subjects.
    pub is_transpose: bool,
    /// What it takes on the device.
    pub bytes: u64,
}

/// The predicate of each matrix and whether it is the transpose, by its identity.
fn matrices_of(store: &Store) -> HashMap<u64, (TermId, bool)> {
    let all = store.predicates().iter().flat_map(|own| own.matrices().map(|matrix| (own.id(), matrix)));
    all.flat_map(|(id, matrix)| End::BOTH.map(|end| (matrix.by(end).identity(), (id, end == End::Object)))).collect()
}

pub fn residency(gpu: &Gpu, store: &Store) -> Option<GpuResidency> {
    let ((matrices, taken), names) = (gpu.device()?.resident(), matrices_of(store));
    let mut matrices = Vec::from_iter(matrices.into_iter().map(|(identity, bytes)| (names.get(&identity), bytes)));
    matrices.sort_by_key(|&(name, bytes)| (std::cmp::Reverse(bytes), name));
    let work_bytes = taken - matrices.iter().map(|(_, bytes)| bytes).sum::<u64>();
    let resident = |(name, bytes): (Option<&(TermId, bool)>, u64)| {
        let predicate = name.map(|&(id, _)| store.dictionary().term(id));
        ResidentMatrix { predicate, is_transpose: name.is_some_and(|&(_, is_transpose)| is_transpose), bytes }
    };
    Some(GpuResidency { matrices: matrices.into_iter().map(resident).collect(), work_bytes })
}

/// Frees the copies of matrices that the store no longer has. No query can reach those copies, so this only frees
/// their memory sooner than eviction would.
pub fn forget_stale(gpu: &Gpu, store: &Store) {
    if let Some(device) = gpu.device() {
        let current = matrices_of(store);
        device.retain_matrices(&|identity| current.contains_key(&identity));
    }
}
