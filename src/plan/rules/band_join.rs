//! Example: in `?a :p ?x . ?b :q ?y FILTER(?y > ?x + 10)`, the second pattern is sorted by `?y`, and each row looks up
//! a range. Under `CONTAINS(?x, ?y)` it is indexed by text. The filters still run, on the pairs that are found.
//!
//! Precondition: the next joins share no variable with the rows and are not volatile. One side of a join predicate
//! reads only them, and the other side only the rows.

use super::*;
use crate::model::{Kind, SortKey};
use crate::plan::logical::TextPosition;
use crate::plan::physical::{Bound, Index, Limit, TextProbe};
use crate::sparql::Operator::{Add, Subtract};

/// Each operand that is moved adds a rounding error, for which the look-up has only so much slack.
const MOST_ADDENDS: usize = 8;

/// `key`, which reads only the indexed side, compares so with the sum of the addends, which read nothing of that side.
#[derive(Clone)]
pub struct Inequality {
    key: Expression,
    comparison: Comparison,
    /// Each with whether it is subtracted.
    addends: Vec<(Expression, bool)>,
    /// Whether the filter says just this. Otherwise it follows from the filter, for numbers and up to rounding.
    is_as_written: bool,
}

pub enum Band {
    /// All have the same key.
    Range(Vec<Inequality>),
    /// The key holds the probe's text, or is a part of it.
    Text { key: Expression, probe: Expression, key_is_part: bool, position: TextPosition },
}

pub static RULE: Rule = Rule::Order(|agenda| {
    let Some((positions, band)) = find(agenda, &agenda.next) else { return false };
    let ((mut indexed, mut required), pipeline) = (agenda.take(&positions), &mut *agenda.pipeline);

    let index = match band {
        Band::Range(inequalities) => {
            let key = indexed.column(inequalities[0].key.clone(), &pipeline.context);
            let bound = |Inequality { comparison, addends, is_as_written, .. }| {
                let addends: Vec<_> = addends.iter().map(|(value, sign)| (pipeline.column(value), *sign)).collect();
                Bound { comparison, limit: if is_as_written { Limit::Term(addends[0].0) } else { Limit::Sum(addends) } }
            };
            Index::Range { key, bounds: inequalities.into_iter().map(bound).collect() }
        }
        Band::Text { key, probe, key_is_part, position } => {
            let probe = TextProbe { variable: pipeline.column(&probe), key_is_part, position };
            // All the keys are then searched once for each batch, so long batches save most of the work.
            if !key_is_part && required.limit.is_none() && cost::may_materialize(pipeline.bindings.rows, None) {
                pipeline.push(Operator::Buffer, pipeline.bindings.rows);
            }
            Index::Text { key: indexed.column(key, &pipeline.context), probe }
        }
    };
    if let Index::Range { key, .. } | Index::Text { key, .. } = index {
        required.variables.insert(key);
    }
    pipeline.indexed_join(indexed, Some(index), &required);
    true
});

/// The elements to index, which begin with the joins among these, and how the rows look them up.
pub fn find(agenda: &Agenda<'_, '_>, next: &[usize]) -> Option<(Vec<usize>, Band)> {
    let bindings = &agenda.pipeline.bindings;
    if !cost::repays_an_index(bindings.rows) || agenda.required.graph_variable().is_some() {
        return None;
    }
    let (indexed, theirs) = indexed_side(agenda, next)?;
    let (mut inequalities, mut text) = (Vec::new(), None);
    let is_ready = |&at: &usize| {
        agenda[at].properties.mentioned.meets(&bindings.possible) && agenda.lacking(at).is_subset(&theirs.certain)
    };
    let predicates = agenda.movable(&indexed).into_iter().filter(is_ready).filter_map(|at| agenda.join_predicate(at));
    for JoinPredicate { left, relation, right } in predicates.flat_map(JoinPredicate::both_ways) {
        let comparison = match relation {
            _ if reads(right, &theirs.possible) => continue,
            Relation::SameTerm => Comparison::Equal,
            Relation::Compare(comparison) => comparison,
            Relation::Text { right_is_part, position } => {
                let band =
                    || Band::Text { key: left.clone(), probe: right.clone(), key_is_part: !right_is_part, position };
                text = text.or_else(|| reads_only(left, &theirs.possible).then(band));
                continue;
            }
        };
        let (key, addends) = (left.clone(), vec![(right.clone(), false)]);
        Inequality { key, comparison, addends, is_as_written: true }.isolate(&theirs.possible, &mut inequalities);
    }
    let on_key = |key: &Expression| Vec::from_iter(inequalities.iter().filter(|own| own.key == *key).cloned());
    let key_terms = |own: &Inequality| agenda.distinct_terms(&own.key.variables());
    let rank = |own: &&Inequality| (own.comparison == Comparison::Equal, on_key(&own.key).len(), key_terms(own));
    // A shared text is more selective than any comparison but an equality.
    let band = match inequalities.iter().max_by_key(rank) {
        Some(best) if best.comparison == Comparison::Equal || text.is_none() => Band::Range(on_key(&best.key)),
        _ => text?,
    };
    cost::may_materialize(agenda.fan_out(&indexed), agenda.required.limit).then_some((indexed, band))
}

