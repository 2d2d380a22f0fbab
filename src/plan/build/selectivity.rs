//! How many rows pass a test. Where much work hangs on that, a test of one variable is tried on some of its terms.

use super::{Builder, Demand, Known};
use crate::model::Variable;
use crate::plan::logical::{Block, Element, Item, Triple};
use crate::store::batch::{Batch, Operand};
use crate::store::{Csr, End, TermId};

const MUCH_WORK: f64 = 2e5;
const SAMPLE: usize = 128;

impl<'a> Builder<'a, '_> {
    /// The share of the rows of the patterns `among` these elements that pass the test.
    pub(super) fn share_passing(&self, test: &Element, among: &[Element], known: &Known, demand: &Demand) -> f64 {
        let patterns = || among.iter().filter(|element| !element.item.is_test());
        let sampled = || {
            if patterns().count() < 2 || known.rows * self.growth(patterns(), known, demand) < MUCH_WORK {
                return None;
            }
            let bound = patterns().fold(known.possible.clone(), |all, own| all.union(&own.facts.certain));
            let read = test.facts.mentioned.intersection(&bound);
            let variable = read.iter().next().filter(|_| read.len() == 1)?;
            let terms = self.terms_of(variable, patterns(), demand).filter(|terms| !terms.is_empty())?;
            let sample: Vec<_> = terms.iter().copied().step_by(terms.len().div_ceil(SAMPLE)).collect();
            let len = sample.len() as f64;
            let passed = match &test.item {
                // A failure will come again when the filter runs.
                Item::Filter(condition, None) => {
                    (self.passing)(condition, &Batch::new(sample.len()).with(variable, sample)).ok()? as f64
                }
                Item::Exists { inner, negated: false } => self.with_partners(&sample, variable, inner, demand)?,
                Item::Exists { inner, .. } | Item::Minus { right: inner, .. } => {
                    len - self.with_partners(&sample, variable, inner, demand)?
                }
                _ => return None,
            };
            Some(passed.max(0.1) / len)
        };
        sampled().unwrap_or_else(|| self.growth([test], known, demand))
    }

    /// About how many of the terms have a solution of the block, going by its patterns on their variable.
    fn with_partners(&self, terms: &[TermId], variable: Variable, block: &Block, demand: &Demand) -> Option<f64> {
        let edges: Vec<_> = block.elements.iter().filter_map(|own| self.edge(variable, own, demand)).collect();
        let matches = |term: TermId, (matrix, other): &(Option<&Csr>, Operand)| {
            let row = matrix.map_or(&[][..], |matrix| matrix.row(term));
            if let Operand::Constant(id) = other { row.binary_search(id).is_ok() } else { !row.is_empty() }
        };
        let found = terms.iter().filter(|&&term| edges.iter().all(|edge| matches(term, edge))).count() as f64;
        (!edges.is_empty()).then_some(if edges.len() == block.elements.len() { found } else { found / 2.0 })
    }

    /// The shortest list of a matrix's rows that holds the terms of a variable of these patterns.
    pub(super) fn terms_of<'e>(
        &self,
        variable: Variable,
        patterns: impl IntoIterator<Item = &'e Element>,
        demand: &Demand,
    ) -> Option<&'a [TermId]> {
        let matrices = patterns.into_iter().filter_map(|pattern| self.edge(variable, pattern, demand)?.0);
        matrices.map(Csr::rows).min_by_key(|terms| terms.len())
    }

    /// For a triple pattern with the variable at one end: the matrix with a row for each of its terms, unless the data
    /// lacks the predicate, and the other end.
    fn edge(&self, variable: Variable, pattern: &Element, demand: &Demand) -> Option<(Option<&'a Csr>, Operand)> {
        let Item::Triple(Triple { operands: [subject, Operand::Constant(id), object], .. }) = pattern.item else {
            return None;
        };
        let ends = [(subject, End::Subject, object), (object, End::Object, subject)];
        let (_, end, other) = ends.into_iter().find(|&(own, ..)| own == Operand::Variable(variable))?;
        let Some(predicate) = self.lowering.store.predicate(id) else { return Some((None, other)) };
        Some((Some(demand.graph.matrix(predicate)?.by(end)), other))
    }
}
