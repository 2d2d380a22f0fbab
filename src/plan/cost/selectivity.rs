//! The distinct terms of a variable, and the share of them that pass a selection.

use std::sync::Arc;

use super::{CostModel, pays, price};
use crate::expr::{Environment, Evaluator};

use crate::model::Variable;
use crate::plan::logical::{Block, Element, Item, JoinPredicate, Properties, Triple};
use crate::plan::requirements::Bindings;

use crate::sparql::Expression;
use crate::store::{Batch, Csr, End, Operand, QueryTerms, TermId};

const SAMPLE: usize = 128;

impl<'a> CostModel<'a> {
    /// The share of the rows of a join of these patterns that pass the selection. Before a large join, a selection on
    /// one variable is tried on some of that variable's terms.
    pub fn selectivity(&self, selection: &Element, patterns: &[Element], input: &Bindings) -> f64 {
        let is_large = || pays(input.rows * self.fan_out(patterns, input) * price::ROW, price::ELABORATION);
        let sampled = (patterns.len() > 1 && is_large()).then(|| self.sampled(selection, patterns, input));
        sampled.flatten().unwrap_or_else(|| self.fan_out([selection], input))
    }

    fn sampled(&self, selection: &Element, patterns: &[Element], input: &Bindings) -> Option<f64> {
        let bound = Properties::of_all(patterns).certain.union(&input.possible);
        let variable = selection.properties.mentioned.intersection(&bound).sole()?;
        let terms = self.terms_of(variable, patterns).filter(|terms| !terms.is_empty())?;
        let sample: Vec<_> = terms.iter().copied().step_by(terms.len().div_ceil(SAMPLE)).collect();
        let len = sample.len() as f64;
        let passed = match &selection.item {
            Item::Filter(condition, None) => {
                let terms = Arc::new(QueryTerms::new(self.store.dictionary().clone(), self.control.clone()));
                let environment = Environment::new(terms, self.control.clone(), self.base);
                let rows = Batch::new(sample.len()).with(variable, sample);
                // An error here is met again, and reported, when the filter runs.
                Evaluator::new(condition, &environment).ok()?.select(&rows, &environment).ok()?.len() as f64
            }
            Item::Exists { inner, negated: false } => self.with_partners(&sample, variable, inner)?,
            Item::Exists { inner, .. } | Item::Minus { right: inner, .. } => {
                len - self.with_partners(&sample, variable, inner)?
            }
            _ => return None,
        };
        Some(passed.max(0.1) / len)
    }

    /// About how many of the terms have a solution of the block, going by its patterns on their variable.
    fn with_partners(&self, terms: &[TermId], variable: Variable, block: &Block) -> Option<f64> {
        let edges: Vec<_> = block.elements.iter().filter_map(|own| self.edge(variable, own)).collect();
        let matches = |term: TermId, (matrix, other): &(Option<&Csr>, Operand)| {
            let row = matrix.map_or(&[][..], |matrix| matrix.row(term));
            if let Operand::Constant(id) = other { row.binary_search(id).is_ok() } else { !row.is_empty() }
        };
        let found = terms.iter().filter(|&&term| edges.iter().all(|edge| matches(term, edge))).count() as f64;
        (!edges.is_empty()).then_some(if edges.len() == block.elements.len() { found } else { found / 2.0 })
    }

    /// The shortest list of a matrix's rows that holds all the terms which a variable takes in these patterns.
    pub fn terms_of<'e>(&self, of: Variable, patterns: impl IntoIterator<Item = &'e Element>) -> Option<&'a [TermId]> {
        let matrices = patterns.into_iter().filter_map(|pattern| self.edge(of, pattern)?.0);
        matrices.map(Csr::rows).min_by_key(|terms| terms.len())
    }

    /// For a triple pattern with the variable at one end: the matrix with a row for each of its terms, unless the data
    /// lacks the predicate, and the other end.
    fn edge(&self, variable: Variable, pattern: &Element) -> Option<(Option<&'a Csr>, Operand)> {
        let Item::Triple(Triple { operands: [subject, Operand::Constant(id), object], .. }) = pattern.item else {
            return None;
        };
        let ends = [(subject, End::Subject, object), (object, End::Object, subject)];
        let (_, end, other) = ends.into_iter().find(|&(own, ..)| own == Operand::Variable(variable))?;
        let Some(predicate) = self.store.predicate(id) else { return Some((None, other)) };
        Some((Some(self.graph.matrix(predicate)?.by(end)), other))
    }
}

impl JoinPredicate<'_> {
    /// The share of all pairs that are taken to pass a selective predicate, whose key has so many distinct terms.
    pub fn selectivity(&self, key_terms: usize) -> f64 {
        const OF_A_FUNCTION: f64 = 0.005;
        // Terms are seldom spread evenly, so an equality is taken to pass ten times the pairs that it then would.
        const SKEW: f64 = 10.0;
        let equates_terms =
            self.is_equality() && [self.left, self.right].iter().all(|side| matches!(side, Expression::Variable(_)));
        if equates_terms { OF_A_FUNCTION.min(SKEW / key_terms.max(1) as f64) } else { OF_A_FUNCTION }
    }
}
