//! Stages to the steps of an SM-join: which columns each passes on, and where filters and dropping of repeats go.

use super::query_graph::Pattern;
use super::{Filter, Run};
use crate::join::{Lookup, Meter, Operation, SeenRows, Step};
use crate::plan::build::{Demand, Known, Repeats};
use crate::plan::{Operator, Variables};
use crate::store::End;
use crate::store::batch::Operand;

pub struct Stage<'a> {
    pub operation: Operation<'a>,
    /// Those that it matches.
    pub patterns: Vec<usize>,
    pub rows: f64,
    pub work: f64,
}

/// Dropping repeats needs a table, which fewer rows than this do not pay for.
const WORTH_THINNING: f64 = 2000.0;

pub fn runs<'a>(
    stages: Vec<Stage<'a>>,
    patterns: &[Pattern<'a>],
    filters: &[Filter],
    known: &Known,
    demand: &Demand,
) -> Vec<Run<'a>> {
    // Going forward, which columns exist after each stage and which filters follow it.
    let all = patterns.iter().fold(Variables::default(), |all, pattern| all.union(&pattern.variables));
    let (mut unbound, mut present) = (all.without(&known.certain), known.possible.clone());
    let (mut waiting, mut forward) = (Vec::from_iter(0..filters.len()), Vec::with_capacity(stages.len()));
    for stage in &stages {
        let (binds, _) = variables_of(&stage.operation);
        unbound = unbound.without(&binds);
        present.add(&binds);
        let ready: Vec<_> = waiting.extract_if(.., |at| !filters[*at].variables.meets(&unbound)).collect();
        forward.push((present.clone(), ready));
    }
    // Going back, which of them are still needed.
    let mut needed = demand.variables.clone();
    for (stage, (present, ready)) in stages.iter().zip(&mut forward).rev() {
        ready.iter().for_each(|&at| needed.add(&filters[at].variables));
        *present = present.intersection(&needed);
        needed.add(&variables_of(&stage.operation).1);
    }
    let (mut steps, mut matched, count) = (Vec::new(), Vec::new(), stages.len());
    // Under a LIMIT only a part of the work is done.
    let share = demand.limit.zip(stages.last()).map_or(1.0, |(limit, last)| (limit as f64 / last.rows).min(1.0));
    let (mut matched_so_far, mut runs, mut binds) = (Vec::new(), Vec::new(), Variables::default());
    let mut columns = known.possible.intersection(&needed);
    for (at, (stage, (keep, ready))) in stages.into_iter().zip(forward).enumerate() {
        let Stage { operation, rows, work, .. } = stage;
        let (new, _) = variables_of(&operation);
        binds.add(&new);
        let drops_a_column = !columns.union(&new).is_subset(&keep);
        let step = |operation, estimated_work| Step {
            operation,
            keep: keep.iter().collect(),
            estimated_rows: rows,
            estimated_work,
            meter: Meter::default(),
        };
        steps.push(step(operation, work * share));
        matched.push(stage.patterns.iter().map(|&pattern| patterns[pattern].written).collect());
        matched_so_far.extend(stage.patterns.iter().map(|&pattern| &patterns[pattern]));
        let has_more = at + 1 < count || !ready.is_empty();
        let few_columns = (1..=SeenRows::MOST_COLUMNS).contains(&keep.len());
        if demand.repeats == Repeats::Ignored && drops_a_column && few_columns && rows > WORTH_THINNING
            // After the last step, only a matrix is quicker than whatever takes the rows, unless a test does.
            && let Some(seen) = seen_matrix(&keep, &matched_so_far, rows).or(has_more.then(SeenRows::default))
        {
            steps.push(step(Operation::Distinct(seen), rows * share));
            matched.push(Vec::new());
        }
        if !ready.is_empty() || at + 1 == count {
            let join = Operator::Join { steps: std::mem::take(&mut steps), patterns: std::mem::take(&mut matched) };
            runs.push(Run { join, rows, binds: std::mem::take(&mut binds), filters: ready, keep: keep.clone() });
        }
        columns = keep;
    }
    runs
}

/// A Boolean matrix for these columns, if each lies within the rows of a matrix that it has been matched in.
fn seen_matrix(columns: &Variables, matched: &[&Pattern<'_>], rows: f64) -> Option<SeenRows> {
    let range = |variable| {
        let ends = matched.iter().flat_map(|pattern| [End::Subject, End::Object].map(|end| (pattern, end)));
        let ranges = ends.filter(|(pattern, end)| pattern.at(*end) == Operand::Variable(variable)).filter_map(
            |(pattern, end)| {
                let terms = pattern.matrix?.by(end).rows();
                Some(*terms.first()?..=*terms.last()?)
            },
        );
        ranges.min_by_key(|ids| ids.end().0 - ids.start().0)
    };
    SeenRows::within(&columns.iter().map(range).collect::<Option<Vec<_>>>()?, rows)
}

/// The variables that an operation binds, and those that it reads.
fn variables_of(operation: &Operation<'_>) -> (Variables, Variables) {
    let keys = |lookups: &[Lookup<'_>]| lookups.iter().filter_map(|lookup| lookup.key.variable()).collect();
    let none = Variables::default;
    match operation {
        Operation::Scan { variable, .. } => (none().with(*variable), none()),
        Operation::Expand { variable, lookups, .. } => (none().with(*variable), keys(lookups)),
        Operation::Check { lookup, column } => {
            (none(), [lookup.key, *column].iter().filter_map(|end| end.variable()).collect())
        }
        Operation::Count { lookups, .. } => (none(), keys(lookups)),
        Operation::Match(pattern, _) => {
            let variables: Variables = pattern.operands().iter().filter_map(|operand| operand.variable()).collect();
            (variables.clone(), variables)
        }
        Operation::Distinct(_) => (none(), none()),
    }
}
