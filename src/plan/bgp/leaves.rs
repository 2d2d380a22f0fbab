//! Puts the leaves that the search has left out among the moves of a plan. Their masks have been applied, so a leaf
//! can only multiply the rows: each goes where it adds the least to their sum.

use super::{CostedMove, Move};
use crate::plan::cost::Sample;
use crate::plan::physical::{JoinStep, StepOperation};
use crate::plan::query_graph::{Edge, Other, QueryGraph, has, members};

/// A step, with what a leaf after it would start from.
struct Slot<'s> {
    /// `None` for the input.
    step: Option<JoinStep>,
    bound: u128,
    rows: f64,
    sample: &'s Sample,
}

pub fn steps(graph: &QueryGraph<'_, '_>, plan: Vec<CostedMove>, input: &Sample) -> Vec<JoinStep> {
    let mut slots = vec![Slot { step: None, bound: graph.given, rows: graph.input.rows, sample: input }];
    let mut done = plan.last().map_or(0, |last| last.after.done);
    for planned in &plan {
        let mut patterns = planned.after.done & !planned.before.done;
        if let Move::Bind(vertex) = planned.action {
            let masks = graph.vertices[vertex].edges.iter().filter(|edge| graph.is_only_a_mask(edge));
            patterns = masks.fold(patterns, |set, edge| set | 1 << edge.pattern);
            done |= patterns;
        }
        let (operation, patterns) = (graph.operation(planned), members(patterns.into()).collect());
        let step = Some(JoinStep::new(operation, patterns, planned.rows, planned.work));
        slots.push(Slot { step, bound: planned.after.bound, rows: planned.passed_on.0, sample: &planned.passed_on.1 });
    }
    let last = slots[slots.len() - 1].sample;
    let edges = members(graph.leaves).map(|leaf| (leaf, &graph.vertices[leaf].edges[0]));
    let open = edges.filter(|(_, edge)| !has(done, edge.pattern));
    let mut leaves =
        Vec::from_iter(open.map(|(leaf, edge)| (leaf, edge, fan_out(edge, last, has(graph.needed, leaf)))));
    leaves.sort_by(|a, b| a.2.total_cmp(&b.2));
    for (leaf, edge, fan_out) in leaves {
        let Other::Vertex(parent) = edge.other else { unreachable!("a leaf hangs from a vertex") };
        let at = cheapest_slot(&slots, parent, fan_out);
        let (lookups, masks) = (vec![graph.lookup(edge)], Vec::new());
        let operation = if has(graph.needed, leaf) {
            StepOperation::Expand { variable: graph.vertices[leaf].variable, lookups, masks }
        } else {
            StepOperation::Count { lookups, masks, branches: Vec::new(), semiring: graph.semiring() }
        };
        for later in &mut slots[at + 1..] {
            later.rows *= fan_out;
            if let Some(step) = &mut later.step {
                step.estimated_rows *= fan_out;
                step.estimated_work *= fan_out;
            }
        }
        let rows = slots[at].rows * fan_out;
        let step = Some(JoinStep::new(operation, vec![edge.pattern], rows, rows.max(slots[at].rows)));
        slots.insert(at + 1, Slot { step, rows, ..slots[at] });
    }
    slots.into_iter().filter_map(|slot| slot.step).collect()
}

/// The rows that a leaf makes of one.
fn fan_out(edge: &Edge<'_>, sample: &Sample, listed: bool) -> f64 {
    let degrees = sample.along(edge).map(|entries| if listed { entries.len() } else { entries.len().min(1) });
    let mean = if listed { edge.inward.mean_row() } else { 1.0 };
    // The mean of the matrix counts as one more row of the sample, which may be empty.
    (degrees.sum::<usize>() as f64 + mean) / (sample.len() + 1) as f64
}

fn cheapest_slot(slots: &[Slot<'_>], parent: usize, fan_out: f64) -> usize {
    // What each later row costs, in rows, for carrying the leaf's column along.
    const CARRYING: f64 = 0.1;
    let (mut later, mut best) = (0.0, (f64::INFINITY, slots.len() - 1));
    for (at, slot) in slots.iter().enumerate().rev().take_while(|(_, slot)| has(slot.bound, parent)) {
        let added = slot.rows * fan_out + later * (fan_out - 1.0 + CARRYING);
        if added < best.0 {
            best = (added, at);
        }
        later += slot.step.as_ref().map_or(0.0, |step| step.estimated_rows);
    }
    best.1
}
