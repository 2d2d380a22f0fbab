//! Decides whether a join gains from the GPU, from its estimates and from rates measured on this machine.
//!
//! Opening a device and measuring it takes time. So that is done only once it is small beside the time that large
//! joins have taken on the CPU, or that the join at hand is expected to take.

use std::time::{Duration, Instant};

use super::inputs::Inputs;
use super::{Gpu, bench, device};
use crate::base::Control;
use crate::join::{Flow, Operation, RunContext, Sink, Step, cpu};
use crate::store::batch::Batch;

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
pub struct Demand {
    pub steps: usize,
    pub work: f64,
    /// Matrices that are not on the device yet, and the answer.
    pub moved_bytes: f64,
}

impl Rates {
    pub fn favour_gpu(&self, demand: Demand) -> bool {
        let gpu = demand.steps as f64 * self.gpu_per_step
            + demand.work * self.gpu_per_work
            + demand.moved_bytes * self.per_byte;
        MARGIN * gpu < demand.work * self.cpu_per_work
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
    let mut matrices: Vec<_> = steps.iter().flat_map(|step| Inputs::of(&step.operation).matrices()).collect();
    matrices.sort_by_key(|matrix| matrix.identity());
    matrices.dedup_by_key(|matrix| matrix.identity());
    // Matrices that do not fit together would be uploaded again for every window.
    if matrices.iter().map(|matrix| matrix.bytes() as u64).sum::<u64>() > gpu.memory() / 2 {
        return false;
    }
    let resident = device.memory.lock().unwrap().matrices();
    let missing = matrices.iter().filter(|matrix| !resident.contains_key(&matrix.identity()));
    let answer = steps.last().map_or(0.0, |last| last.estimated_rows * 4.0 * last.keep.len() as f64);
    let moved_bytes = missing.map(|matrix| matrix.bytes() as f64).sum::<f64>() + answer;
    rates.favour_gpu(Demand { steps: steps.len(), work, moved_bytes })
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
    let is_hardware = |adapter: &wgpu::Adapter| !device::is_software(&adapter.get_info());
    let measured = (device::may_have_hardware() && gpu.adapter().is_some_and(is_hardware))
        .then(|| bench::measure_rates(gpu, &|| control.check()).ok());
    // A measurement that was interrupted says nothing of the adapter.
    control.check().ok()?;
    *gpu.state().history.rates.insert(measured.flatten())
}
