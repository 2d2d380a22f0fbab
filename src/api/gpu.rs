//! What a program can learn of the GPU, and do to it between queries.

use super::Dataset;
use crate::base::{Error, Interrupt};
use crate::join::gpu::{self, AdapterReport, BenchReport, Gpu};
use crate::model::Term;
use crate::store::End;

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

impl Gpu {
    /// The adapters of this machine, the best first. This loads the drivers, but opens no device.
    pub fn adapters(&self) -> Vec<AdapterReport> {
        gpu::adapters(self)
    }

    /// What is on the device, named by the predicates of `dataset`. `None` if no device is open.
    pub fn residency(&self, dataset: &Dataset) -> Result<Option<GpuResidency>, Error> {
        dataset.store.verified(|| {
            let held = gpu::residency(self, &dataset.store);
            let matrices = held.matrices.iter().map(|matrix| ResidentMatrix {
                predicate: matrix.predicate.map(|id| dataset.store.dictionary().term(id)),
                is_transpose: matrix.end == End::Object,
                bytes: matrix.bytes,
            });
            Ok(held.open.then(|| GpuResidency { matrices: matrices.collect(), work_bytes: held.work_bytes }))
        })
    }

    /// Frees the matrices on the device that `dataset` does not have, which would otherwise wait to be evicted.
    pub fn keep_only(&self, dataset: &Dataset) {
        gpu::forget_stale(self, &dataset.store);
    }

    /// Checks each kernel against the CPU, and times both on joins of growing size. `GpuMode::Auto` then decides by
    /// those times. It fails if there is no adapter, or a kernel gives a wrong result.
    pub fn bench(&self, interrupt: &Interrupt) -> Result<BenchReport, Error> {
        gpu::bench(self, interrupt)
    }
}
