//! What one step or operator has done so far. It can be read while the query runs.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Where a step ran.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// On the processor's cores.
    Cpu,
    /// In compute shaders.
    Gpu,
}

#[derive(Debug, Default)]
pub struct Meter {
    rows: AtomicU64,
    nanoseconds: AtomicU64,
    on_gpu: AtomicBool,
}

impl Meter {
    /// Adds rows produced, and the time since `started`, which must not include the work further on.
    #[inline]
    pub fn record(&self, rows: usize, started: Instant) {
        self.add(rows, started.elapsed());
    }

    #[inline]
    pub fn add(&self, rows: usize, time: Duration) {
        self.rows.fetch_add(rows as u64, Relaxed);
        self.nanoseconds.fetch_add(time.as_nanos() as u64, Relaxed);
    }

    #[inline]
    pub fn count(&self, rows: usize) {
        self.rows.fetch_add(rows as u64, Relaxed);
    }

    /// Runs work that hands nothing on, and adds its time.
    #[inline]
    pub fn timed<R>(&self, work: impl FnOnce() -> R) -> R {
        let (started, result) = (Instant::now(), work());
        self.record(0, started);
        result
    }

    pub fn set_device(&self, device: Device) {
        self.on_gpu.store(device == Device::Gpu, Relaxed);
    }

    pub fn rows(&self) -> u64 {
        self.rows.load(Relaxed)
    }

    /// Summed over the threads.
    pub fn time(&self) -> Duration {
        Duration::from_nanos(self.nanoseconds.load(Relaxed))
    }

    pub fn device(&self) -> Device {
        if self.on_gpu.load(Relaxed) { Device::Gpu } else { Device::Cpu }
    }
}
