//! Finishes the ordered steps of a join: which columns each passes on, and after which one each selection runs.

use super::JoinStrategy;
use crate::plan::physical::JoinStep;
use crate::plan::query_graph::{Join, Pattern};
use crate::plan::requirements::Requirements;
use crate::sparql::Variables;

/// The steps up to the next selections.
#[derive(Default)]
pub struct Segment {
    pub steps: Vec<JoinStep>,
    pub binds: Variables,
    /// Positions in the join's list of selections.
    pub selections: Vec<usize>,
}

/// The rows that a step passes on.
pub struct StepOutput<'s, 'a> {
    pub columns: &'s Variables,
    pub rows: f64,
    pub drops_a_column: bool,
    /// Whether no step or selection of the join follows.
    pub is_last: bool,
    /// The patterns that are matched so far.
    pub matched: &'s [&'s Pattern<'a>],
    pub required: &'s Requirements,
}

pub fn segments(steps: Vec<JoinStep>, patterns: &[Pattern], join: &Join, rules: &[JoinStrategy]) -> Vec<Segment> {
    let Join { ref selections, input, required, .. } = *join;
    // Going forward, find which columns exist after each step and which selections follow it.
    let all = patterns.iter().fold(Variables::default(), |all, pattern| all.union(&pattern.variables));
    let (mut unbound, mut present) = (all.without(&input.certain), input.possible.clone());
    let (mut waiting, mut outputs) = (Vec::from_iter(0..selections.len()), Vec::with_capacity(steps.len()));
    for step in &steps {
        let [binds, _] = step.operation.variables();
        unbound = unbound.without(&binds);
        present.add(&binds);
        let ready: Vec<_> = waiting.extract_if(.., |at| !selections[*at].0.meets(&unbound)).collect();
        outputs.push((present.clone(), ready));
    }
    // Going back, keep only the columns that something later reads.
    let mut needed = required.variables.clone();
    for (step, (present, ready)) in steps.iter().zip(&mut outputs).rev() {
        ready.iter().for_each(|&at| needed.add(&selections[at].0));
        *present = present.intersection(&needed);
        needed.add(&step.operation.variables()[1]);
    }
    let (count, share) = (steps.len(), steps.last().map_or(1.0, |last| required.share_of(last.estimated_rows)));
    let (mut segments, mut segment, mut matched) = (Vec::new(), Segment::default(), Vec::new());
    let mut before = input.possible.intersection(&needed);
    for (at, (mut step, (columns, ready))) in steps.into_iter().zip(outputs).enumerate() {
        let ([binds, _], rows) = (step.operation.variables(), step.estimated_rows);
        matched.extend(step.patterns.iter().map(|&pattern| &patterns[pattern]));
        step.patterns.iter_mut().for_each(|pattern| *pattern = patterns[*pattern].written);
        let drops_a_column = !before.union(&binds).is_subset(&columns);
        let is_last = at + 1 == count && ready.is_empty();
        let output = StepOutput { columns: &columns, rows, drops_a_column, is_last, matched: &matched, required };
        let following = rules.iter().filter_map(|strategy| match strategy {
            JoinStrategy::Follow(follow) => Some(JoinStep::new(follow(&output)?, Vec::new(), rows, rows)),
            _ => None,
        });
        for mut step in std::iter::once(step).chain(following) {
            (step.keep, step.estimated_work) = (columns.iter().collect(), step.estimated_work * share);
            segment.steps.push(step);
        }
        segment.binds.add(&binds);
        if !ready.is_empty() || at + 1 == count {
            segments.push(Segment { selections: ready, ..std::mem::take(&mut segment) });
        }
        before = columns;
    }
    segments
}
