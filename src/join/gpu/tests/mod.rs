//! The join on the GPU, held to the CPU's on steps that are built by hand.

mod auto;
mod failures;
mod kernels;
mod lost_submissions;
mod random_plans;
mod shaders;
mod traffic;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;

use super::kernels::{MOST_ROWS, SHADERS};
use super::steps::Limits;
use super::{Gpu, GpuRun};
use crate::base::Control;
use crate::join::{self, Device, Domain, Flow, Lookup, Meter, Operation, RunContext, Step};
use crate::model::Variable;
use crate::store::{Batch, Csr, Operand, TermId};

const X: Variable = Variable(0);
const Y: Variable = Variable(1);
const Z: Variable = Variable(2);

/// How often each row occurs, in the columns that the last step keeps.
type Solutions = BTreeMap<Vec<u32>, u64>;

impl Default for Limits {
    /// What WebGPU grants on every adapter.
    fn default() -> Self {
        Self { block_words: 32 << 20, work_words: 32 << 20, window_rows: MOST_ROWS, ceiling: u32::MAX }
    }
}

impl GpuRun {
    fn with_limits(mut self, limits: Limits) -> Self {
        self.limits = Some(limits);
        self
    }

    fn cross_checked(mut self) -> Self {
        self.checked = Some(Mutex::default());
        self
    }

    fn checked_kernels(&self) -> BTreeSet<&'static str> {
        self.checked.as_ref().map(|checked| checked.lock().unwrap().clone()).unwrap_or_default()
    }
}

/// A device that no other test uses, for those that change it or measure it.
fn own_gpu() -> Option<Gpu> {
    crate::support::gpu().map(|_| Gpu::default())
}

fn matrix(entries: impl IntoIterator<Item = (u32, u32)>) -> Csr {
    let mut entries: Vec<_> = entries.into_iter().map(|(row, column)| [row, column, 0].map(TermId)).collect();
    entries.sort_unstable();
    entries.dedup();
    Csr::from_sorted(entries)
}

fn random_matrix(seed: u64, nodes: u32, entries: u32) -> Csr {
    let mut random = fastrand::Rng::with_seed(seed);
    matrix((0..entries).map(|_| (random.u32(1..=nodes), random.u32(1..=nodes))))
}

fn step<'a>(operation: Operation<'a>, keep: &[Variable]) -> Step<'a> {
    Step { operation, keep: keep.to_vec(), estimated_rows: 0.0, estimated_work: 0.0, meter: Meter::default() }
}

fn row_of(matrix: &Csr, key: Variable) -> Lookup<'_> {
    Lookup { matrix, key: Operand::Variable(key) }
}

fn scan(matrix: &Csr) -> Step<'_> {
    step(Operation::Scan { variable: X, matrix, domain: Domain::default() }, &[X])
}

fn expand<'a>(matrix: &'a Csr, key: Variable, variable: Variable, keep: &[Variable]) -> Step<'a> {
    step(Operation::Expand { variable, lookups: vec![row_of(matrix, key)], domain: Domain::default() }, keep)
}

fn two_hops(matrix: &Csr) -> Vec<Step<'_>> {
    vec![scan(matrix), expand(matrix, X, Y, &[X, Y]), expand(matrix, Y, Z, &[X, Y, Z])]
}

/// The solutions and the warnings of a join. `watch` sees each batch first.
fn watch_join(
    steps: &[Step<'_>],
    input: &Batch,
    gpu: Option<&GpuRun>,
    watch: impl Fn(&Batch) -> Flow + Sync,
) -> (Result<Solutions, join::Stop>, Vec<String>) {
    let (control, solutions) = (Control::default(), Mutex::new(Solutions::new()));
    let keep = &steps[steps.len() - 1].keep;
    let flow = join::run(steps, input.clone(), &RunContext::new(&control, gpu), &|batch| {
        assert!(!batch.is_empty() && batch.columns().all(|(variable, _)| keep.contains(&variable)));
        watch(&batch)?;
        let mut solutions = solutions.lock().unwrap();
        for row in 0..batch.len() {
            let ids = keep.iter().map(|&variable| batch.column(variable).map_or(0, |ids| ids[row].0));
            *solutions.entry(ids.collect()).or_default() += batch.weight(row);
        }
        Ok(())
    });
    (flow.map(|()| solutions.into_inner().unwrap()), control.warnings())
}

fn on_cpu(steps: &[Step<'_>], input: &Batch) -> Solutions {
    watch_join(steps, input, None, |_| Ok(())).0.unwrap()
}

/// Fails unless every step ran on the device.
#[track_caller]
fn on_gpu(steps: &[Step<'_>], input: &Batch, run: &GpuRun) -> Solutions {
    let (solutions, warnings) = watch_join(steps, input, Some(run), |_| Ok(()));
    assert_eq!(warnings, [""; 0]);
    assert!(steps.iter().all(|step| step.meter.device() == Device::Gpu));
    solutions.unwrap()
}

fn rows_of_steps(steps: &[Step<'_>]) -> Vec<u64> {
    steps.iter().map(|step| step.meter.rows()).collect()
}
