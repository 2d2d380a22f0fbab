//! The SM-join on the GPU.
//!
//! [`GpuRun`] decides where a join runs. `steps` turns the join into `kernels`, which the `host` launches on a
//! `processor`. That is the `device`, to which matrices go `block` by block, or the kernels' twins: the same kernels,
//! written for the CPU.
#![cfg_attr(not(feature = "gpu"), allow(dead_code, reason = "only a device calls the rest"))]

mod auto;
mod bench;
mod block;
#[cfg(feature = "gpu")]
mod device;
/// Without the feature, this is a machine that has no adapter.
#[cfg(not(feature = "gpu"))]
mod device {
    pub fn find_adapters() -> Vec<super::Adapter> {
        Vec::new()
    }
}
mod host;
mod kernels;
mod own_matrices;
mod processor;
mod report;
mod run;
mod steps;
#[cfg(all(test, feature = "gpu"))]
mod tests;

use std::sync::{Arc, Mutex, OnceLock};

pub use bench::{BenchReport, BenchSize, bench};
use processor::Accelerator;
pub use report::{AdapterReport, GpuResidency, ResidentMatrix, forget_stale, residency};
pub use run::GpuRun;

use crate::base::{Error, ErrorKind};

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
    adapters: OnceLock<Vec<Adapter>>,
    state: Mutex<State>,
}

struct Adapter {
    report: AdapterReport,
    /// Opens a device with this memory budget.
    open: Box<dyn Fn(u64) -> Opened + Send + Sync>,
}

/// The error says why there is no device.
type Opened = Result<Arc<dyn Accelerator>, String>;

impl Adapter {
    fn full_name(&self) -> String {
        format!("{} on {}", self.report.name, self.report.backend)
    }
}

#[derive(Default)]
struct State {
    /// A position among the adapters, of which the first is the best.
    chosen: usize,
    budget: Option<u64>,
    device: Option<Arc<dyn Accelerator>>,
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
            device.set_budget(bytes);
        }
    }

    /// Uses the best adapter whose name or backend contains `name`, in any case, and returns its full name.
    pub fn select(&self, name: &str) -> Result<String, Error> {
        let names: Vec<_> = self.all_adapters().iter().map(Adapter::full_name).collect();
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

    /// The drivers are loaded at the first call.
    fn all_adapters(&self) -> &[Adapter] {
        self.0.adapters.get_or_init(device::find_adapters)
    }

    fn adapter(&self) -> Option<&Adapter> {
        self.all_adapters().get(self.state().chosen)
    }

    /// The device, if one is open and has not failed.
    fn device(&self) -> Option<Arc<dyn Accelerator>> {
        self.state().device.clone().filter(|device| device.failure().is_none())
    }

    /// A device that has failed is replaced.
    fn open(&self) -> Opened {
        let adapter = self.adapter().ok_or("no GPU adapter was found")?;
        let mut state = self.state();
        if let Some(device) = state.device.as_ref().filter(|device| device.failure().is_none()) {
            return Ok(device.clone());
        }
        state.device = None;
        let device = (adapter.open)(state.budget.unwrap_or(DEFAULT_BUDGET))
            .map_err(|cause| format!("the GPU could not be opened ({cause})"))?;
        Ok(state.device.insert(device).clone())
    }
}

impl std::fmt::Debug for Gpu {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let device = self.device().and_then(|_| self.adapter()).map(|adapter| &adapter.report.name);
        f.debug_struct("Gpu").field("device", &device).field("memory", &self.memory()).finish()
    }
}

/// Keeps Mesa from looking for a display where there is none, and from saying so on standard error.
///
/// # Safety
///
/// This may set an environment variable, so no other thread may be running.
pub unsafe fn quiet_drivers() {
    if cfg!(target_os = "linux") && !std::env::var("XDG_RUNTIME_DIR").is_ok_and(|path| path.starts_with('/')) {
        // SAFETY: the caller promises that no other thread can be reading the environment.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}
