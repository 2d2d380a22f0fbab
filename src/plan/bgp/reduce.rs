//! Carries what the late steps of a plan demand back to the early ones. The mask of an edge only says that a term has
//! some entry; here it becomes the terms that have an entry which will pass, so a constant prunes from many edges away.

use std::sync::Arc;

use super::moves::Move;
use super::query_graph::{Edge, Other, QueryGraph, Reach, has};
use super::search::{LOOKUP, Planned};
use crate::store::build::distinct;
use crate::store::{Array, Csr, TermId};

/// Of what the steps cost that a mask shortens, the part that may go into it while nothing says that it prunes.
const BLIND_SHARE: f64 = 1.0 / 32.0;
/// Making the matrix, and estimating the plan again.
const FIXED_COST: f64 = 2000.0;
/// One thread does this work, and perhaps for a plan that never runs.
const MOST_COST: f64 = 1e6;

/// Tells whether any mask has narrowed. `share` is the part of the plan that a LIMIT lets run.
pub fn narrow_masks(graph: &mut QueryGraph<'_, '_>, plan: &[Planned], share: f64) -> bool {
    let known = graph.reaches.len();
    // For each step, the rows that it and the masks made so far pass on for each row in.
    let mut growths: Vec<_> = plan.iter().map(|planned| planned.growth).collect();
    for (at, planned) in plan.iter().enumerate().rev() {
        let (Move::Bind(later) | Move::Fold(later, _)) = planned.action else { continue };
        for edge in graph.vertices[later].edges.clone() {
            let Other::Vertex(earlier) = edge.other else { continue };
            let binds = |step: &Planned| matches!(step.action, Move::Bind(vertex) if vertex == earlier);
            let Some(bound_at) = plan[..at].iter().position(binds) else { continue };
            if !has(planned.lookups, edge.pattern) || graph.reach(earlier, edge.pattern).is_some() {
                continue;
            }
            let at_stake = share * plan[bound_at + 1..=at].iter().map(|step| step.cost).sum::<f64>();
            let budget = at_stake * BLIND_SHARE.max((1.0 - growths[at]) / 2.0);
            if let Some(terms) = reached(graph, later, &edge, budget.min(MOST_COST) - FIXED_COST) {
                growths[bound_at] *= growths[at].min(1.0);
                let terms = Arc::new(Csr::diagonal(terms));
                graph.reaches.push(Reach { vertex: earlier, pattern: edge.pattern, terms });
            }
        }
    }
    graph.reaches.len() > known
}

/// The terms at the other end of the edge from those that the vertex can take. `None` if they cost over `budget` to
/// find, or are not far fewer than all.
fn reached(graph: &QueryGraph<'_, '_>, vertex: usize, edge: &Edge<'_>, budget: f64) -> Option<Array<TermId>> {
    if budget <= 0.0 {
        return None;
    }
    let masks = graph.domain(vertex, 1 << edge.pattern).masks;
    let lists = masks.iter().filter_map(|mask| mask.members()).chain([edge.outward.rows()]);
    let terms = lists.map(|list| graph.vertices[vertex].narrow(list)).min_by_key(|list| list.len())?;
    let left = budget - LOOKUP * (terms.len() * (1 + masks.len())) as f64;
    if left < 0.0 || 2 * terms.len() > edge.outward.rows().len() {
        return None;
    }
    let (mut rows, mut entries) = (Vec::new(), 0);
    for &term in terms.iter().filter(|&&term| masks.iter().all(|mask| mask.contains(term))) {
        let row = edge.outward.row(term);
        entries += row.len();
        if LOOKUP * entries as f64 > left {
            return None;
        }
        rows.push(row);
    }
    // A query that has been stopped needs no mask, and fails at its next check.
    let found = distinct(entries, || rows.iter().copied().flatten().copied(), graph.control).ok()?;
    (4 * found.len() <= 3 * edge.inward.rows().len()).then_some(found)
}
