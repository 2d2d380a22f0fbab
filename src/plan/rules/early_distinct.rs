//! Example: `SELECT DISTINCT ?a ?d { ?a :p ?b . ?b :p ?c . ?c :p ?d }` drops the duplicate pairs of `?a` and `?c` before
//! its last step. That makes the chain a product of Boolean matrices.
//!
//! Precondition: duplicates are ignored, and the step has dropped a column and keeps one or two.

use super::*;
use crate::join::SeenRows;
use crate::plan::bgp::StepOutput;
use crate::plan::physical::StepOperation;

pub static RULE: Rule = Rule::Join(JoinStrategy::Follow(follow));

fn follow(output: &StepOutput<'_, '_>) -> Option<StepOperation> {
    let StepOutput { columns, rows, drops_a_column, is_last, matched, required } = *output;
    let applies = required.duplicates == Duplicates::Ignored
        && drops_a_column
        && (1..=SeenRows::MOST_COLUMNS).contains(&columns.len());
    if !applies || rows * price::CANDIDATE <= price::STRUCTURE {
        return None;
    }
    // A column's ids lie within the rows of each matrix that it has been matched in.
    let range = |variable| {
        let ends = matched.iter().flat_map(|pattern| End::BOTH.map(|end| (pattern.matrix, pattern.at(end), end)));
        let lists =
            ends.filter_map(|(matrix, own, end)| Some(matrix.filter(|_| own.variable() == Some(variable))?.by(end)));
        let ranges = lists.filter_map(|matrix| Some(*matrix.rows().first()?..=*matrix.rows().last()?));
        ranges.min_by_key(|ids| ids.end().0 - ids.start().0)
    };
    let ranges =
        columns.iter().map(range).collect::<Option<Vec<_>>>().filter(|own| SeenRows::within(own, rows).is_some());
    // After the last step, only a Boolean matrix is quicker than the operator that takes the rows.
    (ranges.is_some() || !is_last).then_some(StepOperation::Distinct(ranges))
}
