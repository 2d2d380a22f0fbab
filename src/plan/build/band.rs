//! Filters that compare what is bound with a pattern that shares no variable with it. The pattern becomes a sorted table
//! in which each row looks up a range, or one indexed by text. The filters stay; this only spares them the product of the two sides.

use super::schedule::{Pending, unblocked_after};
use super::{Builder, Demand, Draft, Known};
use crate::model::{Kind, SortKey, Variable};
use crate::plan::logical::{Block, Element, Facts, Item, variables_of};
use crate::plan::{Band, Bound, Limit, Modifier, Narrowing, Place, TextLink, Variables};
use crate::sparql::algebra::{Comparison, Expression, Function, Operator};

/// For fewer rows, reading the pattern once for each is cheaper than sorting it.
pub(super) const FEW_ROWS: f64 = 16.0;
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

pub(super) enum BandLink {
    /// All have the same key.
    Relations(Vec<Relation>),
    Text {
        key: Expression,
        own: Expression,
        key_is_part: bool,
        place: Place,
    },
}

impl<'a> Builder<'a, '_> {
    /// The elements that make the table, which begins with the chosen joins, and what links one key of it to the rows.
    pub(super) fn find_band(
        &self,
        chosen: &[usize],
        pending: &[Pending],
        known: &Known,
        demand: &Demand,
    ) -> Option<(Vec<usize>, BandLink)> {
        if known.rows <= FEW_ROWS || demand.graph_variable().is_some() {
            return None;
        }
        let (table, theirs) = table_around(chosen, pending, known)?;
        let (mut found, mut text) = (Vec::new(), None);
        for Pending { element, firm, .. } in unblocked_after(pending, &table).into_iter().map(|at| &pending[at]) {
            if let Item::Filter(condition, _) = &element.item
                && !element.facts.volatile
                && element.facts.mentioned.meets(&known.possible)
                && firm.without(&theirs.certain).is_subset(&known.certain)
            {
                add_relations(condition, &theirs.possible, &mut found);
                text = text.or_else(|| text_link(condition, &theirs.possible));
            }
        }
        let narrowing = |one: &&Relation| {
            let on_its_key = found.iter().filter(|other| other.key == one.key);
            let spread = self.spread(&variables_of(&one.key).mentioned, pending, demand);
            (one.comparison == Comparison::Equal, on_its_key.count(), spread)
        };
        // A shared text narrows more than all but an equality does.
        let link = match found.iter().max_by_key(narrowing) {
            Some(best) if best.comparison == Comparison::Equal || text.is_none() => {
                BandLink::Relations(found.iter().filter(|relation| relation.key == best.key).cloned().collect())
            }
            _ => text?,
        };
        let most = if demand.limit.is_some() { MOST_ROWS_UNDER_LIMIT } else { MOST_ROWS };
        (self.growth(table.iter().map(|&at| &pending[at].element), known, demand) <= most).then_some((table, link))
    }

    pub(super) fn band(&mut self, mut table: Block, link: BandLink, draft: &mut Draft<'a>, demand: &Demand) {
        let band = match link {
            BandLink::Relations(found) => {
                let key = self.key_column(&found[0].key, &mut table);
                let bounds = found.into_iter().map(|relation| self.bound(relation, draft));
                Band { key, narrowing: Narrowing::Bounds(bounds.collect()) }
            }
            BandLink::Text { key, own, key_is_part, place } => {
                let variable = self.column(own, draft);
                // The whole table is then searched for each batch, and a sort hands its rows on in long ones.
                if !key_is_part && demand.limit.is_none() && draft.known.rows <= MOST_ROWS {
                    draft.push(crate::plan::Operator::Modifier(Modifier::sort(Vec::new(), None)), draft.known.rows);
                }
                let narrowing = Narrowing::Text(TextLink { variable, key_is_part, place });
                Band { key: self.key_column(&key, &mut table), narrowing }
            }
        };
        let demand = Demand { variables: demand.variables.clone().with(band.key), ..demand.clone() };
        self.join_table(table, draft, &demand);
        self.tables.last_mut().expect("the join has made a table").band = Some(band);
    }

    fn key_column(&self, key: &Expression, table: &mut Block) -> Variable {
        if let Expression::Variable(variable) = key {
            return *variable;
        }
        let variable = self.lowering.fresh();
        table.push(Item::Bind(variable, key.clone()));
        variable
    }

    fn bound(&mut self, relation: Relation, draft: &mut Draft<'a>) -> Bound {
        let Relation { comparison, addends, is_as_written, .. } = relation;
        let addends: Vec<_> = addends.into_iter().map(|(value, sign)| (self.column(value, draft), sign)).collect();
        Bound { comparison, limit: if is_as_written { Limit::Term(addends[0].0) } else { Limit::Sum(addends) } }
    }
}

fn add_relations(condition: &Expression, theirs: &Variables, found: &mut Vec<Relation>) {
    let (comparison, a, b) = match condition {
        Expression::Compare(comparison, a, b) => (*comparison, a, b),
        Expression::SameTerm(a, b) => (Comparison::Equal, a, b),
        _ => return,
    };
    let (key, comparison, limit) = if reads(b, theirs) { (b, comparison.mirrored(), a) } else { (a, comparison, b) };
    if !reads(limit, theirs) {
        let (key, addends) = ((**key).clone(), vec![((**limit).clone(), false)]);
        Relation { key, comparison, addends, is_as_written: true }.isolate(theirs, found);
    }
}

fn text_link(condition: &Expression, theirs: &Variables) -> Option<BandLink> {
    let Expression::Call(function, arguments) = condition else { return None };
    let (place, [whole, part]) = match function {
        Function::StrStarts => (Place::Start, arguments.as_array()?),
        Function::StrEnds => (Place::End, arguments.as_array()?),
        Function::Contains => (Place::Anywhere, arguments.as_array()?),
        _ => return None,
    };
    let key_is_part = reads(part, theirs);
    let (key, own) = if key_is_part { (part, whole) } else { (whole, part) };
    (is_only_of(key, theirs) && !reads(own, theirs)).then(|| BandLink::Text {
        key: key.clone(),
        own: own.clone(),
        key_is_part,
        place,
    })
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
            key if is_only_of(&key, theirs) => found.push(self),
            _ => {}
        }
    }

    /// What holds of the key if this holds of its negative.
    fn negated(mut self) -> Self {
        self.addends.iter_mut().for_each(|(_, is_subtracted)| *is_subtracted ^= true);
        Self { comparison: self.comparison.mirrored(), ..self }
    }
}

fn is_only_of(expression: &Expression, variables: &Variables) -> bool {
    reads(expression, variables) && variables_of(expression).mentioned.is_subset(variables)
}

fn reads(expression: &Expression, variables: &Variables) -> bool {
    variables_of(expression).mentioned.meets(variables)
}
