//! Filters that compare what is bound with a pattern that shares no variable with it. The pattern becomes a sorted table,
//! in which each row looks up a range. The filters stay; this only spares them the product of the two sides.

use super::schedule::{Pending, unblocked_after};
use super::{Builder, Demand, Draft, Known};
use crate::plan::logical::{Block, Element, Facts, Item, variables_of};
use crate::plan::{Band, Bound, Limit, Variables};
use crate::sparql::algebra::{Comparison, Expression, Function, Operator};
use crate::store::{Kind, SortKey};

/// For fewer rows, reading the pattern once for each is cheaper than sorting it.
const FEW_ROWS: f64 = 16.0;
/// A larger pattern is streamed, in case a LIMIT or an EXISTS needs only its start.
const MOST_ROWS: f64 = 2e7;
const MOST_ROWS_UNDER_LIMIT: f64 = 1e6;
/// Each operand that is moved adds a rounding error, for which the look-up has only so much slack.
const MOST_ADDENDS: usize = 8;

/// `key`, which reads only the pattern, compares so with the sum of the addends, which read nothing of it.
#[derive(Clone)]
pub(super) struct Relation {
    key: Expression,
    comparison: Comparison,
    /// Each with whether it is subtracted.
    addends: Vec<(Expression, bool)>,
    /// Whether the filter says just this. Otherwise it follows from the filter, for numbers and but for rounding.
    is_as_written: bool,
}

impl<'a> Builder<'a, '_> {
    /// The elements that make the table, which begins with the chosen joins, and what links one key of it to the rows.
    pub(super) fn find_band(
        &self,
        chosen: &[usize],
        pending: &[Pending],
        known: &Known,
        demand: &Demand,
    ) -> Option<(Vec<usize>, Vec<Relation>)> {
        if known.rows <= FEW_ROWS || demand.graph_variable().is_some() {
            return None;
        }
        let (table, theirs) = table_around(chosen, pending, known)?;
        let mut found = Vec::new();
        for Pending { element, firm, .. } in unblocked_after(pending, &table).into_iter().map(|at| &pending[at]) {
            let (comparison, a, b) = match &element.item {
                Item::Filter(Expression::Compare(comparison, a, b), _) => (*comparison, a, b),
                Item::Filter(Expression::SameTerm(a, b), _) => (Comparison::Equal, a, b),
                _ => continue,
            };
            let (key, comparison, limit) =
                if reads(b, &theirs.possible) { (b, comparison.mirrored(), a) } else { (a, comparison, b) };
            if !element.facts.volatile
                && element.facts.mentioned.meets(&known.possible)
                && firm.without(&theirs.certain).is_subset(&known.certain)
                && !reads(limit, &theirs.possible)
            {
                let (key, addends) = ((**key).clone(), vec![((**limit).clone(), false)]);
                Relation { key, comparison, addends, is_as_written: true }.isolate(&theirs.possible, &mut found);
            }
        }
        let narrowing = |one: &&Relation| {
            let on_its_key = found.iter().filter(|other| other.key == one.key);
            (one.comparison == Comparison::Equal, on_its_key.count())
        };
        let key = found.iter().max_by_key(narrowing)?.key.clone();
        found.retain(|relation| relation.key == key);
        let most = if demand.limit.is_some() { MOST_ROWS_UNDER_LIMIT } else { MOST_ROWS };
        (self.growth(table.iter().map(|&at| &pending[at].element), known, demand) <= most).then_some((table, found))
    }

    pub(super) fn band(&mut self, mut table: Block, found: Vec<Relation>, draft: &mut Draft<'a>, demand: &Demand) {
        let key = match &found[0].key {
            Expression::Variable(variable) => *variable,
            value => {
                let variable = self.lowering.fresh();
                table.push(Item::Bind(variable, value.clone()));
                variable
            }
        };
        let bounds = found.into_iter().map(|Relation { comparison, addends, is_as_written, .. }| {
            let addends: Vec<_> = addends.into_iter().map(|(value, sign)| (self.column(value, draft), sign)).collect();
            Bound { comparison, limit: if is_as_written { Limit::Term(addends[0].0) } else { Limit::Sum(addends) } }
        });
        let band = Band { key, bounds: bounds.collect() };
        let demand = Demand { variables: demand.variables.clone().with(key), ..demand.clone() };
        self.join_table(table, draft, &demand);
        self.tables.last_mut().expect("the join has made a table").band = Some(band);
    }
}

/// The chosen joins, if they share nothing with the rows, and the filters and BINDs that read nothing but them.
fn table_around(chosen: &[usize], pending: &[Pending], known: &Known) -> Option<(Vec<usize>, Facts)> {
    let mut table: Vec<_> = chosen.iter().copied().filter(|&at| pending[at].element.item.is_join()).collect();
    let mut facts = table.iter().fold(Facts::default(), |all, &at| all.and(&pending[at].element.facts));
    if table.is_empty() || facts.volatile || facts.mentioned.meets(&known.possible) {
        return None;
    }
    while let Some(at) = unblocked_after(pending, &table).into_iter().find(|&at| {
        let Pending { element: Element { item, facts: own }, firm, .. } = &pending[at];
        let read = own.mentioned.without(&own.possible);
        matches!(item, Item::Filter(..) | Item::Bind(..))
            && !own.volatile
            && !own.possible.meets(&known.possible)
            && !read.is_empty()
            && read.is_subset(&facts.possible)
            && firm.is_subset(&facts.certain)
    }) {
        facts = facts.and(&pending[at].element.facts);
        table.push(at);
    }
    Some((table, facts))
}

impl Relation {
    /// Moves to the addends what the key adds or subtracts, so that `?y - ?x < 5` and `ABS(?x - ?y) < 5` bound `?y`.
    fn isolate(mut self, theirs: &Variables, found: &mut Vec<Self>) {
        // A constant duration stays, since only sums of numbers are looked up.
        let is_movable = |operand: &Expression| match operand {
            Expression::Constant(term) => SortKey::of(term.into()).kind == Kind::Number,
            _ => !reads(operand, theirs),
        };
        let has_room = self.addends.len() < MOST_ADDENDS;
        match self.key.clone() {
            Expression::Arithmetic(operator @ (Operator::Add | Operator::Subtract), a, b)
                if has_room && (is_movable(&a) || is_movable(&b)) =>
            {
                let (subtracts, moves_second) = (operator == Operator::Subtract, is_movable(&b));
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
            key if reads(&key, theirs) && variables_of(&key).mentioned.is_subset(theirs) => found.push(self),
            _ => {}
        }
    }

    /// What holds of the key if this holds of its negative.
    fn negated(mut self) -> Self {
        self.addends.iter_mut().for_each(|(_, is_subtracted)| *is_subtracted ^= true);
        Self { comparison: self.comparison.mirrored(), ..self }
    }
}

fn reads(expression: &Expression, variables: &Variables) -> bool {
    variables_of(expression).mentioned.meets(variables)
}
