//! The kernels at the sizes where they could go wrong.

use super::*;
use crate::join::gpu::bench;
use crate::join::gpu::kernels::{TILE, WORKGROUP};
use crate::join::{Branch, Mask, Semiring, Stop};
use crate::support::gpu;
use crate::{ErrorKind, Interrupt};

fn count<'a>(lookups: Vec<Lookup<'a>>, domain: Domain<'a>, branches: Vec<Branch<'a>>, keep: &[Variable]) -> Step<'a> {
    step(Operation::Count { lookups, domain, branches, semiring: Semiring::Counting }, keep)
}

/// Plans that give each kernel as many rows as the input has.
fn plans_for_every_kernel<'a>(left: &'a Csr, right: &'a Csr) -> [Vec<Step<'a>>; 3] {
    let masks = || Domain::new(vec![Mask::Range(TermId(3)..TermId(38)), Mask::Rows(right), Mask::Row(left, TermId(5))]);
    let both = || vec![row_of(left, X), row_of(right, Y)];
    let branches = vec![Branch::new(left, masks(), Vec::new()), Branch::new(right, Domain::default(), Vec::new())];
    [
        vec![step(Operation::Expand { variable: Z, lookups: both(), domain: masks() }, &[X, Z])],
        vec![step(Operation::Check { lookup: row_of(left, X), column: Operand::Variable(Y) }, &[X, Y])],
        vec![count(both(), Domain::default(), branches, &[Y])],
    ]
}

#[test]
fn agree_with_their_twins_around_every_boundary() {
    let Some(gpu) = gpu() else { return };
    let (left, right) = (random_matrix(1, 40, 200), random_matrix(2, 40, 120));
    const WINDOW: u32 = 3 * TILE;
    let limits = Limits { block_words: 100, window_rows: WINDOW, ceiling: 2 * WINDOW, ..Limits::default() };
    let run = GpuRun::on(&gpu).with_limits(limits).cross_checked();
    for rows in [1, WORKGROUP, TILE, WINDOW].into_iter().flat_map(|boundary| boundary - 1..=boundary + 1) {
        let mut random = fastrand::Rng::with_seed(rows.into());
        let mut column = || (0..rows).map(|_| TermId(random.u32(1..44))).collect();
        let input = Batch::new(rows as usize).with(X, column()).with(Y, column());
        for (steps, same) in plans_for_every_kernel(&left, &right).iter().zip(plans_for_every_kernel(&left, &right)) {
            assert_eq!(on_gpu(steps, &input, &run), on_cpu(&same, &input), "{rows} rows");
        }
        let distinct = || [step(Operation::Distinct(Default::default()), &[X, Y])];
        let (kept, all) = (on_gpu(&distinct(), &input, &run), on_cpu(&distinct(), &input));
        assert!(kept.keys().eq(all.keys()), "{rows} rows");
    }
    assert_eq!(run.checked_kernels().len(), SHADERS.len());
}

#[test]
fn fill_outputs_around_every_boundary() {
    let Some(gpu) = gpu() else { return };
    for outputs in [WORKGROUP, TILE, 16 * TILE, 32 * TILE].into_iter().flat_map(|boundary| boundary - 1..=boundary + 1)
    {
        let mut random = fastrand::Rng::with_seed(outputs.into());
        let edges = matrix((1..=outputs).map(|column| (random.u32(1..60).pow(2), column)));
        let plan = || [scan(&edges), Step { estimated_work: 1e9, ..expand(&edges, X, Y, &[X, Y]) }];
        let limits = Limits { block_words: 16 * TILE, window_rows: 32 * TILE, ..Limits::default() };
        let solutions = on_gpu(&plan(), &Batch::new(1), &GpuRun::on(&gpu).with_limits(limits).cross_checked());
        assert!(solutions.into_iter().eq(edges.iter().map(|[row, column, _]| (vec![row.0, column.0], 1))));
    }
}

#[test]
fn distinct_drops_most_repeats() {
    let Some(gpu) = gpu() else { return };
    let input = Batch::new(50_000).with(X, (0..50_000).map(|row| TermId(1 + row % 100)).collect());
    let run = GpuRun::on(&gpu).with_limits(Limits { window_rows: 4096, ..Limits::default() });
    let solutions = on_gpu(&[step(Operation::Distinct(Default::default()), &[X])], &input, &run);
    assert!(solutions.into_iter().eq((1..=100).map(|id| (vec![id], 1))));
}

const HUB: u32 = 1_000_000;

/// Node 2 has a million neighbours, and nodes 1 and 3 have one each.
fn hub() -> Csr {
    matrix([(1, 7), (3, 2 * HUB)].into_iter().chain((1..=HUB).map(|neighbour| (2, 2 * neighbour))))
}

