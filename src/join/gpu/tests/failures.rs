//! What becomes of a query whose device fails, or that is stopped.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::*;
use crate::join::Stop;
use crate::join::gpu::device::tests::lose_device;
use crate::{ErrorKind, Interrupt};

fn in_small_windows(gpu: &Gpu) -> GpuRun {
    GpuRun::on(gpu).with_limits(Limits { block_words: 500, window_rows: 700, ..Limits::default() })
}

/// Calls `fail` once so many batches have arrived, and expects the whole answer all the same.
fn survive(gpu: &Gpu, batches: usize, fail: impl Fn() + Sync, warning: &str) {
    let (edges, start) = (random_matrix(batches as u64, 200, 1200), Batch::new(1));
    let (steps, same, arrived) = (two_hops(&edges), two_hops(&edges), AtomicUsize::new(0));
    let (solutions, warnings) = watch_join(&steps, &start, Some(&in_small_windows(gpu)), |_| {
        if arrived.fetch_add(1, Relaxed) + 1 == batches {
            fail();
        }
        Ok(())
    });
    assert_eq!(solutions.unwrap(), on_cpu(&same, &start));
    assert_eq!(rows_of_steps(&steps), rows_of_steps(&same));
    assert!(matches!(&warnings[..], [only] if only.starts_with(warning)), "{warnings:?}");
    assert!(steps.iter().all(|step| step.meter.device() == Device::Cpu));
}

#[test]
fn a_device_lost_in_mid_query_loses_and_repeats_no_row() {
    let Some(gpu) = own_gpu() else { return };
    // Each round also shows that the next query gets a new device.
    for batches in [1, 2, 5, 9] {
        survive(&gpu, batches, || lose_device(&gpu), "the GPU failed");
    }
}

#[test]
fn memory_that_runs_out_in_mid_query_loses_and_repeats_no_row() {
    let Some(gpu) = own_gpu() else { return };
    for batches in [1, 3, 8] {
        gpu.set_memory(1 << 30);
        survive(&gpu, batches, || gpu.set_memory(0), "the join does not fit");
    }
}

#[test]
fn a_failure_before_the_first_row_leaves_the_join_to_the_cpu() {
    let Some(gpu) = own_gpu() else { return };
    let (edges, start) = (random_matrix(1, 50, 200), Batch::new(1));
    let (run, expected) = (GpuRun::on(&gpu), on_cpu(&two_hops(&edges), &start));
    on_gpu(&two_hops(&edges), &start, &run);
    lose_device(&gpu);
    gpu.set_memory(1 << 20);
    let too_small = Gpu::default();
    too_small.set_memory(1000);
    for (run, warning) in [(run, "the GPU failed"), (GpuRun::on(&too_small), "the join does not fit")] {
        let (solutions, warnings) = watch_join(&two_hops(&edges), &start, Some(&run), |_| Ok(()));
        assert_eq!(solutions.unwrap(), expected);
        assert!(matches!(&warnings[..], [only] if only.starts_with(warning)), "{warnings:?}");
    }
}

#[test]
fn a_limit_and_an_interrupt_stop_between_windows() {
    let Some(gpu) = crate::support::gpu() else { return };
    let (edges, interrupt) = (random_matrix(1, 200, 4000), Interrupt::default());
    let steps = two_hops(&edges);
    let (flow, _) = watch_join(&steps, &Batch::new(1), Some(&in_small_windows(&gpu)), |_| Err(Stop::Enough));
    assert!(matches!(flow, Err(Stop::Enough)));
    assert_eq!(steps[2].meter.rows(), 700);

    let (steps, control) = (two_hops(&edges), Control::new(interrupt.clone(), None, None, 0));
    let flow = join::run(&steps, Batch::new(1), &RunContext::new(&control, Some(&in_small_windows(&gpu))), &|_| {
        interrupt.raise();
        Ok(())
    });
    assert!(matches!(flow, Err(Stop::Failed(error)) if error.kind() == ErrorKind::Interrupted));
    assert_eq!(steps[2].meter.rows(), 700);
}
