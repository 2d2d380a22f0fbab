//! The adapters, and the matrices that are on the device.

use hashbrown::HashMap;

use super::{Adapter, Gpu};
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

/// Loads the drivers, but opens no device.
pub fn adapters(gpu: &Gpu) -> Vec<AdapterReport> {
    let chosen = gpu.state().chosen;
    let report = |(at, adapter): (usize, &Adapter)| AdapterReport { chosen: at == chosen, ..adapter.report.clone() };
    gpu.all_adapters().iter().enumerate().map(report).collect()
}

/// What is on the device, in bytes.
#[derive(Clone, Debug, Default)]
pub struct Residency {
    pub open: bool,
    pub work_bytes: u64,
    /// The largest first.
    pub matrices: Vec<Resident>,
}

#[derive(Clone, Debug)]
pub struct Resident {
    /// `None` for a matrix that the store does not list, such as the union of several graphs.
    pub predicate: Option<TermId>,
    /// What its rows stand for.
    pub end: End,
    pub bytes: u64,
}

/// The predicate and the orientation of each matrix, by its identity.
fn matrices_of(store: &Store) -> HashMap<u64, (TermId, End)> {
    let all =
        store.predicates().iter().flat_map(|predicate| predicate.matrices().map(|matrix| (predicate.id(), matrix)));
    all.flat_map(|(id, matrix)| [End::Subject, End::Object].map(|end| (matrix.by(end).identity(), (id, end)))).collect()
}

pub fn residency(gpu: &Gpu, store: &Store) -> Residency {
    let Some(device) = gpu.device() else { return Residency::default() };
    let ((matrices, taken), names) = (device.resident(), matrices_of(store));
    let resident = |(identity, bytes)| match names.get::<u64>(&identity) {
        Some(&(predicate, end)) => Resident { predicate: Some(predicate), end, bytes },
        None => Resident { predicate: None, end: End::Subject, bytes },
    };
    let mut matrices: Vec<_> = matrices.into_iter().map(resident).collect();
    matrices.sort_by_key(|matrix| (std::cmp::Reverse(matrix.bytes), matrix.predicate, matrix.end == End::Object));
    let work_bytes = taken - matrices.iter().map(|matrix| matrix.bytes).sum::<u64>();
    Residency { open: true, work_bytes, matrices }
}

/// Frees the copies of matrices that the store no longer has. No query can reach those copies, so this only frees
/// their memory sooner than eviction would.
pub fn forget_stale(gpu: &Gpu, store: &Store) {
    if let Some(device) = gpu.device() {
        let current = matrices_of(store);
        device.retain_matrices(&|identity| current.contains_key(&identity));
    }
}
