//! The mask of an edge only says that a term has some entry. Going back through the join order, each mask is narrowed
//! to the terms with an entry that will pass the later steps, as in the first pass of Yannakakis's algorithm.
//!
//! Example: a chain between two constants meets in the middle, since the far constant prunes the first steps.
//!
//! Precondition: none. A narrower mask drops only rows that a later step would.

use std::sync::Arc;

use super::*;
use crate::plan::bgp::{CostedMove, Move};
use crate::store::build::distinct;
use crate::store::{Array, Csr};

pub static RULE: Rule = Rule::Join(JoinStrategy::Reduce(reduce));

fn reduce(graph: &mut QueryGraph<'_, '_>, plan: &[CostedMove], share: f64) -> bool {
    let cost_of = |steps: &[CostedMove]| share * steps.iter().map(|step| step.cost).sum::<f64>();
    if cost_of(plan) < price::REESTIMATION {
        return false;
    }
    // For each step, the rows that it and the masks made so far pass on for each row in.
    let (mut fan_outs, mut has_reduced) = (Vec::from_iter(plan.iter().map(|step| step.fan_out)), false);
    for (at, step) in plan.iter().enumerate().rev() {
        let (Move::Bind(later) | Move::Count(later, _)) = step.action else { continue };
        for edge in graph.vertices[later].edges.clone() {
            if let Other::Vertex(earlier) = edge.other
                && let Some(bound_at) =
                    plan[..at].iter().position(|own| matches!(own.action, Move::Bind(own) if own == earlier))
                && has(step.lookups, edge.pattern)
                && graph.vertices[earlier].reduction(edge.pattern).is_none()
                && let budget @ 0.0.. = cost::mask_budget(cost_of(&plan[bound_at + 1..=at]), fan_outs[at])
                && let Some(terms) = reached(graph, later, &edge, budget)
            {
                fan_outs[bound_at] *= fan_outs[at].min(1.0);
                graph.vertices[earlier].reductions.push((edge.pattern, Arc::new(Csr::diagonal(terms))));
                has_reduced = true;
            }
        }
    }
    has_reduced
}

/// The terms at the other end of the edge from those that the vertex can take. `None` if they cost over `budget` to
/// find, or are not far fewer than all.
fn reached(graph: &QueryGraph<'_, '_>, vertex: usize, edge: &Edge<'_>, budget: f64) -> Option<Array<TermId>> {
    let masks = graph.matrices.masks(graph.masks(vertex, 1 << edge.pattern));
    let lists = masks.iter().filter_map(|mask| mask.members()).chain([edge.outward.rows()]);
    let terms = lists.map(|list| graph.vertices[vertex].narrow(list)).min_by_key(|list| list.len())?;
    let left = budget - price::LOOKUP * (terms.len() * (1 + masks.len())) as f64;
    if left < 0.0 || 2 * terms.len() > edge.outward.rows().len() {
        return None;
    }
    let (mut rows, mut entries) = (Vec::new(), 0);
    for &term in terms.iter().filter(|&&term| masks.iter().all(|mask| mask.contains(term))) {
        let row = edge.outward.row(term);
        entries += row.len();
        if price::LOOKUP * entries as f64 > left {
            return None;
        }
        rows.push(row);
    }
    // A query that has been stopped needs no mask, and fails at its next check.
    let found = distinct(entries, || rows.iter().copied().flatten().copied(), graph.control).ok()?;
    (4 * found.len() <= 3 * edge.inward.rows().len()).then_some(found)
}
