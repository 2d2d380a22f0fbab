//! A device that drops a submission and reports it as done, as Metal may.

use super::*;
use crate::join::Semiring;
use crate::join::gpu::device::tests::{Loss, lose_submission, submissions};
use crate::join::gpu::processor::Fault;
use crate::join::gpu::{block, kernels, processor, residency};
use crate::store::Store;

const WARNING: &str = "the GPU failed (it did not run all the work that it was given), so the CPU gave the answer";

/// Runs the join on a new device for each of its submissions and each way to lose that.
fn lose_each_in_turn<'a>(plan: impl Fn() -> Vec<Step<'a>>, input: &Batch, limits: Limits, at_least: u32) {
    let Some(gpu) = own_gpu() else { return };
    let (run, expected) = (|| GpuRun::on(&gpu).with_limits(limits), on_cpu(&plan(), input));
    assert_eq!(on_gpu(&plan(), input, &run()), expected);
    let all = submissions(&gpu);
    assert!(all >= at_least, "{all} submissions");
    gpu.state().device = None;
    for number in 1..=all {
        for loss in [Loss::Uploads, Loss::Commands, Loss::Both] {
            lose_submission(&gpu, number, loss);
            let (solutions, warnings) = watch_join(&plan(), input, Some(&run()), |_| Ok(()));
            assert_eq!(solutions.unwrap(), expected, "{loss:?} of {number}");
            assert_eq!(warnings, [WARNING], "{loss:?} of {number}");
            assert!(residency(&gpu, &Store::default()).is_none());
        }
    }
    assert_eq!(on_gpu(&plan(), input, &run()), expected);
}

#[test]
fn a_count_is_right_whichever_is_lost() {
    let edges = random_matrix(1, 60, 200);
    let plan = || {
        let (lookups, domain) = (vec![row_of(&edges, Y)], Domain::default());
        let count = Operation::Count { lookups, domain, branches: Vec::new(), semiring: Semiring::Counting };
        vec![scan(&edges), expand(&edges, X, Y, &[X, Y]), step(count, &[])]
    };
    lose_each_in_turn(plan, &Batch::new(1), Limits::default(), 1);
}

/// The input is uploaded, the workspace grows after that, and rows go out before the last submission.
#[test]
fn no_row_is_lost_or_repeated_whichever_is_lost() {
    let edges = random_matrix(2, 100, 900);
    let input = Batch::new(100).with(X, (1..=100).map(TermId).collect());
    let limits = Limits { window_rows: 400, ..Limits::default() };
    lose_each_in_turn(|| vec![expand(&edges, X, Y, &[X, Y])], &input, limits, 4);
}

#[test]
fn a_lost_upload_that_its_own_join_never_saw_misleads_no_other() {
    let Some(gpu) = own_gpu() else { return };
    let edges = random_matrix(3, 60, 200);
    lose_submission(&gpu, 1, Loss::Uploads);
    let (device, traffic) = (gpu.open().unwrap(), Mutex::default());
    let block = block::blocks(&edges, block::Part::Index, 0..1, 1 << 20).next().unwrap();
    let [first, count] = [256, 272].map(kernels::Column);
    let mut uploader = device.queue(&traffic, 1 << 20);
    let kernel = block.count(kernels::Value::Constant(1), kernels::Value::Constant(1), [first, count]);
    uploader.launch(&kernel, processor::Rows::Known(1), Some(block));
    // A write submits what has been recorded, and reads nothing back.
    uploader.write(first, &[0]);
    assert_eq!((submissions(&gpu), device.resident().0.len()), (1, 1));

    assert!(matches!(device.queue(&traffic, 1 << 20).read(&[]), Err(Fault::Failed(_))));
    assert!(device.resident().0.is_empty());
    let (steps, start) = (two_hops(&edges), Batch::new(1));
    assert_eq!(on_gpu(&steps, &start, &GpuRun::on(&gpu)), on_cpu(&two_hops(&edges), &start));
}
