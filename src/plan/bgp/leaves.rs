//! Puts the leaves of a query graph among the moves of a plan. Their masks have been applied, so a leaf can only
//! multiply the rows: each goes where it adds the least to their sum.

use super::moves::Move;
use super::query_graph::{Edge, Other, QueryGraph, has, members};
use super::sample::Sample;
use super::search::Planned;
use super::steps::Stage;
use crate::join::{Domain, Operation};

/// A stage, with what a leaf after it would start from.
struct Slot<'a, 's> {
    /// `None` for the input.
    stage: Option<Stage<'a>>,
    bound: u128,
    rows: f64,
    sample: &'s Sample,
}

pub fn stages<'a>(graph: &QueryGraph<'a, '_>, plan: Vec<Planned>, input: &Sample) -> Vec<Stage<'a>> {
    let mut slots = vec![Slot { stage: None, bound: graph.given, rows: graph.known.rows, sample: input }];
    let mut done = plan.last().map_or(0, |last| last.after.done);
    for planned in &plan {
        let mut patterns = planned.after.done & !planned.before.done;
        if let Move::Bind(vertex) = planned.action {
            let masks = graph.vertices[vertex].edges.iter().filter(|edge| graph.is_mere_mask(edge));
            patterns = masks.fold(patterns, |set, edge| set | 1 << edge.pattern);
            done |= patterns;
        }
        let (operation, patterns) = (graph.operation(planned), members(patterns.into()).collect());
        let stage = Some(Stage { operation, patterns, rows: planned.rows, work: planned.work });
        slots.push(Slot { stage, bound: planned.after.bound, rows: planned.passed_on.0, sample: &planned.passed_on.1 });
    }
    let last = slots[slots.len() - 1].sample;
    let leaves = members(graph.leaves).map(|leaf| (leaf, &graph.vertices[leaf].edges[0]));
    let mut leaves: Vec<_> = leaves
        .filter(|(_, edge)| !has(done, edge.pattern))
        .map(|(leaf, edge)| (leaf, edge, growth(edge, last, has(graph.needed, leaf))))
        .collect();
    leaves.sort_by(|a, b| a.2.total_cmp(&b.2));
    for (leaf, edge, growth) in leaves {
        let Other::Vertex(parent) = edge.other else { unreachable!("a leaf hangs from a vertex") };
        let at = cheapest_slot(&slots, parent, growth);
        let (lookups, domain) = (vec![graph.lookup(edge)], Domain::default());
        let operation = if has(graph.needed, leaf) {
            Operation::Expand { variable: graph.vertices[leaf].variable, lookups, domain }
        } else {
            Operation::Count { lookups, domain, branches: Vec::new(), semiring: graph.semiring() }
        };
        for later in &mut slots[at + 1..] {
            later.rows *= growth;
            later
                .stage
                .iter_mut()
                .for_each(|stage| (stage.rows, stage.work) = (stage.rows * growth, stage.work * growth));
        }
        let rows = slots[at].rows * growth;
        let stage = Some(Stage { operation, patterns: vec![edge.pattern], rows, work: rows.max(slots[at].rows) });
        slots.insert(at + 1, Slot { stage, rows, ..slots[at] });
    }
    slots.into_iter().filter_map(|slot| slot.stage).collect()
}

/// The rows that a leaf makes of one.
fn growth(edge: &Edge<'_>, sample: &Sample, listed: bool) -> f64 {
    let degrees = sample.along(edge).map(|entries| if listed { entries.len() } else { entries.len().min(1) });
    let mean = if listed { edge.inward.mean_row() } else { 1.0 };
    // The mean of the matrix counts as one more row of the sample, which may be empty.
    (degrees.sum::<usize>() as f64 + mean) / (sample.len() + 1) as f64
}

fn cheapest_slot(slots: &[Slot<'_, '_>], parent: usize, growth: f64) -> usize {
    // An early leaf is a column to be carried along.
    const CARRYING: f64 = 0.1;
    let (mut later, mut best) = (0.0, (f64::INFINITY, slots.len() - 1));
    for (at, slot) in slots.iter().enumerate().rev().take_while(|(_, slot)| has(slot.bound, parent)) {
        let added = slot.rows * growth + later * (growth - 1.0 + CARRYING);
        if added < best.0 {
            best = (added, at);
        }
        later += slot.stage.as_ref().map_or(0.0, |stage| stage.rows);
    }
    best.1
}
