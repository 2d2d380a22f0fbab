//! When the GPU is chosen.

use super::*;
use crate::GpuMode;
use crate::join::gpu::auto::{Rates, Workload};
use crate::join::gpu::residency;
use crate::store::Store;

fn opens_a_device(gpu: &Gpu, estimated_work: f64) -> bool {
    let edges = random_matrix(1, 50, 200);
    let steps: Vec<_> = two_hops(&edges).into_iter().map(|step| Step { estimated_work, ..step }).collect();
    let run = GpuRun::new(gpu, GpuMode::Auto);
    let (solutions, warnings) = watch_join(&steps, &Batch::new(1), run.as_ref(), |_| Ok(()));
    assert_eq!((solutions.unwrap(), warnings), (on_cpu(&two_hops(&edges), &Batch::new(1)), Vec::new()));
    residency(gpu, &Store::default()).is_some()
}

#[test]
fn a_small_query_opens_no_device() {
    assert!(!opens_a_device(&Gpu::default(), 1e4));
    assert!(GpuRun::new(&Gpu::default(), GpuMode::Off).is_none());
}

#[test]
fn only_hardware_is_opened_for_a_large_query() {
    let Some(gpu) = own_gpu() else { return };
    assert_eq!(opens_a_device(&gpu, 1e13), !gpu.adapters()[0].software);
}

#[test]
fn the_gain_must_outweigh_the_waits_and_the_transfers() {
    let rates = Rates { cpu_per_work: 2e-9, gpu_per_work: 2e-10, gpu_per_step: 2e-4, per_byte: 2e-10 };
    let workload = Workload { steps: 4, work: 1e8, moved_bytes: 1e8 };
    assert!(rates.favour_gpu(workload));
    assert!(!rates.favour_gpu(Workload { work: 1e5, moved_bytes: 0.0, ..workload }));
    assert!(!rates.favour_gpu(Workload { moved_bytes: 1e9, ..workload }));
    assert!(!Rates { gpu_per_work: 2e-9, ..rates }.favour_gpu(workload));
}

#[test]
fn an_adapter_is_chosen_by_part_of_its_name() {
    let Some(gpu) = own_gpu() else { return };
    let name = gpu.adapters().pop().unwrap().name;
    assert!(gpu.select(&name.to_uppercase()).unwrap().starts_with(&name));
    assert!(gpu.adapters().iter().any(|adapter| adapter.chosen && adapter.name == name));
    assert!(gpu.select("abacus").unwrap_err().message().contains(&name));
}
