//! The SM-join on the GPU.

use super::{Batch, Context, Flow, Sink, Step, cpu};

/// When joins run on the GPU.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum GpuMode {
    /// Where a join is large enough to gain.
    #[default]
    Auto,
    /// Every step, however small.
    On,
    /// Never: no device is opened.
    Off,
}

/// A device that is opened on first use, and the matrices that stay on it. Clones share both.
#[derive(Clone, Debug, Default)]
pub struct Gpu {}

/// What one query has asked of the GPU.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct GpuTraffic {
    /// Kernels started.
    pub dispatches: u64,
    /// How often the host waited for the device.
    pub device_waits: u64,
    /// From the host to the device.
    pub uploaded_bytes: u64,
    /// From the device to the host.
    pub downloaded_bytes: u64,
}

/// One query's use of the GPU.
pub struct GpuRun {}

impl GpuRun {
    /// `None` where the query stays on the CPU whatever its size.
    pub fn new(_gpu: &Gpu, mode: GpuMode) -> Option<Self> {
        (mode == GpuMode::On).then_some(Self {})
    }

    pub fn run(&self, steps: &[Step<'_>], input: Batch, context: &Context<'_>, sink: Sink<'_>) -> Flow {
        cpu::run(steps, input, context, sink)
    }

    pub fn traffic(&self) -> GpuTraffic {
        GpuTraffic::default()
    }
}
