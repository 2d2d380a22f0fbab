//! Algorithm 1 of the paper, the connected minimal upper bound: the pattern with the smallest matrix goes first, and
//! then always the smallest that shares a node with those before it. Each is joined whole.

use crate::join::Semiring;
use crate::plan::cost::{CostModel, capped};
use crate::plan::physical::{JoinStep, StepOperation};
use crate::plan::query_graph::{Join, Pattern};
use crate::store::{End, Operand};

pub fn order(patterns: &[Pattern<'_>], join: &Join<'_>, cost: &CostModel<'_>) -> Vec<JoinStep> {
    let size = |pattern: &Pattern<'_>| match (pattern.matrix, pattern.operands[1]) {
        (Some(matrix), _) => matrix.len() as u64,
        (None, Operand::Constant(id)) => cost.store.predicate(id).map_or(0, |predicate| predicate.len()),
        (None, Operand::Variable(_)) => cost.store.len(),
    };
    let mut rest: Vec<_> = (0..patterns.len()).collect();
    rest.sort_by_cached_key(|&at| size(&patterns[at]));
    let (mut bound, mut constants) = (join.input.possible.clone(), Vec::new());
    let (mut steps, mut rows) = (Vec::new(), join.input.rows);
    while !rest.is_empty() {
        let ends = |at: usize| End::BOTH.map(|end| patterns[at].at(end));
        let connected =
            |&at: &usize| patterns[at].variables.meets(&bound) || ends(at).iter().any(|end| constants.contains(end));
        // Where the query graph falls apart, the next part starts as the first did.
        let at = rest.remove(rest.iter().position(connected).unwrap_or(0));
        let pattern = &patterns[at];
        let mut push = |operation, patterns, fan_out: f64| {
            let work = rows * fan_out.max(1.0);
            rows = capped(rows * fan_out);
            steps.push(JoinStep::new(operation, patterns, rows, work));
        };
        let mut free = ends(at).map(|end| end.variable().filter(|&variable| !bound.contains(variable)));
        if let (Some(matrix), [Some(variable), Some(_)]) = (pattern.matrix, free) {
            let scan = StepOperation::Scan { variable, matrix: pattern.lookup(End::Subject).0, masks: Vec::new() };
            push(scan, Vec::new(), matrix.by(End::Subject).rows().len() as f64);
            bound.insert(variable);
            free[0] = None;
        }
        let expand =
            |variable, end| StepOperation::Expand { variable, lookups: vec![pattern.lookup(end)], masks: vec![] };
        let operation = match (pattern.matrix, free) {
            (Some(_), [None, Some(object)]) => expand(object, End::Subject),
            (Some(_), [Some(subject), None]) => expand(subject, End::Object),
            _ => pattern.whole(join.required, Semiring::Counting),
        };
        push(operation, vec![at], cost.triple(pattern.operands, &bound));
        bound.add(&pattern.variables);
        constants.extend(ends(at).into_iter().filter(|end| end.variable().is_none()));
    }
    steps
}
