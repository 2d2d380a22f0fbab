//! What a program can learn of the GPU, and do to it between queries.

use super::Dataset;
use crate::base::{Error, Interrupt};
use crate::join::gpu::{self, BenchReport, Gpu, GpuResidency};

impl Gpu {
    /// What is on the device, named by the predicates of `dataset`. `None` if no device is open.
    pub fn residency(&self, dataset: &Dataset) -> Result<Option<GpuResidency>, Error> {
        dataset.store.verified(|| Ok(gpu::residency(self, &dataset.store)))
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
