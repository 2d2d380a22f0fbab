//! Algorithm 1 of the paper, the connected minimal upper bound: the pattern with the smallest matrix goes first, and
//! then always the smallest that shares a node with those before it. Each is joined whole.

use super::query_graph::Pattern;
use super::steps::Stage;
use crate::join::{Domain, Lookup, Operation, Semiring};
use crate::plan::build::{Demand, Known};
use crate::store::batch::Operand;
use crate::store::{End, Store};

pub fn order<'a>(store: &'a Store, patterns: &[Pattern<'a>], known: &Known, demand: &Demand) -> Vec<Stage<'a>> {
    let size = |pattern: &Pattern<'_>| match (pattern.matrix, pattern.operands[1]) {
        (Some(matrix), _) => matrix.len() as u64,
        (None, Operand::Constant(id)) => store.predicate(id).map_or(0, |predicate| predicate.len()),
        (None, Operand::Variable(_)) => store.len(),
    };
    let mut rest: Vec<_> = (0..patterns.len()).collect();
    rest.sort_by_cached_key(|&at| size(&patterns[at]));
    let (mut bound, mut constants) = (known.possible.clone(), Vec::new());
    let (mut stages, mut rows) = (Vec::new(), known.rows);
    while !rest.is_empty() {
        let ends = |at: usize| [End::Subject, End::Object].map(|end| patterns[at].at(end));
        let connected =
            |&at: &usize| patterns[at].variables.meets(&bound) || ends(at).iter().any(|end| constants.contains(end));
        // Where the query graph falls apart, the next part starts as the first did.
        let at = rest.remove(rest.iter().position(connected).unwrap_or(0));
        let pattern = &patterns[at];
        let is_bound = ends(at).map(|end| end.variable().is_none_or(|variable| bound.contains(variable)));
        let mut stage = |operation, patterns, growth: f64| {
            let work = rows * growth.max(1.0);
            rows = (rows * growth).min(1e30);
            stages.push(Stage { operation, patterns, rows, work });
        };
        match (pattern.matrix, is_bound) {
            (Some(matrix), [true, true]) => {
                let [rows, columns] = [End::Subject, End::Object].map(|end| matrix.by(end).rows().len() as f64);
                stage(
                    pattern.whole(store, &demand.graph, Semiring::Counting),
                    vec![at],
                    matrix.len() as f64 / (rows * columns),
                );
            }
            (Some(matrix), [subject, object]) => {
                let from = if object { End::Object } else { End::Subject };
                let lookup = Lookup { matrix: matrix.by(from), key: pattern.at(from) };
                let variable = |end| pattern.at(end).variable().expect("a constant is bound");
                if !subject && !object {
                    let scan =
                        Operation::Scan { variable: variable(from), matrix: lookup.matrix, domain: Domain::default() };
                    stage(scan, Vec::new(), lookup.matrix.rows().len() as f64);
                }
                let degree = match lookup.key {
                    Operand::Constant(id) => lookup.matrix.row(id).len() as f64,
                    Operand::Variable(_) => lookup.matrix.mean_row(),
                };
                let variable = variable(from.other());
                stage(
                    Operation::Expand { variable, lookups: vec![lookup], domain: Domain::default() },
                    vec![at],
                    degree,
                );
            }
            (None, _) => {
                let nodes = if is_bound.contains(&true) { store.dictionary().len().max(1) } else { 1 };
                stage(
                    pattern.whole(store, &demand.graph, Semiring::Counting),
                    vec![at],
                    size(pattern) as f64 / nodes as f64,
                );
            }
        }
        bound.add(&pattern.variables);
        constants.extend(ends(at).into_iter().filter(|end| end.variable().is_none()));
    }
    stages
}
