//! Checks the kernels on this adapter, and measures it against the CPU, on seeded random graphs.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::auto::Rates;
use super::kernels::SHADERS;
use super::steps::Limits;
use super::{Gpu, GpuRun};
use crate::base::{Control, Error, ErrorKind, Interrupt};
use crate::join::{
    self, Branch, Domain, GraphScope, Lookup, Mask, Meter, Operation, QuadPattern, RunContext, Semiring, Step, Stop,
};
use crate::model::{Term, TermRef, Variable};
use crate::store::{Batch, Csr, Operand, Store, TermId};

const DEGREE: u32 = 16;
/// The nodes of each graph that is timed. A join makes `DEGREE` squared rows of each.
const NODES: [u32; 8] = [16, 64, 256, 1 << 10, 1 << 12, 1 << 14, 1 << 16, 1 << 18];
/// After a size that takes this long, no larger one is tried.
const LONG_ENOUGH: Duration = Duration::from_millis(400);
const X: Variable = Variable(0);
const Y: Variable = Variable(1);
const Z: Variable = Variable(2);

/// How an adapter compares with the CPU.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BenchReport {
    pub adapter: String,
    pub software: bool,
    pub kernels_checked: usize,
    pub sizes: Vec<BenchSize>,
    /// The least of the rows from which the GPU was the faster at every size.
    pub wins_from: Option<u64>,
}

/// The times of one join on a graph of one size.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BenchSize {
    /// The paths of two edges that the join lists, and tests for an edge back.
    pub rows: u64,
    pub cpu: Duration,
    /// With the upload of the matrix.
    pub gpu_cold: Duration,
    pub gpu: Duration,
}

pub fn bench(gpu: &Gpu, interrupt: &Interrupt) -> Result<BenchReport, Error> {
    let control = Control::new(interrupt.clone(), None, None, 0);
    let kernels_checked = check_kernels(gpu, &control)?;
    let measured = time_sizes(gpu, &NODES, &control)?;
    let adapter = gpu.adapter().expect("its kernels have run");
    let software = adapter.report.software;
    gpu.state().history.rates = Some((!software).then(|| rates_of(&measured)));
    let sizes: Vec<_> = measured.into_iter().map(|(size, _)| size).collect();
    let wins_from = sizes.iter().rev().take_while(|size| size.gpu < size.cpu).last().map(|size| size.rows);
    Ok(BenchReport { adapter: adapter.full_name(), software, kernels_checked, sizes, wins_from })
}

/// A short form of the bench. An adapter whose kernels go wrong gets no rates, and so is never chosen.
pub(super) fn measure_rates(gpu: &Gpu, control: &Control) -> Result<Rates, Error> {
    check_kernels(gpu, control)?;
    Ok(rates_of(&time_sizes(gpu, &[NODES[0], NODES[5]], control)?))
}

/// The smallest size gives the fixed cost, and the largest the rates.
fn rates_of(measured: &[(BenchSize, usize)]) -> Rates {
    let ((small, _), (large, bytes)) = (measured[0], measured[measured.len() - 1]);
    Rates {
        cpu_per_work: large.cpu.as_secs_f64() / large.rows as f64,
        gpu_per_work: large.gpu.as_secs_f64() / large.rows as f64,
        gpu_per_step: small.gpu.as_secs_f64() / triangles(&Csr::default()).len() as f64,
        per_byte: large.gpu_cold.saturating_sub(large.gpu).as_secs_f64() / bytes as f64,
    }
}

fn unusable(cause: String) -> Error {
    Error::new(ErrorKind::Unsupported, cause)
}

fn random_graph(nodes: u32) -> Csr {
    let mut random = fastrand::Rng::with_seed(nodes.into());
    Csr::from_sorted((1..=nodes).flat_map(|node| {
        let mut ends: Vec<_> = (0..DEGREE).map(|_| random.u32(1..=nodes)).collect();
        ends.sort_unstable();
        ends.dedup();
        ends.into_iter().map(move |end| [node, end, 0].map(TermId))
    }))
}

fn step<'a>(operation: Operation<'a>, keep: &[Variable], work: usize) -> Step<'a> {
    let work = work as f64;
    Step { operation, keep: keep.to_vec(), estimated_rows: work, estimated_work: work, meter: Meter::default() }
}

fn row_of(matrix: &Csr, key: Variable) -> Lookup<'_> {
    Lookup { matrix, key: Operand::Variable(key) }
}

/// The paper's plan for the cycles of three edges.
fn triangles(matrix: &Csr) -> [Step<'_>; 4] {
    let expand =
        |key, variable| Operation::Expand { variable, lookups: vec![row_of(matrix, key)], domain: Domain::default() };
    [
        step(Operation::Scan { variable: X, matrix, domain: Domain::default() }, &[X], matrix.rows().len()),
        step(expand(X, Y), &[X, Y], matrix.len()),
        step(expand(Y, Z), &[X, Z], matrix.len() * DEGREE as usize),
        step(Operation::Check { lookup: row_of(matrix, Z), column: Operand::Variable(X) }, &[X, Z], 0),
    ]
}

