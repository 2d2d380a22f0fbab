//! Runs a join on the device if it should, and on the CPU whatever the device cannot.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use super::own_matrices::OwnMatrices;
use super::processor::{Accelerator, CrossCheck, Fault, Twins};
use super::steps::{Break, Job, Layout, Limits};
use super::{Gpu, GpuMode, GpuTraffic, Opened, auto};
use crate::join::{Device, Flow, RunContext, Sink, Step, cpu};
use crate::store::Batch;

/// One query's use of the GPU.
pub struct GpuRun {
    gpu: Gpu,
    mode: GpuMode,
    device: OnceLock<Opened>,
    /// After one fault the rest of the query stays on the CPU.
    has_given_up: AtomicBool,
    traffic: Mutex<GpuTraffic>,
    own: OwnMatrices,
    /// Cuts the work smaller than the device needs it.
    pub(super) limits: Option<Limits>,
    /// If set, every kernel is compared with its twin, and these are the ones that have agreed.
    pub(super) checked: Option<Mutex<BTreeSet<&'static str>>>,
}

impl GpuRun {
    /// `None` where the query stays on the CPU whatever its size.
    pub fn new(gpu: &Gpu, mode: GpuMode) -> Option<Self> {
        (mode != GpuMode::Off).then(|| Self {
            gpu: gpu.clone(),
            mode,
            device: OnceLock::new(),
            has_given_up: AtomicBool::new(false),
            traffic: Mutex::default(),
            own: OwnMatrices::default(),
            limits: None,
            checked: None,
        })
    }

    /// Runs every step on the device.
    pub(super) fn on(gpu: &Gpu) -> Self {
        Self::new(gpu, GpuMode::On).expect("the mode is not off")
    }

    pub fn traffic(&self) -> GpuTraffic {
        *self.traffic.lock().unwrap()
    }

    pub fn run(&self, steps: &[Step<'_>], input: Batch, context: &RunContext<'_>, sink: Sink<'_>) -> Flow {
        if steps.is_empty() || self.has_given_up.load(Relaxed) {
            return cpu::run(steps, input, context, sink);
        }
        if self.mode == GpuMode::Auto && !auto::gains(&self.gpu, steps, &input, context.control) {
            return auto::run_on_cpu(&self.gpu, steps, input, context, sink);
        }
        let give_up = |cause: &str| {
            if !self.has_given_up.swap(true, Relaxed) {
                context.control.warn(format!("{cause}, so the CPU gave the answer"));
            }
            steps.iter().for_each(|step| step.meter.set_device(Device::Cpu));
        };
        let on_cpu = |input, cause: &str| {
            give_up(cause);
            cpu::run(steps, input, context, sink)
        };
        let device = match self.device.get_or_init(|| self.gpu.open()) {
            Ok(device) => &**device,
            Err(cause) => return on_cpu(input, cause),
        };
        let token = device.begin_join();
        let Some(layout) = self.layout(device, Arc::strong_count(&token) == 2, steps, &input) else {
            return on_cpu(input, &self.explain(Fault::Full));
        };

        steps.iter().for_each(|step| step.meter.set_device(Device::Gpu));
        let job = Job { steps, input: &input, layout: &layout, own: &self.own, context, sink };
        let mut delivered = 0;
        let mut queue = device.queue(&self.traffic, layout.limits.work_words);
        let mut outcome = match &self.checked {
            None => job.run(&mut *queue, &mut delivered),
            Some(checked) => job.run(&mut CrossCheck::new(&mut *queue, checked), &mut delivered),
        };
        drop((queue, token));
        if let Err(Break::Fault(fault)) = outcome {
            give_up(&self.explain(fault));
            if delivered == 0 {
                return cpu::run(steps, input, context, sink);
            }
            // The CPU's own join gives its rows in another order, so it cannot tell which have gone out already.
            outcome = job.run(&mut Twins::default(), &mut delivered);
        }
        outcome.map_err(|ended| match ended {
            Break::Stop(stop) => stop,
            Break::Fault(fault) => unreachable!("the twins have no faults, but gave {fault:?}"),
        })
    }

    fn layout(&self, device: &dyn Accelerator, is_first: bool, steps: &[Step<'_>], input: &Batch) -> Option<Layout> {
        let limits = self.limits.unwrap_or_else(|| device.limits());
        // Joins with input, and the branches of a union, run on every thread at once, so each takes only a share.
        let is_alone = is_first && input.columns().next().is_none();
        let threads = if is_alone { 0 } else { rayon::current_num_threads() as u32 };
        let share = Limits { work_words: limits.work_words / (2 * threads).max(1), ..limits };
        Layout::new(steps, input, share).or_else(|| Layout::new(steps, input, limits))
    }

    fn explain(&self, fault: Fault) -> String {
        let mebibytes = self.gpu.memory() as f64 / f64::from(1 << 20);
        match fault {
            Fault::Failed(cause) => format!("the GPU failed ({cause})"),
            Fault::Full => format!("the join does not fit in {mebibytes:.2} MiB of GPU memory"),
        }
    }
}

impl Drop for GpuRun {
    fn drop(&mut self) {
        if let Some(Ok(device)) = self.device.get()
            && let own = self.own.identities()
            && !own.is_empty()
        {
            device.retain_matrices(&|matrix| !own.contains(&matrix));
        }
    }
}
