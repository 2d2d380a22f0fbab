//! What can end a statement early: an interrupt, its time limit, its memory limit and damaged data.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use crate::base::{DamageWatch, Error, ErrorKind};

/// Stops a load or a query from another thread or from a signal handler. Clones share one flag.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// Makes whatever runs under this flag fail soon, with [`ErrorKind::Interrupted`].
    pub fn raise(&self) {
        self.0.store(true, Relaxed);
    }

    /// Lowers the flag for the next piece of work.
    pub fn reset(&self) {
        self.0.store(false, Relaxed);
    }

    /// Whether the flag is up.
    pub fn is_raised(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// Shares a flag that something else raises, such as a signal handler.
impl From<Arc<AtomicBool>> for Interrupt {
    fn from(flag: Arc<AtomicBool>) -> Self {
        Self(flag)
    }
}

/// The limits of one statement, and the warnings that it has met.
pub struct Control {
    interrupt: Interrupt,
    started: Instant,
    timeout: Option<Duration>,
    memory_limit: Option<usize>,
    memory: AtomicUsize,
    warnings: Mutex<Vec<String>>,
    damage: OnceLock<DamageWatch>,
}

impl Default for Control {
    fn default() -> Self {
        Self::new(Interrupt::default(), None, None, 0)
    }
}

impl Control {
    /// `in_use` is what the loaded data already takes of `memory_limit`.
    pub fn new(interrupt: Interrupt, timeout: Option<Duration>, memory_limit: Option<usize>, in_use: usize) -> Self {
        let (warnings, damage) = Default::default();
        Self { interrupt, started: Instant::now(), timeout, memory_limit, memory: in_use.into(), warnings, damage }
    }

    /// Makes [`Self::check`] fail once this watch does, so that work on placeholders ends soon. The first watch stays.
    pub fn stop_at(&self, damage: DamageWatch) {
        self.damage.get_or_init(|| damage);
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    pub fn time_left(&self) -> Option<Duration> {
        self.timeout.map(|timeout| timeout.saturating_sub(self.elapsed()))
    }

    /// Every loop that can run long calls this, about once a batch.
    #[inline]
    pub fn check(&self) -> Result<(), Error> {
        if self.interrupt.is_raised() {
            return Err(Error::new(ErrorKind::Interrupted, "interrupted"));
        }
        self.damage.get().map_or(Ok(()), DamageWatch::check)?;
        let Some(timeout) = self.timeout.filter(|&timeout| self.elapsed() > timeout) else { return Ok(()) };
        Err(Error::new(ErrorKind::Timeout, format!("stopped at the timeout of {} s", timeout.as_secs_f64())))
    }

    /// Does a pass over `0..len` in stretches, and checks between them.
    #[inline]
    pub fn in_strides(&self, len: usize, mut work: impl FnMut(Range<usize>)) -> Result<(), Error> {
        const STRIDE: usize = 1 << 16;
        for start in (0..len).step_by(STRIDE) {
            if start > 0 {
                self.check()?;
            }
            work(start..len.min(start + STRIDE));
        }
        Ok(())
    }

    /// Accounts for memory that grows with the data, before it is taken. `purpose` ends "needs more memory for …".
    pub fn reserve(&self, bytes: usize, purpose: &str) -> Result<(), Error> {
        let total = self.memory.fetch_add(bytes, Relaxed).saturating_add(bytes);
        let Some(limit) = self.memory_limit.filter(|&limit| total > limit) else { return Ok(()) };
        self.release(bytes);
        let limit = match limit {
            ..0x10_0000 => format!("{limit} bytes"),
            _ => format!("{:.1} MiB", limit as f64 / f64::from(1 << 20)),
        };
        let message = format!("this needs more memory for {purpose} than the memory limit of {limit} leaves");
        Err(Error::new(ErrorKind::Limit, message))
    }

    /// What may still be reserved.
    pub fn memory_left(&self) -> usize {
        self.memory_limit.map_or(usize::MAX, |limit| limit.saturating_sub(self.memory.load(Relaxed)))
    }

    pub fn release(&self, bytes: usize) {
        self.memory.fetch_sub(bytes, Relaxed);
    }

    /// Keeps a remark for the user, once however often it is made.
    pub fn warn(&self, message: impl Into<String>) {
        let (message, mut warnings) = (message.into(), self.warnings.lock().unwrap());
        if !warnings.contains(&message) {
            warnings.push(message);
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        self.warnings.lock().unwrap().clone()
    }
}

/// Memory that one operator has reserved, and that is released when this is dropped.
pub struct Reservation<'a> {
    pub control: &'a Control,
    purpose: &'static str,
    bytes: AtomicUsize,
}

impl<'a> Reservation<'a> {
    pub fn new(control: &'a Control, purpose: &'static str) -> Self {
        Self { control, purpose, bytes: AtomicUsize::new(0) }
    }

    pub fn grow(&self, bytes: usize) -> Result<(), Error> {
        self.control.reserve(bytes, self.purpose)?;
        self.bytes.fetch_add(bytes, Relaxed);
        Ok(())
    }

    /// Reserves just so many bytes from now on, and checks the other limits too.
    pub fn resize(&mut self, bytes: usize) -> Result<(), Error> {
        self.control.release(std::mem::take(self.bytes.get_mut()));
        self.grow(bytes).and_then(|()| self.control.check())
    }

    /// Gives back bytes that it has grown by.
    pub fn shrink(&self, bytes: usize) {
        self.bytes.fetch_sub(bytes, Relaxed);
        self.control.release(bytes);
    }
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        self.control.release(*self.bytes.get_mut());
    }
}