#[test]
fn a_hub_of_a_million_is_listed_searched_and_counted_across_blocks() {
    let Some(gpu) = gpu() else { return };
    let (hub, start) = (hub(), Batch::new(1));
    for limits in [Limits::default(), Limits { block_words: 300_007, window_rows: 400_009, ..Limits::default() }] {
        let run = GpuRun::on(&gpu).with_limits(limits);
        let sum = Mutex::new(0);
        let steps = [scan(&hub), expand(&hub, X, Y, &[Y])];
        join::run(&steps, start.clone(), &RunContext::new(&Control::default(), Some(&run)), &|batch| {
            *sum.lock().unwrap() += batch.column(Y).unwrap().iter().map(|id| u64::from(id.0)).sum::<u64>();
            Ok(())
        })
        .unwrap();
        let size = u64::from(HUB);
        assert_eq!((rows_of_steps(&steps), *sum.lock().unwrap()), (vec![3, size + 2], size * (size + 3) + 7));

        let in_hub = Lookup { matrix: &hub, key: Operand::Constant(TermId(2)) };
        let beyond_ten = Domain::new(vec![Mask::Range(TermId(11)..TermId(u32::MAX))]);
        let common =
            on_gpu(&[scan(&hub), count(vec![row_of(&hub, X), in_hub], beyond_ten, Vec::new(), &[X])], &start, &run);
        assert_eq!(common, Solutions::from([(vec![2], size - 5), (vec![3], 1)]));
    }
}

#[test]
fn a_short_mask_on_long_rows_leaves_what_both_have() {
    let rows = [(1, 2, 100_000), (2, 3, 70_000), (3, 5, 600)];
    let entries = || rows.into_iter().flat_map(|(key, stride, len)| (1..=len).map(move |at| (key, stride * at)));
    let edges = matrix(entries());
    for range in [0..u32::MAX, 0..2000, 77..1500] {
        let passes = |term: u32| term.is_multiple_of(5) && term <= 3000 && range.contains(&term);
        let expected: Solutions = entries().filter(|entry| passes(entry.1)).map(|(x, y)| (vec![x, y], 1)).collect();
        let plan = || {
            let masks = vec![Mask::Row(&edges, TermId(3)), Mask::Range(TermId(range.start)..TermId(range.end))];
            let (lookups, domain) = (vec![row_of(&edges, X)], Domain::new(masks));
            [scan(&edges), step(Operation::Expand { variable: Y, lookups, domain }, &[X, Y])]
        };
        assert_eq!(on_cpu(&plan(), &Batch::new(1)), expected, "{range:?}");
        if let Some(gpu) = gpu() {
            assert_eq!(on_gpu(&plan(), &Batch::new(1), &GpuRun::on(&gpu)), expected, "{range:?}");
        }
    }
}

#[test]
fn a_prefix_sum_past_32_bits_does_not_wrap() {
    let Some(gpu) = gpu() else { return };
    // Wrapped around, the total of 4,295 hubs would be 32,704.
    let (hub, input) = (hub(), Batch::new(4295).with(X, vec![TermId(2); 4295]));
    let (steps, run) = ([expand(&hub, X, Y, &[])], GpuRun::on(&gpu));
    let enough = |_: &Batch| if steps[0].meter.rows() > u64::from(HUB) { Err(Stop::Enough) } else { Ok(()) };
    let (flow, warnings) = watch_join(&steps, &input, Some(&run), enough);
    assert!(matches!(flow, Err(Stop::Enough)) && warnings.is_empty());
}

#[test]
fn counts_take_63_bits_and_then_fail() {
    let Some(gpu) = gpu() else { return };
    let complete = matrix((1..=30).flat_map(|row| (1..=30).map(move |column| (row, column))));
    let walks = |edges: u32| {
        let branches = (1..edges).fold(Vec::new(), |below, _| vec![Branch::new(&complete, Domain::default(), below)]);
        [scan(&complete), count(vec![row_of(&complete, X)], Domain::default(), branches, &[])]
    };
    let (run, start) = (GpuRun::on(&gpu), Batch::new(1));
    for edges in [5, 6, 11] {
        assert_eq!(on_gpu(&walks(edges), &start, &run), Solutions::from([(vec![], 30u64.pow(edges + 1))]));
    }
    for edges in [12, 13, 20] {
        let (flow, _) = watch_join(&walks(edges), &start, Some(&run), |_| Ok(()));
        assert!(matches!(flow, Err(Stop::Failed(error)) if error.kind() == ErrorKind::Limit), "{edges} edges");
    }
}

#[test]
fn the_bench_checks_every_kernel_and_can_be_interrupted() {
    let Some(gpu) = own_gpu() else { return };
    let interrupt = Interrupt::default();
    let report = bench(&gpu, &interrupt).unwrap();
    assert_eq!(report.kernels_checked, SHADERS.len());
    assert!(!report.sizes.is_empty() && report.sizes.is_sorted_by_key(|size| size.rows));
    interrupt.raise();
    assert_eq!(bench(&gpu, &interrupt).unwrap_err().kind(), ErrorKind::Interrupted);
}
