//! What crosses the bus, and what stays on the device.

use super::*;
use crate::GpuTraffic;
use crate::join::gpu::{forget_stale, residency};
use crate::join::{Mask, Semiring};
use crate::store::Store;

fn traffic_of(steps: &[Step<'_>], gpu: &Gpu) -> (Solutions, GpuTraffic) {
    let run = GpuRun::on(gpu);
    (on_gpu(steps, &Batch::new(1), &run), run.traffic())
}

fn matrix_bytes(gpu: &Gpu) -> u64 {
    residency(gpu, &Store::default()).iter().flat_map(|held| &held.matrices).map(|matrix| matrix.bytes).sum()
}

fn estimated(steps: Vec<Step<'_>>) -> Vec<Step<'_>> {
    steps.into_iter().map(|step| Step { estimated_work: 1e5, ..step }).collect()
}

#[test]
fn a_matrix_goes_up_once_and_only_the_answer_comes_down() {
    let Some(gpu) = own_gpu() else { return };
    let edges = random_matrix(1, 3000, 20_000);
    let (_, first) = traffic_of(&estimated(two_hops(&edges)), &gpu);
    let (solutions, second) = traffic_of(&estimated(two_hops(&edges)), &gpu);
    let matrix = first.uploaded_bytes - second.uploaded_bytes;
    assert!((4 * edges.len()..edges.bytes() + 1000).contains(&(matrix as usize)), "{matrix} bytes");
    assert!(second.uploaded_bytes < 8192);
    assert!(second.downloaded_bytes < 12 * solutions.len() as u64 + 100);
    assert_eq!(second.device_waits, 2, "one for all the sizes, and one for the rows");
}

#[test]
fn a_count_comes_down_as_one_number_and_weights_never_cost_more_than_rows() {
    let Some(gpu) = own_gpu() else { return };
    for (entries, keep) in [(20_000, &[][..]), (20_000, &[X, Y]), (1500, &[Y])] {
        let edges = random_matrix(2, 3000, entries);
        let plan = || {
            let (lookups, domain) = (vec![row_of(&edges, Y)], Domain::default());
            let count = Operation::Count { lookups, domain, branches: Vec::new(), semiring: Semiring::Counting };
            estimated(vec![scan(&edges), expand(&edges, X, Y, &[X, Y]), step(count, keep)])
        };
        let (solutions, traffic) = traffic_of(&plan(), &gpu);
        assert_eq!(solutions, on_cpu(&plan(), &Batch::new(1)));
        let ids = solutions.values().sum::<u64>() * keep.len() as u64;
        assert!(traffic.downloaded_bytes <= 4 * ids + if keep.is_empty() { 64 } else { 16 << 10 }, "{traffic:?}");
        assert!(!keep.is_empty() || traffic.device_waits == 1);
    }
}

#[test]
fn a_mask_made_for_one_query_leaves_with_it() {
    let Some(gpu) = own_gpu() else { return };
    let edges = random_matrix(3, 3000, 20_000);
    let resident_after = |masks| {
        let (lookups, domain) = (vec![row_of(&edges, X)], Domain::new(masks));
        traffic_of(&[scan(&edges), step(Operation::Expand { variable: Y, lookups, domain }, &[Y])], &gpu);
        matrix_bytes(&gpu)
    };
    let plain = resident_after(Vec::new());
    let terms = Csr::diagonal(Vec::from_iter((1..1000).map(TermId)).into());
    assert_eq!(resident_after(vec![Mask::OwnRows(terms.into())]), plain);
}

#[test]
fn the_least_recently_used_matrix_leaves_first() {
    let Some(gpu) = own_gpu() else { return };
    const BUDGET: u64 = 1 << 20;
    gpu.set_memory(BUDGET);
    let matrices: Vec<_> = (0..12).map(|seed| random_matrix(seed, 500, 25_000)).collect();
    let is_uploaded = |matrix: &Csr| {
        let (_, traffic) = traffic_of(&[step(first_row(matrix), &[Y])], &gpu);
        assert!(matrix_bytes(&gpu) + residency(&gpu, &Store::default()).unwrap().work_bytes <= BUDGET);
        traffic.uploaded_bytes > 50_000
    };
    assert!(is_uploaded(&matrices[0]));
    for matrix in &matrices[1..] {
        assert!(is_uploaded(matrix) && !is_uploaded(&matrices[0]));
    }
    assert!(!is_uploaded(&matrices[11]) && is_uploaded(&matrices[1]));
    forget_stale(&gpu, &Store::default());
    assert_eq!(matrix_bytes(&gpu), 0);
}

fn first_row(matrix: &Csr) -> Operation<'_> {
    let lookups = vec![Lookup { matrix, key: Operand::Constant(matrix.rows()[0]) }];
    Operation::Expand { variable: Y, lookups, domain: Domain::default() }
}

#[test]
fn joins_nest_on_many_threads_within_a_budget_smaller_than_their_matrix() {
    let Some(gpu) = own_gpu() else { return };
    gpu.set_memory(1 << 20);
    let (outer, inner) = (random_matrix(1, 9000, 9000), random_matrix(2, 300_000, 300_000));
    let count = |gpu: Option<&GpuRun>| {
        let (control, count) = (Control::default(), Mutex::new(0));
        let (context, nested) = (RunContext::new(&control, gpu), [expand(&inner, Y, Z, &[Z])]);
        let add = |batch: Batch| {
            *count.lock().unwrap() += batch.column(Z).unwrap().iter().map(|id| u64::from(id.0)).sum::<u64>();
            Ok(())
        };
        let steps = [scan(&outer), expand(&outer, X, Y, &[Y])];
        context
            .for_each(4, |_| {
                join::run(&steps, Batch::new(1), &context, &|batch| join::run(&nested, batch, &context, &add))
            })
            .unwrap();
        (count.into_inner().unwrap(), control.warnings())
    };
    let threads = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    assert_eq!(threads.install(|| count(Some(&GpuRun::on(&gpu)))), count(None));
}
