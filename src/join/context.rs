//! What every step and operator runs under, and how it hands on its batches.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};
use std::time::Duration;

use rayon::prelude::*;

use super::FanOutLimit;
use super::gpu::GpuRun;
use crate::base::{Control, Error, Reservation};
use crate::store::Batch;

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

/// Another thread takes tens of microseconds to wake, and longer to be of use. So one is called only for work that is
/// expected to last this long, or by a statement that has run twice as long already.
const WORTH_WAKING: Duration = Duration::from_micros(200);

/// A batch of fewer columns is a small buffer, and is not worth counting against the memory limit.
const WIDE_BATCH: usize = 16;

#[derive(Clone, Copy)]
pub struct RunContext<'c> {
    pub control: &'c Control,
    /// `None` keeps every step on the CPU.
    pub gpu: Option<&'c GpuRun>,
    /// Lets a step pass over matches. Following them all is also right.
    pub fan_out: Option<&'c FanOutLimit>,
    /// How old the statement was when it began to run.
    began: Duration,
    /// Work stays on the calling thread until the statement is this old.
    serial_until: Duration,
    halt: Option<&'c Halt<'c>>,
}

/// Ends all the work beneath one operator, on every thread.
pub struct Halt<'c> {
    raised: AtomicBool,
    /// The checks that may pass before it raises itself.
    allowance: Option<AtomicI64>,
    outer: Option<&'c Halt<'c>>,
}

impl Halt<'_> {
    pub fn raise(&self) {
        self.raised.store(true, Relaxed);
    }

    #[inline]
    fn stops(&self) -> bool {
        self.raised.load(Relaxed) || self.allowance.as_ref().is_some_and(|left| left.fetch_sub(1, Relaxed) <= 0)
    }
}

impl<'c> RunContext<'c> {
    pub fn new(control: &'c Control, gpu: Option<&'c GpuRun>) -> Self {
        Self { control, gpu, fan_out: None, began: control.elapsed(), serial_until: Duration::ZERO, halt: None }
    }

    /// Stays on one thread, and so in one order, until the statement is this old.
    pub fn serial_until(self, age: Duration) -> Self {
        Self { serial_until: self.serial_until.max(age), ..self }
    }

    /// For work whose order makes no difference.
    pub fn in_any_order(self) -> Self {
        Self { serial_until: Duration::ZERO, ..self }
    }

    pub fn with_fan_out(self, fan_out: Option<&'c FanOutLimit>) -> Self {
        Self { fan_out, ..self }
    }

    /// Whether something further on may have enough before the work ends.
    pub fn may_halt(&self) -> bool {
        self.halt.is_some()
    }

    /// Runs `work` under a context that stops once the [`Halt`] is raised.
    pub fn haltable<R>(&self, work: impl for<'h> FnOnce(&RunContext<'h>, &Halt<'h>) -> R) -> R {
        let halt = Halt { raised: AtomicBool::new(false), allowance: None, outer: self.halt };
        work(&RunContext { halt: Some(&halt), ..*self }, &halt)
    }

    /// Runs `work` under a context that stops, with [`Stop::Enough`], after about so many morsels.
    pub fn within(&self, morsels: u64, work: impl FnOnce(&RunContext<'_>) -> Flow) -> Flow {
        let allowance = Some(AtomicI64::new(morsels.try_into().unwrap_or(i64::MAX)));
        work(&RunContext { halt: Some(&Halt { raised: AtomicBool::new(false), allowance, outer: self.halt }), ..*self })
    }

    #[inline]
    pub fn check(&self) -> Flow {
        if std::iter::successors(self.halt, |halt| halt.outer).any(Halt::stops) {
            return Err(Stop::Enough);
        }
        Ok(self.control.check()?)
    }

    /// Counts an input that is kept while the rest of its pipeline runs. Where each step adds a column, such inputs
    /// together grow with the square of the pipeline's length.
    #[inline]
    pub fn hold(&self, input: &Batch) -> Result<Option<Reservation<'c>>, Error> {
        if input.width() < WIDE_BATCH {
            return Ok(None);
        }
        let mut held = Reservation::new(self.control, "the rows in flight");
        held.resize(input.bytes()).map(|()| Some(held))
    }

    /// Cuts the outputs into morsels of at most `size`, and runs `work` for each.
    pub fn for_each_morsel(&self, outputs: Range<u64>, size: u64, work: impl Fn(Range<u64>) -> Flow + Sync) -> Flow {
        // The morsels are of equal size, so that the last is not a stub.
        let morsels = (outputs.end - outputs.start).div_ceil(size);
        let size = (outputs.end - outputs.start).div_ceil(morsels.max(1));
        let start = |morsel: usize| outputs.end.min(outputs.start + morsel as u64 * size);
        self.for_each(morsels as usize, |morsel| work(start(morsel)..start(morsel + 1)))
    }

    /// Runs `work` for each of `0..morsels`: in order while little is left, and otherwise on all threads.
    pub fn for_each(&self, morsels: usize, work: impl Fn(usize) -> Flow + Sync) -> Flow {
        let checked = |morsel| self.check().and_then(|()| work(morsel));
        let mut first = None;
        for morsel in 0..morsels {
            if morsel + 1 < morsels {
                let age = self.control.elapsed();
                let each = (age - *first.get_or_insert(age)).as_secs_f64() / morsel.max(1) as f64;
                let much_is_left = each * (morsels - morsel) as f64 > WORTH_WAKING.as_secs_f64();
                if age >= self.serial_until && (much_is_left || age > self.began + 2 * WORTH_WAKING) {
                    return (morsel..morsels).into_par_iter().with_max_len(1).try_for_each(checked);
                }
            }
            checked(morsel)?;
        }
        Ok(())
    }
}
