//! When the GPU is chosen.

use gsmat::GpuMode;
use gsmat::internal::join::gpu::{Demand, Rates, adapters, residency};
use gsmat::internal::store::Store;

use super::*;

fn opens_a_device(gpu: &Gpu, estimated_work: f64) -> bool {
    let edges = random_matrix(1, 50, 200);
    let steps: Vec<_> = two_hops(&edges).into_iter().map(|step| Step { estimated_work, ..step }).collect();
    let run = GpuRun::new(gpu, GpuMode::Auto);
    let (solutions, warnings) = watch_join(&steps, &Batch::new(1), run.as_ref(), |_| Ok(()));
    assert_eq!((solutions.unwrap(), warnings), (on_cpu(&two_hops(&edges), &Batch::new(1)), Vec::new()));
    residency(gpu, &Store::default()).open
}

#[test]
fn a_small_query_opens_no_device() {
    assert!(!opens_a_device(&Gpu::default(), 1e4));
    assert!(GpuRun::new(&Gpu::default(), GpuMode::Off).is_none());
}

#[test]
fn only_hardware_is_opened_for_a_large_query() {
    let Some(gpu) = own_gpu() else { return };
    assert_eq!(opens_a_device(&gpu, 1e13), !adapters(&gpu)[0].software);
}

#[test]
fn the_gain_must_outweigh_the_waits_and_the_transfers() {
    let rates = Rates { cpu_per_work: 2e-9, gpu_per_work: 2e-10, gpu_per_step: 2e-4, per_byte: 2e-10 };
    let demand = Demand { steps: 4, work: 1e8, moved_bytes: 1e8 };
    assert!(rates.favour_gpu(demand));
    assert!(!rates.favour_gpu(Demand { work: 1e5, moved_bytes: 0.0, ..demand }));
    assert!(!rates.favour_gpu(Demand { moved_bytes: 1e9, ..demand }));
    assert!(!Rates { gpu_per_work: 2e-9, ..rates }.favour_gpu(demand));
}

#[test]
fn an_adapter_is_chosen_by_part_of_its_name() {
    let Some(gpu) = own_gpu() else { return };
    let name = adapters(&gpu).pop().unwrap().name;
    assert!(gpu.select(&name.to_uppercase()).unwrap().starts_with(&name));
    assert!(adapters(&gpu).iter().any(|adapter| adapter.chosen && adapter.name == name));
    assert!(gpu.select("abacus").unwrap_err().message().contains(&name));
}
