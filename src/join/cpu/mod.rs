//! The SM-join on the CPU.

use super::{Batch, Context, Flow, Sink, Step};

#[derive(Default)]
pub struct DomainCache;
#[derive(Default)]
pub struct Memo;
#[derive(Default)]
pub struct SeenRows;

pub fn run(_steps: &[Step<'_>], _input: Batch, _context: &Context<'_>, _sink: Sink<'_>) -> Flow {
    unimplemented!()
}
