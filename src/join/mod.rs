//! The SM-join. For a batch of left rows: count each row's matches from the row pointers, prefix-sum the counts, and
//! fill the output. `cpu` and `gpu` run the same [`Step`]s.

mod context;
pub mod cpu;
mod fan_out;
pub mod gpu;
mod meter;
mod step;

pub use context::{Flow, RunContext, Sink, Stop};
pub use cpu::{Matcher, PrefixSums, SeenRows};
pub use fan_out::FanOutLimit;
pub use meter::{Device, Meter};
pub use step::{Branch, Domain, GraphScope, Lookup, Mask, Operation, QuadPattern, Semiring, Step, Tree};

use crate::store::Batch;

/// Joins `input` with the steps, and returns once every resulting row has gone to `sink`.
pub fn run(steps: &[Step<'_>], input: Batch, context: &RunContext<'_>, sink: Sink<'_>) -> Flow {
    match context.gpu {
        Some(gpu) => gpu.run(steps, input, context, sink),
        None => cpu::run(steps, input, context, sink),
    }
}
