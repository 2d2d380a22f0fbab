//! The paper's join, with its masks and intersections, and the filter for a pattern whose ends are both bound.

use super::lists::{List, SEARCH};
use super::{Frame, Join, Outcome};
use crate::join::gpu::block::Part;
use crate::join::gpu::host::{Counts, Size};
use crate::join::gpu::kernels::{Shortest, Value};
use crate::join::{Domain, Lookup};
use crate::model::Variable;
use crate::store::{Csr, Operand};

/// Terms for a new variable, each with the input row that it goes with.
#[derive(Clone, Copy)]
pub struct Candidates {
    pub size: Size,
    pub source: Value,
    pub terms: Value,
    /// One for those that every list and mask allows, or else zero.
    pub flags: Value,
}

impl<'j> Join<'j> {
    pub fn scan(&mut self, input: &Frame, variable: Variable, matrix: &Csr, domain: &Domain<'_>) -> Outcome {
        let rows = self.in_ranges(List::fixed(matrix, Part::Rows, 0..matrix.rows().len()), domain, input.size);
        self.bind(input, variable, &[rows], domain)
    }

    pub fn check(&mut self, input: &Frame, lookup: &Lookup<'_>, column: Operand) -> Outcome {
        let list = self.look_up(lookup.matrix, input.terms(lookup.key), input.size);
        let flags = self.probe(&list, input.terms(column), SEARCH, Value::ONE, input.size);
        self.pass_on_flagged(input, flags)
    }

    /// The rows of the look-ups, as far as the ranges of the domain allow.
    pub fn lists<'a>(&mut self, input: &Frame, lookups: &[Lookup<'a>], domain: &Domain<'_>) -> Vec<List<'a>> {
        let list = |lookup: &Lookup<'a>| {
            let list = self.look_up(lookup.matrix, input.terms(lookup.key), input.size);
            self.in_ranges(list, domain, input.size)
        };
        lookups.iter().map(list).collect()
    }

    pub fn bind(&mut self, input: &Frame, variable: Variable, lists: &[List<'_>], domain: &Domain<'_>) -> Outcome {
        self.for_each_candidates(lists, domain, input.size, &mut |join, candidates| {
            let Candidates { size, source, terms, .. } = join.flagged(candidates)?;
            join.pass_on(input, source, size, &[(variable, terms)])
        })
    }

    /// Only the candidates that are allowed.
    pub fn flagged(&mut self, candidates: Candidates) -> Outcome<Candidates> {
        let Candidates { mut source, mut terms, .. } = candidates;
        let (picks, size) = self.select(candidates.flags, candidates.size)?;
        if picks != Value::ROW {
            self.host.gather([&mut source, &mut terms], picks, size);
        }
        Ok(Candidates { size, source, terms, flags: Value::ONE })
    }

    /// Reads the shortest list of each row, and tests its terms against the masks and the other lists.
    pub fn for_each_candidates(
        &mut self,
        lists: &[List<'_>],
        domain: &Domain<'_>,
        rows: Size,
        body: &mut dyn FnMut(&mut Self, Candidates) -> Outcome,
    ) -> Outcome {
        if lists.iter().any(|list| list.within.is_empty()) {
            return Ok(());
        }
        let (counts, chosen) = self.shortest(lists, rows);
        self.for_each_window(counts, &mut |join, window| {
            let (size, source) = (window.size, window.source);
            let [terms] = join.host.columns(size);
            let numbered =
                || lists.iter().zip(0..).map(|(list, number)| (list.of(source), (chosen.of(source), number)));
            for (list, choice) in numbered() {
                join.fetch(&list, window.rank, choice, terms, size);
            }
            let mut flags = join.mask(domain, terms.into(), Value::ONE, size);
            for (list, choice) in numbered().filter(|_| lists.len() > 1) {
                flags = join.probe(&list, terms.into(), choice, flags, size);
            }
            body(join, Candidates { size, source, terms: terms.into(), flags })
        })
    }

    /// The length of each row's shortest list, and which that is.
    fn shortest(&mut self, lists: &[List<'_>], rows: Size) -> (Counts, Value) {
        let (mut counts, mut old_chosen) = (lists[0].counts(rows), Value::ZERO);
        if lists.len() > 1 {
            let [least, chosen] = self.host.columns(rows);
            for (other, list) in lists.iter().zip(0..).skip(1) {
                let shortest =
                    Shortest { count: other.count, old_least: counts.values, old_chosen, list, least, chosen };
                self.host.launch(shortest, rows);
                counts = Counts { values: least.into(), rows, most: counts.most.min(other.longest) };
                old_chosen = chosen.into();
            }
        }
        (counts, old_chosen)
    }
}
