//! What every step and operator runs under, and how it hands on its batches.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use rayon::prelude::*;

use super::Batch;
use super::gpu::GpuRun;
use crate::Error;
use crate::control::Control;

/// Why work ends before its input does.
#[derive(Debug)]
pub enum Stop {
    /// Something further on, such as a LIMIT, wants no more rows.
    Enough,
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub type Flow = Result<(), Stop>;

/// Takes batches that are not empty, from any thread, in any order unless the caller sorts.
pub type Sink<'s> = &'s (dyn Fn(Batch) -> Flow + Sync);

/// Runs `work`, on a new stack if this one is nearly used up. Batches are pushed from step to step by nested calls,
/// so a long query needs a deep one.
#[inline]
pub fn with_stack<R>(work: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(256 << 10, 4 << 20, work)
}

/// Waking another thread costs about as much as this much work, so a small query never does.
const SERIAL_START: Duration = Duration::from_micros(40);

#[derive(Clone, Copy)]
pub struct Context<'c> {
    pub control: &'c Control,
    /// `None` keeps every step on the CPU.
    pub gpu: Option<&'c GpuRun>,
    /// Work stays on the calling thread until the statement is this old.
    serial_until: Duration,
    halt: Option<&'c Halt<'c>>,
}

/// Ends all the work beneath one operator, on every thread.
pub struct Halt<'c> {
    raised: AtomicBool,
    outer: Option<&'c Halt<'c>>,
}

impl Halt<'_> {
    pub fn raise(&self) {
        self.raised.store(true, Relaxed);
    }
}

impl<'c> Context<'c> {
    pub fn new(control: &'c Control, gpu: Option<&'c GpuRun>) -> Self {
        Self { control, gpu, serial_until: control.elapsed() + SERIAL_START, halt: None }
    }

    /// Stays on one thread, and so in one order, until the statement is this old.
    pub fn serial_until(self, age: Duration) -> Self {
        Self { serial_until: self.serial_until.max(age), ..self }
    }

    /// Runs `work` under a context that stops once the [`Halt`] is raised.
    pub fn haltable<R>(&self, work: impl for<'h> FnOnce(&Context<'h>, &Halt<'h>) -> R) -> R {
        let halt = Halt { raised: AtomicBool::new(false), outer: self.halt };
        work(&Context { halt: Some(&halt), ..*self }, &halt)
    }

    #[inline]
    pub fn check(&self) -> Flow {
        if std::iter::successors(self.halt, |halt| halt.outer).any(|halt| halt.raised.load(Relaxed)) {
            return Err(Stop::Enough);
        }
        Ok(self.control.check()?)
    }

    /// Runs `work` for each of `0..morsels`: in order while the statement is young, then on all threads.
    pub fn for_each(&self, morsels: usize, work: impl Fn(usize) -> Flow + Sync) -> Flow {
        let checked = |morsel| self.check().and_then(|()| work(morsel));
        for morsel in 0..morsels {
            if morsel + 1 < morsels && self.control.elapsed() > self.serial_until {
                return (morsel..morsels).into_par_iter().with_max_len(1).try_for_each(checked);
            }
            checked(morsel)?;
        }
        Ok(())
    }
}
