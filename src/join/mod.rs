//! The SM-join. For a batch of left rows: count each row's matches from the row pointers, prefix-sum the counts, and
//! fill the output. `cpu` and `gpu` run the same [`Step`]s.

mod batch;
mod context;
pub mod cpu;
pub mod gpu;
mod meter;
mod skim;
mod step;

pub use batch::{BATCH_ROWS, Batch, gather, long_batch_rows, too_many_solutions};
pub use context::{Context, Flow, Sink, Stop, with_stack};
pub use cpu::SeenRows;
pub use meter::{Device, Meter};
pub use skim::Skim;
pub use step::{Branch, Domain, GraphScope, Lookup, Mask, Operand, Operation, QuadPattern, Step, Tally};

/// Joins `input` with the steps, and returns once every resulting row has gone to `sink`.
pub fn run(steps: &[Step<'_>], input: Batch, context: &Context<'_>, sink: Sink<'_>) -> Flow {
    match context.gpu {
        Some(gpu) => gpu.run(steps, input, context, sink),
        None => cpu::run(steps, input, context, sink),
    }
}
