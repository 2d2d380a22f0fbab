//! A scan or an expansion under a [`FanOutLimit`].

use std::time::Instant;

use super::{Candidates, StepRun};
use crate::join::{Domain, FanOutLimit, Flow};
use crate::model::Variable;
use crate::store::TermId;
use crate::store::batch::Batch;

/// Binds the variable to a few of the `matches` of each input row.
pub fn run<'m>(
    current: &StepRun<'_>,
    limit: &FanOutLimit,
    input: &Batch,
    variable: Variable,
    domain: &Domain<'_>,
    matches: impl Fn(usize) -> &'m [TermId] + Sync,
) -> Flow {
    let chosen = limit.choose((0..input.len()).map(|row| matches(row).len()));
    current.for_each_morsel(chosen.total(), current.morsel_size(), |choices| {
        let started = Instant::now();
        let (sources, terms) = chosen.places(choices).map(|(row, at)| (row as u32, matches(row)[at])).unzip();
        let mut candidates = Candidates { terms, sources };
        domain.prune(&mut candidates);
        current.emit_candidates(input, variable, candidates, started)
    })
}