/// Runs a join, and returns its time and a digest of its rows that does not depend on their order or their batches.
fn timed(steps: &[Step<'_>], gpu: Option<&GpuRun>) -> Result<(Duration, u64), Error> {
    let (control, digest, started) = (Control::default(), AtomicU64::new(0), Instant::now());
    let flow = join::run(steps, Batch::new(1), &RunContext::new(&control, gpu), &|batch| {
        let hash = |row: usize| {
            let ids = batch.columns().map(|(variable, ids)| u64::from(ids[row].0) << (21 * variable.0));
            fastrand::Rng::with_seed(ids.sum()).u64(..).wrapping_mul(batch.weight(row))
        };
        digest.fetch_add((0..batch.len()).map(hash).fold(0, u64::wrapping_add), Relaxed);
        Ok(())
    });
    match (flow, control.warnings().pop()) {
        (Err(Stop::Failed(error)), _) => Err(error),
        (_, Some(warning)) => Err(unusable(warning)),
        _ => Ok((started.elapsed(), digest.into_inner())),
    }
}

fn same_rows(on_cpu: u64, on_gpu: u64) -> Result<(), Error> {
    if on_cpu == on_gpu { Ok(()) } else { Err(unusable("the GPU gave other rows than the CPU".into())) }
}

/// Runs joins that need every kernel, with each compared with its twin, and returns how many kernels that was.
fn check_kernels(gpu: &Gpu, control: &Control) -> Result<usize, Error> {
    let matrix = &random_graph(100);
    let node = |number: u32| Term::from(TermRef::Iri(&format!("urn:node:{number}")));
    let quads: Vec<_> = (0..200).map(|edge| ([edge % 7, edge % 3, edge % 11].map(node), None)).collect();
    let store = &Store::from_quads(&quads);
    let masks = || Domain::new(vec![Mask::Range(TermId(5)..TermId(90)), Mask::Rows(matrix)]);
    let branches = (0..2).map(|_| Branch::new(matrix, masks(), Vec::new())).collect();
    let (lookups, [x, y]) = (vec![row_of(matrix, X), row_of(matrix, Y)], [X, Y].map(Operand::Variable));
    let [scan, expand, ..] = triangles(matrix);
    let count =
        step(Operation::Count { lookups, domain: masks(), branches, semiring: Semiring::Counting }, &[X], matrix.len());
    let loops = QuadPattern { store, subject: x, predicate: y, object: x, graph: GraphScope::Default };
    let loops = [Operation::Match(loops, Semiring::Counting), Operation::Distinct(Default::default())];
    let loops = loops.map(|operation| step(operation, &[X, Y], 0));

    let mut run = GpuRun::on(gpu);
    run.limits = Some(Limits { block_words: 1 << 10, ..gpu.open().map_err(unusable)?.limits() });
    run.checked = Some(Default::default());
    let outcome = [&triangles(matrix)[..], &[scan, expand, count], &loops].into_iter().try_for_each(|steps| {
        control.check()?;
        same_rows(timed(steps, None)?.1, timed(steps, Some(&run))?.1)
    });
    let stored = store.predicates().iter().flat_map(|predicate| predicate.matrices());
    forget(gpu, stored.map(|matrix| matrix.by(crate::store::End::Subject)).chain([matrix]));
    outcome?;
    let checked = run.checked.take().unwrap_or_default().into_inner().unwrap();
    match SHADERS.iter().find(|shader| !checked.contains(shader.name)) {
        Some(shader) => Err(unusable(format!("the kernel {} did not run", shader.name))),
        None => Ok(checked.len()),
    }
}

/// Each size, with the bytes that were uploaded for it.
fn time_sizes(gpu: &Gpu, sizes: &[u32], control: &Control) -> Result<Vec<(BenchSize, usize)>, Error> {
    let mut measured = Vec::new();
    for &nodes in sizes {
        let matrix = random_graph(nodes);
        let size = time_size(gpu, &matrix, control);
        forget(gpu, [&matrix]);
        let size = size?;
        measured.push((size, matrix.bytes()));
        if size.gpu.max(size.cpu) > LONG_ENOUGH {
            break;
        }
    }
    Ok(measured)
}

/// The best of three runs on each device. The cold run comes last, when the workspace has grown to its size.
fn time_size(gpu: &Gpu, matrix: &Csr, control: &Control) -> Result<BenchSize, Error> {
    let (run, mut best, mut rows) = (GpuRun::on(gpu), [Duration::MAX; 2], 0);
    for _ in 0..3 {
        control.check()?;
        let steps = triangles(matrix);
        let (on_cpu, on_gpu) = (timed(&steps, None)?, timed(&triangles(matrix), Some(&run))?);
        same_rows(on_cpu.1, on_gpu.1)?;
        (best, rows) = ([best[0].min(on_cpu.0), best[1].min(on_gpu.0)], steps[2].meter.rows());
    }
    forget(gpu, [matrix]);
    Ok(BenchSize { rows, cpu: best[0], gpu: best[1], gpu_cold: timed(&triangles(matrix), Some(&run))?.0 })
}

fn forget<'m>(gpu: &Gpu, matrices: impl IntoIterator<Item = &'m Csr>) {
    let identities: Vec<_> = matrices.into_iter().map(Csr::identity).collect();
    if let Some(device) = gpu.device() {
        device.retain_matrices(&|identity| !identities.contains(&identity));
    }
}
