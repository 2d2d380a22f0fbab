//! Decides whether a join gains from the GPU, from its estimates and from rates measured on this machine.
//!
//! Opening a device and measuring it takes time. So that is done only once it is small beside the time that large
//! joins have taken on the CPU, or that the join at hand is expected to take.

use std::time::{Duration, Instant};

use hashbrown::HashMap;

use super::{Gpu, bench};
use crate::base::Control;
use crate::join::{Flow, Mask, Operation, RunContext, Sink, Step, cpu};
use crate::store::{Batch, Csr};

/// With less work than this, the CPU is done in about the time of one wait for the device.
const LEAST_WORK: f64 = 1e6;
/// The time on the CPU that makes it worth opening and measuring a device.
const WORTH_OPENING: Duration = Duration::from_secs(2);
/// Seconds that one thread takes for a unit of work, until that has been measured.
const ASSUMED_CPU_RATE: f64 = 2e-9;
/// Estimates are rough, so the GPU has to win by this factor.
const MARGIN: f64 = 1.5;

#[derive(Default)]
pub struct History {
    /// What large joins have taken on the CPU.
    cpu_time: Duration,
    /// `Some(None)` once the adapter is known to be of no use.
    pub rates: Option<Option<Rates>>,
}

/// What the bench has measured, in seconds.
#[derive(Clone, Copy, Debug)]
pub struct Rates {
    pub cpu_per_work: f64,
    pub gpu_per_work: f64,
    /// For one step, however small.
    pub gpu_per_step: f64,
    /// For a byte in either direction.
    pub per_byte: f64,
}

/// What a join is expected to ask of the device.
#[derive(Clone, Copy, Debug)]
pub struct Workload {
    pub steps: usize,
    pub work: f64,
    /// Matrices that are not on the device yet, and the answer.
    pub moved_bytes: f64,
}

impl Rates {
    pub fn favour_gpu(&self, workload: Workload) -> bool {
        let gpu = workload.steps as f64 * self.gpu_per_step
            + workload.work * self.gpu_per_work
            + workload.moved_bytes * self.per_byte;
        MARGIN * gpu < workload.work * self.cpu_per_work
    }
}

/// `None` unless the join is large and of a kind that the device does well. Estimates are for a whole query, so they
/// say nothing of a join that runs once for each batch of another.
fn large_work(steps: &[Step<'_>], input: &Batch) -> Option<f64> {
    let work: f64 = steps.iter().map(|step| step.estimated_work).sum();
    let is_whole = || input.len() == 1 && input.columns().next().is_none();
    let has_match = || steps.iter().any(|step| matches!(step.operation, Operation::Match(..)));
    (work >= LEAST_WORK && is_whole() && !has_match()).then_some(work)
}

pub fn gains(gpu: &Gpu, steps: &[Step<'_>], input: &Batch, control: &Control) -> bool {
    let Some(work) = large_work(steps, input) else { return false };
    let Some(rates) = rates(gpu, work, control) else { return false };
    let Some(device) = gpu.device() else { return false };
    let matrices: HashMap<_, _> = matrices_of(steps).iter().map(|own| (own.identity(), own.bytes() as u64)).collect();
    // Matrices that do not fit together would be uploaded again for every window.
    if matrices.values().sum::<u64>() > gpu.memory() / 2 {
        return false;
    }
    let (resident, _) = device.resident();
    let missing = matrices.iter().filter(|(identity, _)| !resident.contains_key(*identity));
    let answer = steps.last().map_or(0.0, |last| last.estimated_rows * 4.0 * last.keep.len() as f64);
    let moved_bytes = missing.map(|(_, &bytes)| bytes as f64).sum::<f64>() + answer;
    rates.favour_gpu(Workload { steps: steps.len(), work, moved_bytes })
}

/// What the steps read, with repeats. [`Operation::Match`] adds nothing, since it finds its matrices as it runs.
fn matrices_of<'s>(steps: &'s [Step<'s>]) -> Vec<&'s Csr> {
    let (mut matrices, mut masks, mut pending) = (Vec::new(), Vec::new(), Vec::new());
    for step in steps {
        match &step.operation {
            Operation::Scan { matrix, domain, .. } => {
                matrices.push(*matrix);
                masks.extend(&domain.masks);
            }
            Operation::Expand { lookups, domain, .. } | Operation::Count { lookups, domain, .. } => {
                matrices.extend(lookups.iter().map(|lookup| lookup.matrix));
                masks.extend(&domain.masks);
            }
            Operation::Check { lookup, .. } => matrices.push(lookup.matrix),
            Operation::Match(..) | Operation::Distinct(_) => {}
        }
        if let Operation::Count { branches, .. } = &step.operation {
            pending.extend(branches);
        }
    }
    while let Some(branch) = pending.pop() {
        matrices.push(branch.matrix);
        masks.extend(&branch.domain.masks);
        pending.extend(&branch.branches);
    }
    let of_mask = |mask: &'s Mask<'s>| if let Mask::Row(matrix, _) = mask { Some(*matrix) } else { mask.rows_of() };
    matrices.extend(masks.into_iter().filter_map(of_mask));
    matrices
}

/// Runs the join on the CPU, and notes its time if it is large.
pub fn run_on_cpu(gpu: &Gpu, steps: &[Step<'_>], input: Batch, context: &RunContext<'_>, sink: Sink<'_>) -> Flow {
    let started = large_work(steps, &input).map(|_| Instant::now());
    let flow = cpu::run(steps, input, context, sink);
    if let Some(started) = started {
        gpu.state().history.cpu_time += started.elapsed();
    }
    flow
}

/// Measures the rates if it is time to. A software adapter never has any.
fn rates(gpu: &Gpu, work: f64, control: &Control) -> Option<Rates> {
    let state = gpu.state();
    if let Some(rates) = state.history.rates {
        return rates;
    }
    let expected = work * ASSUMED_CPU_RATE / rayon::current_num_threads() as f64;
    if state.history.cpu_time.as_secs_f64() + expected < WORTH_OPENING.as_secs_f64() {
        return None;
    }
    drop(state);
    let measured = (may_have_hardware() && gpu.adapter().is_some_and(|adapter| !adapter.report.software))
        .then(|| bench::measure_rates(gpu, control).ok());
    // A measurement that was interrupted says nothing of the adapter.
    control.check().ok()?;
    *gpu.state().history.rates.insert(measured.flatten())
}

/// False where the system shows no GPU at all, which can be told without loading a driver.
fn may_have_hardware() -> bool {
    let nodes = ["/dev/dri", "/dev/nvidiactl", "/dev/dxg", "/dev/nvgpu", "/dev/nvhost-gpu", "/dev/mali0"];
    !cfg!(target_os = "linux") || nodes.iter().any(|node| std::path::Path::new(node).exists())
}
