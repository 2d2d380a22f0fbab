//! Drops repeated rows between the steps of a chain under DISTINCT.

use super::{Frame, Join, Layout, Outcome};
use crate::join::gpu::host::{Host, Size};
use crate::join::gpu::kernels::{Claim, Column, Remember, Value};
use crate::store::Operand;

/// The row last seen in each slot.
#[derive(Clone, Copy)]
pub struct SeenTable {
    words: Column,
    slots: u32,
}

/// The table of each step that has one, empty.
pub fn tables(layout: &Layout, host: &mut Host<'_>) -> Vec<Option<SeenTable>> {
    let mut table = |slots: u32| {
        let words = host.allocate(2 * slots);
        let halves = [words, words.skip(slots)].map(|half| (Value::Constant(u32::MAX), half));
        host.copy(&halves, Value::ROW, Size::exactly(slots));
        SeenTable { words, slots }
    };
    layout.table_slots.iter().map(|&slots| (slots > 0).then(|| table(slots))).collect()
}

impl Join<'_> {
    pub fn drop_repeats(&mut self, input: &Frame) -> Outcome {
        let keep = &self.step().keep;
        let Some(SeenTable { words: table, slots }) = self.tables[self.host.step].filter(|_| keep.len() <= 2) else {
            return self.pass_on_flagged(input, Value::ONE);
        };
        let [left, right] =
            [0, 1].map(|at| keep.get(at).map_or(Value::ZERO, |&own| input.terms(Operand::Variable(own))));
        let claim_count = self.host.settled(input.size).capacity.min(slots);
        let ([claims], [flags]) = (self.host.zeros(Size::exactly(claim_count)), self.host.columns(input.size));
        let claim = Claim { left, right, table, slots, claims, claim_count, flags };
        self.host.launch(claim, input.size);
        self.host.launch(Remember::from(claim), input.size);
        self.pass_on_flagged(input, flags.into())
    }
}
