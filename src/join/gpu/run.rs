//! Runs a join on the device if it should, and on the CPU whatever the device cannot.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use super::device::{OpenDevice, Queue, Traffic};
use super::inputs::Inputs;
use super::lockstep::Lockstep;
use super::processor::{Fault, Twins};
use super::steps::{Break, Job, Layout, Limits, ScopedMatrices};
use super::{Gpu, GpuMode, GpuTraffic, auto};
use crate::join::{Device, Flow, RunContext, Sink, Step, cpu};
use crate::store::batch::Batch;

/// One query's use of the GPU.
pub struct GpuRun {
    gpu: Gpu,
    mode: GpuMode,
    device: OnceLock<Result<Arc<OpenDevice>, String>>,
    /// After one fault the rest of the query stays on the CPU.
    has_given_up: AtomicBool,
    traffic: Traffic,
    scoped: ScopedMatrices,
    /// The identities of the masks that only this query has.
    own_masks: Mutex<BTreeSet<u64>>,
    limits: Option<Limits>,
    /// The kernels that have been held to their twins, if every kernel is to be.
    checked: Option<Mutex<BTreeSet<&'static str>>>,
}

impl GpuRun {
    /// `None` where the query stays on the CPU whatever its size.
    pub fn new(gpu: &Gpu, mode: GpuMode) -> Option<Self> {
        (mode != GpuMode::Off).then(|| Self::in_mode(gpu, mode))
    }

    /// Runs every step on the device.
    pub fn on(gpu: &Gpu) -> Self {
        Self::in_mode(gpu, GpuMode::On)
    }

    fn in_mode(gpu: &Gpu, mode: GpuMode) -> Self {
        Self {
            gpu: gpu.clone(),
            mode,
            device: OnceLock::new(),
            has_given_up: AtomicBool::new(false),
            traffic: Traffic::default(),
            scoped: ScopedMatrices::default(),
            own_masks: Mutex::default(),
            limits: None,
            checked: None,
        }
    }

    /// Cuts the work smaller than the device needs it.
    pub fn with_limits(mut self, limits: Limits) -> Self {
        self.limits = Some(limits);
        self
    }

    /// Compares the whole workspace with that of the twins after every kernel. A difference is a fault of the device.
    pub fn in_lockstep(mut self) -> Self {
        self.checked = Some(Mutex::default());
        self
    }

    /// The kernels that have agreed with their twins so far.
    pub fn checked_kernels(&self) -> BTreeSet<&'static str> {
        self.checked.as_ref().map(|checked| checked.lock().unwrap().clone()).unwrap_or_default()
    }

    pub fn traffic(&self) -> GpuTraffic {
        self.traffic.so_far()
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
        let device = self.device.get_or_init(|| self.gpu.open()).as_deref().map_err(String::clone);
        let prepared = device.and_then(|device| {
            let turn = device.begin_join();
            let layout = self.layout(device, turn.is_first, steps, &input).ok_or_else(|| self.explain(Fault::Full))?;
            Ok((device, layout, turn))
        });
        let (device, layout, turn) = match prepared {
            Ok(prepared) => prepared,
            Err(cause) => {
                give_up(&cause);
                return cpu::run(steps, input, context, sink);
            }
        };

        steps.iter().for_each(|step| step.meter.set_device(Device::Gpu));
        self.own_masks.lock().unwrap().extend(steps.iter().flat_map(|step| Inputs::of(&step.operation).short_lived()));
        let job = Job { steps, input: &input, layout: &layout, scoped: &self.scoped, context, sink };
        let mut delivered = 0;
        let mut queue = Queue::new(device, &self.traffic, layout.limits.work_words);
        let mut outcome = match &self.checked {
            None => job.run(&mut queue, &mut delivered),
            Some(checked) => job.run(&mut Lockstep::new(&mut queue, checked), &mut delivered),
        };
        drop((queue, turn));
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

    fn layout(&self, device: &OpenDevice, is_first: bool, steps: &[Step<'_>], input: &Batch) -> Option<Layout> {
        let limits = self.limits.unwrap_or_else(|| device.limits());
        // Joins with input, and the branches of a union, run on every thread at once, so each takes only a share.
        let is_alone = is_first && input.columns().next().is_none();
        let threads = if is_alone { 0 } else { rayon::current_num_threads() as u32 };
        let share = Limits { work_words: limits.work_words / (2 * threads).max(1), ..limits };
        Layout::new(steps, input, share).or_else(|| Layout::new(steps, input, limits))
    }

    fn explain(&self, fault: Fault) -> String {
        match fault {
            Fault::Failed(cause) => format!("the GPU failed ({cause})"),
            Fault::Full => {
                format!(
                    "the join does not fit in {:.2} MiB of GPU memory",
                    self.gpu.memory() as f64 / f64::from(1 << 20)
                )
            }
        }
    }
}

impl Drop for GpuRun {
    fn drop(&mut self) {
        if let Some(Ok(device)) = self.device.get()
            && let Ok(own_masks) = self.own_masks.get_mut()
            && let own @ [_, ..] = &Vec::from_iter(own_masks.iter().copied().chain(self.scoped.identities()))[..]
            && let Ok(mut memory) = device.memory.lock()
        {
            memory.retain_matrices(|matrix| !own.contains(&matrix));
        }
    }
}