/// The joins among these, if they share nothing with the rows, and the filters and BINDs that read nothing but them.
fn indexed_side(agenda: &Agenda<'_, '_>, next: &[usize]) -> Option<(Vec<usize>, Properties)> {
    let mut indexed: Vec<_> = next.iter().copied().filter(|&at| agenda[at].item.is_join()).collect();
    let (mut all, outside) = (agenda.properties(&indexed), &agenda.pipeline.bindings.possible);
    if indexed.is_empty() || all.volatile || all.mentioned.meets(outside) {
        return None;
    }
    while let Some(at) = agenda.movable(&indexed).into_iter().find(|&at| {
        let Element { item, properties: own } = &agenda[at];
        let read = own.mentioned.without(&own.possible);
        matches!(item, Item::Filter(..) | Item::Bind(..))
            && !own.volatile
            && !own.possible.meets(outside)
            && !read.is_empty()
            && read.is_subset(&all.possible)
            && agenda.waiting[at].inputs.is_subset(&all.certain)
    }) {
        all.add(&agenda[at].properties);
        indexed.push(at);
    }
    Some((indexed, all))
}

impl Inequality {
    /// Moves to the addends what the key adds or subtracts, so that `?y - ?x < 5` and `ABS(?x - ?y) < 5` bound `?y`.
    fn isolate(mut self, theirs: &Variables, found: &mut Vec<Self>) {
        // A constant duration stays, since only sums of numbers are looked up.
        let is_movable = |operand: &Expression| match operand {
            Expression::Constant(term) => SortKey::of(term.into()).kind == Kind::Number,
            _ => !reads(operand, theirs),
        };
        match self.key.clone() {
            Expression::Arithmetic(operator @ (Add | Subtract), a, b)
                if self.addends.len() < MOST_ADDENDS && (is_movable(&a) || is_movable(&b)) =>
            {
                let (subtracts, moves_second) = (operator == Subtract, is_movable(&b));
                let (key, moved) = if moves_second { (*a, *b) } else { (*b, *a) };
                self.addends.push((moved, !(subtracts && moves_second)));
                let rest = Self { key, is_as_written: false, ..self };
                if subtracts && !moves_second { rest.negated() } else { rest }.isolate(theirs, found);
            }
            Expression::Call(Function::Abs, mut operands)
                if matches!(self.comparison, Comparison::Less | Comparison::LessOrEqual)
                    && operands.len() == 1
                    && self.is_as_written =>
            {
                let below = Self { key: operands.remove(0), is_as_written: false, ..self };
                below.clone().negated().isolate(theirs, found);
                below.isolate(theirs, found);
            }
            key if reads_only(&key, theirs) => found.push(self),
            _ => {}
        }
    }

    /// What holds of the key if this holds of its negative.
    fn negated(mut self) -> Self {
        self.addends.iter_mut().for_each(|(_, is_subtracted)| *is_subtracted ^= true);
        Self { comparison: self.comparison.mirrored(), ..self }
    }
}

fn reads_only(expression: &Expression, variables: &Variables) -> bool {
    reads(expression, variables) && expression.variables().is_subset(variables)
}

fn reads(expression: &Expression, variables: &Variables) -> bool {
    expression.variables().meets(variables)
}
