//! The SM-join on the GPU.
//!
//! [`GpuRun`] decides where a join runs. `steps` turns it into `kernels` over the columns of a `machine`, and a
//! `processor` runs those: the `device`, to which matrices go `block` by block, or the kernels' twins on the CPU.

mod auto;
mod bench;
mod block;
mod device;
mod inputs;
mod kernels;
mod lockstep;
mod machine;
mod processor;
mod report;
mod run;
mod steps;

use std::sync::{Arc, Mutex};

pub use auto::{Demand, Rates};
pub use bench::{BenchReport, BenchSize, bench};
pub use device::quiet_drivers;
pub use kernels::{SHADERS, TILE, WORKGROUP};
pub use report::{AdapterReport, Residency, Resident, adapters, forget_stale, lose_device, residency};
pub use run::GpuRun;
pub use steps::Limits;

use crate::base::{Error, ErrorKind};
use device::{Adapters, OpenDevice};

/// Any GPU of the last ten years can spare this.
const DEFAULT_BUDGET: u64 = 1 << 30;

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

/// A device that is opened on first use, and the matrices that stay on it. Clones share both.
#[derive(Clone, Default)]
pub struct Gpu(Arc<Shared>);

#[derive(Default)]
struct Shared {
    adapters: Adapters,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// A position among the adapters, of which the first is the best.
    chosen: usize,
    budget: Option<u64>,
    device: Option<Arc<OpenDevice>>,
    history: auto::History,
}

impl Gpu {
    /// The most bytes that matrices and intermediate results may take on the device.
    pub fn memory(&self) -> u64 {
        self.state().budget.unwrap_or(DEFAULT_BUDGET)
    }

    /// Changes [`Self::memory`]. Whatever is larger is joined block by block.
    pub fn set_memory(&self, bytes: u64) {
        let mut state = self.state();
        state.budget = Some(bytes);
        if let Some(device) = &state.device {
            device.memory.lock().unwrap().set_budget(bytes);
        }
    }

    /// Uses the best adapter whose name or backend contains `name`, in any case, and returns its full name.
    pub fn select(&self, name: &str) -> Result<String, Error> {
        let names: Vec<_> =
            self.0.adapters.all().iter().map(|adapter| device::describe(&adapter.get_info()).0).collect();
        let Some(chosen) = names.iter().position(|own| own.to_lowercase().contains(&name.to_lowercase())) else {
            let known =
                if names.is_empty() { "none was found".into() } else { format!("there is {}", names.join("; ")) };
            return Err(Error::new(ErrorKind::Unsupported, format!("no GPU adapter is called \"{name}\": {known}")));
        };
        let mut state = self.state();
        if state.chosen != chosen {
            *state = State { chosen, budget: state.budget, ..State::default() };
        }
        Ok(names[chosen].clone())
    }

    fn state(&self) -> std::sync::MutexGuard<'_, State> {
        self.0.state.lock().unwrap()
    }

    fn adapter(&self) -> Option<&wgpu::Adapter> {
        self.0.adapters.all().get(self.state().chosen)
    }

    /// The device, if one is open and has not failed.
    fn device(&self) -> Option<Arc<OpenDevice>> {
        self.state().device.clone().filter(|device| device.failure().is_none())
    }

    /// A device that has failed is replaced. The error says why there is none.
    fn open(&self) -> Result<Arc<OpenDevice>, String> {
        let adapter = self.adapter().ok_or("no GPU adapter was found")?;
        let mut state = self.state();
        if let Some(device) = state.device.as_ref().filter(|device| device.failure().is_none()) {
            return Ok(device.clone());
        }
        state.device = None;
        let device = OpenDevice::new(adapter, state.budget.unwrap_or(DEFAULT_BUDGET))
            .map_err(|cause| format!("the GPU could not be opened ({cause})"))?;
        Ok(state.device.insert(Arc::new(device)).clone())
    }
}

impl std::fmt::Debug for Gpu {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let device = self.device().map(|device| device.info.name.clone());
        f.debug_struct("Gpu").field("device", &device).field("memory", &self.memory()).finish()
    }
}
