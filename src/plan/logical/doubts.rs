//! What looks wrong in a query before it runs. Every query is looked over, so this compares ids and makes no text.

use std::ops::Range;

use hashbrown::HashMap;

use super::{Block, Element, Item, LogicalPlan, Modifier, Output, PathExpression, PlanContext};
use crate::base::with_stack;
use crate::model::{Kind, SortKey, Term, TermRef, Variable};
use crate::sparql::{Comparison, DatasetClause, Expression, Function, Variables};
use crate::store::{End, Operand, Store, TermId};

/// No list of doubts grows longer than this.
const MOST: usize = 16;

#[derive(Default)]
pub struct Doubts {
    /// The terms that are to be matched, and that the data lacks in that position.
    pub lacking: Vec<(TermId, Position)>,
    /// The terms that a filter asks for by name, and that no other term equals.
    pub listed: Vec<Term>,
    /// The variables that are read where nothing can have bound them.
    pub out_of_scope: Vec<Variable>,
    /// The texts with capitals that a language tag is compared with.
    pub capital_tags: Vec<String>,
    /// The variables that may hold terms on which their filter fails. A range of ids or an index passes over such terms,
    /// so a run would meet no error.
    pub mixed: Variables,
    /// Those for which that is less likely. They are worth a look only if the answer is empty.
    pub mixed_if_empty: Variables,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Position {
    Node,
    Predicate,
    Graph,
}

/// The variables of a filter, and the ids that it can test. `None` is those of any one kind.
type Demand = (Variables, Option<Range<TermId>>);

struct Inspection<'i> {
    doubts: Doubts,
    context: &'i PlanContext<'i>,
    /// The variables of the triple patterns.
    matched: Variables,
    /// These two count only if a triple pattern has the variable.
    values: Vec<(Variable, TermId)>,
    listed: Vec<(Variable, &'i Term)>,
    demands: Vec<Demand>,
    weak_demands: Vec<Demand>,
    /// The variables whose type a filter tests.
    guarded: Variables,
}

impl Doubts {
    /// The plan must be as it was lowered, with no rule applied.
    pub fn of(plan: &LogicalPlan, dataset: Option<&DatasetClause>, context: &PlanContext<'_>) -> Self {
        let (doubts, matched, values, listed, demands, weak_demands, guarded) = Default::default();
        let mut inspection = Inspection { doubts, context, matched, values, listed, demands, weak_demands, guarded };
        for name in dataset.iter().flat_map(|clause| clause.default.iter().chain(&clause.named)) {
            inspection.term(Operand::Constant(context.id(name)), Position::Graph);
        }
        inspection.block(&plan.block, &Variables::default());
        let Inspection { mut doubts, matched, values, listed, demands, weak_demands, guarded, .. } = inspection;
        for (_, id) in values.into_iter().filter(|own| matched.contains(own.0)) {
            note(&mut doubts.lacking, (id, Position::Node));
        }
        doubts.listed.extend(listed.into_iter().filter(|own| matched.contains(own.0)).map(|own| own.1.clone()));
        if let Output::Rows(columns) = &plan.output {
            let unbound = columns.iter().filter(|&&column| !plan.block.properties.possible.contains(column));
            unbound.for_each(|&column| note(&mut doubts.out_of_scope, column));
        }
        [doubts.mixed, doubts.mixed_if_empty] =
            [demands, weak_demands].map(|own| mixed(&plan.block, &own, context.store).without(&guarded));
        doubts
    }
}

fn note<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if list.len() < MOST && !list.contains(&item) {
        list.push(item);
    }
}

impl<'i> Inspection<'i> {
    /// `outer` is what EXISTS takes from the rows around it.
    fn block(&mut self, block: &'i Block, outer: &Variables) {
        self.elements(&block.elements, outer.clone(), outer);
    }

    fn elements(&mut self, elements: &'i [Element], mut visible: Variables, outer: &Variables) {
        for Element { item, properties } in elements {
            match item {
                Item::Triple(triple) => {
                    let positions = [Position::Node, Position::Predicate, Position::Node];
                    triple.operands.into_iter().zip(positions).for_each(|(own, position)| self.term(own, position));
                }
                Item::Closure(closure) => {
                    [closure.subject, closure.object].into_iter().for_each(|end| self.term(end, Position::Node));
                    self.path(&closure.path);
                }
                Item::Values(rows) => {
                    let end = self.context.store.dictionary().end();
                    for (variable, ids) in rows.columns() {
                        self.values.extend(ids.iter().filter(|&&id| id >= end).take(MOST).map(|&id| (variable, id)));
                    }
                }
                Item::Filter(condition, _) => {
                    self.filter(condition);
                    self.expression(condition, &visible);
                }
                Item::Bind(_, expression) => {
                    // A rule may put a difference into a filter, and join by that.
                    if matches!(expression, Expression::Arithmetic(..)) && properties.mentioned.len() > 2 {
                        self.weak_demands.push((expression.variables(), None));
                    }
                    self.expression(expression, &visible);
                }
                _ => with_stack(|| self.nested(item, &visible, outer)),
            }
            visible.add(&properties.possible);
        }
    }

    fn nested(&mut self, item: &'i Item, visible: &Variables, outer: &Variables) {
        match item {
            Item::Exists { inner, .. } | Item::Mark(_, inner) => return self.block(inner, visible),
            Item::Optional(right, condition) => {
                if !condition.elements.is_empty() {
                    self.elements(&condition.elements, visible.union(&right.properties.possible), outer);
                }
                return self.block(right, outer);
            }
            Item::Graph(name, _) => self.term(*name, Position::Graph),
            Item::Modified(inner, Modifier::Group { aggregates, .. }) => {
                let visible = outer.union(&inner.properties.possible);
                aggregates.iter().filter_map(|own| own.1.argument()).for_each(|own| self.expression(own, &visible));
            }
            _ => {}
        }
        item.blocks().for_each(|inner| self.block(inner, outer));
    }

    fn term(&mut self, operand: Operand, position: Position) {
        let store = self.context.store;
        let (id, is_there) = match (operand, position) {
            (Operand::Variable(variable), _) => return self.matched.insert(variable),
            (Operand::Constant(id), Position::Node) => (id, id < store.dictionary().end()),
            (Operand::Constant(id), Position::Predicate) => (id, store.predicate(id).is_some()),
            (Operand::Constant(id), Position::Graph) => (id, store.graphs().binary_search(&id).is_ok()),
        };
        if !is_there {
            note(&mut self.doubts.lacking, (id, position));
        }
    }

    fn path(&mut self, path: &PathExpression) {
        with_stack(|| match path {
            PathExpression::Step(predicate, _) => self.term(Operand::Constant(*predicate), Position::Predicate),
            PathExpression::Except(..) => {}
            PathExpression::Sequence(all) | PathExpression::Alternative(all) => {
                all.iter().for_each(|own| self.path(own))
            }
            PathExpression::Repeat { path, .. } => self.path(path),
        })
    }

    fn expression(&mut self, whole: &Expression, visible: &Variables) {
        use Expression::{Call, Coalesce, Compare, Constant, If, In, SameTerm};
        // Each part comes with whether the query provides for its having no value.
        let (mut next, mut pending) = (Some((whole, false)), Vec::new());
        while let Some((part, may_lack)) = next.take().or_else(|| pending.pop()) {
            match part {
                Expression::Variable(own) if !may_lack && !visible.contains(*own) && !self.context.is_fresh(*own) => {
                    note(&mut self.doubts.out_of_scope, *own);
                }
                Compare(Comparison::Equal, ..)
                | SameTerm(..)
                | In(..)
                | Call(Function::StrStarts | Function::StrEnds | Function::Contains, _)
                    if part.operands().any(|operand| matches!(operand, Call(Function::Lang, _))) =>
                {
                    for operand in part.operands() {
                        if let Constant(term) = operand
                            && let TermRef::String(tag) = term.into()
                            && tag.bytes().any(|byte| byte.is_ascii_uppercase())
                        {
                            note(&mut self.doubts.capital_tags, tag.to_owned());
                        }
                    }
                }
                _ => {}
            }
            let has_branches = |at| matches!(part, Coalesce(_)) || (matches!(part, If(_)) && at > 0);
            pending.extend(part.operands().enumerate().map(|(at, operand)| (operand, may_lack || has_branches(at))));
        }
    }

    fn filter(&mut self, condition: &'i Expression) {
        use Expression::{Arithmetic, Call, Compare, Constant, In, Or, SameTerm};
        let dictionary = self.context.store.dictionary();
        let constants =
            || condition.operands().filter_map(|own| if let Constant(term) = own { Some(term) } else { None });
        let lone = |own: &Expression| if let Expression::Variable(own) = own { Some(*own) } else { None };
        let variables = || condition.operands().filter_map(lone);
        let section = |term: &Term| dictionary.section(SortKey::of(term.into()).kind);
        match condition {
            Or(operands) => {
                let is_list = |own: &&Expression| matches!(own, Compare(Comparison::Equal, ..) | SameTerm(..) | In(..));
                operands.iter().filter(is_list).take(MOST).for_each(|own| self.filter(own));
            }
            Call(Function::IsNumeric, _) => self.guarded.extend(variables()),
            Compare(Comparison::Equal, ..) | SameTerm(..) | In(..) => {
                match condition.operands().find(|own| !matches!(own, Constant(_))) {
                    Some(Call(Function::Datatype, of)) => self.guarded.extend(of.iter().filter_map(lone)),
                    Some(&Expression::Variable(variable)) => {
                        for term in constants().take(MOST) {
                            if matches!(term.into(), TermRef::Typed { .. }) {
                                self.weak_demands.push((Variables::default().with(variable), Some(section(term))));
                            } else if self.listed.len() < MOST {
                                self.listed.push((variable, term));
                            }
                        }
                    }
                    _ => {}
                }
            }
            Compare(..) => {
                let is_sum = |own: &Expression| {
                    matches!(own, Compare(..) | Arithmetic(..) | Call(Function::Abs, _) | Constant(_))
                        || lone(own).is_some()
                };
                match (condition.variables(), variables().next().and(constants().next())) {
                    (all, Some(term)) => self.demands.push((all, Some(section(term)))),
                    (all, None) if all.len() < 2 => {}
                    (all, None) if condition.subexpressions().all(is_sum) => self.demands.push((all, None)),
                    (all, None) => self.weak_demands.push((all, None)),
                }
            }
            Call(function @ (Function::StrStarts | Function::Regex | Function::StrEnds | Function::Contains), _) => {
                let has_range = matches!(function, Function::StrStarts | Function::Regex);
                if variables().next().is_some() && (has_range || condition.variables().len() > 1) {
                    let texts = dictionary.section(Kind::String).start..dictionary.section(Kind::LangString).end;
                    self.demands.push((variables().collect(), Some(texts)));
                }
            }
            _ => {}
        }
    }
}

/// The variables whose terms may lie outside what a filter demands. Ids are sorted by kind, so the first and the last row
/// of a matrix tell.
fn mixed(block: &Block, demands: &[Demand], store: &Store) -> Variables {
    if demands.is_empty() {
        return Variables::default();
    }
    let (dictionary, mut spans) = (store.dictionary(), HashMap::<Variable, [TermId; 2]>::new());
    let tested: Variables = demands.iter().flat_map(|(variables, _)| variables.iter()).collect();
    let mut widen = |variable, [first, last]: [TermId; 2]| {
        let span = spans.entry(variable).or_insert([first, last]);
        *span = [span[0].min(first), span[1].max(last)];
    };
    block.visit(&mut |element| {
        let (ends, predicate) = match &element.item {
            Item::Triple(own) => ([own.operands[0], own.operands[2]], Some(own.operands[1])),
            Item::Closure(closure) => ([closure.subject, closure.object], None),
            _ => return,
        };
        for (operand, end) in ends.into_iter().zip(End::BOTH) {
            let Some(variable) = operand.variable().filter(|&own| tested.contains(own)) else { continue };
            let Some(Operand::Constant(predicate)) = predicate else {
                if dictionary.sorted_end() > TermId(1) {
                    widen(variable, [TermId(1), TermId(dictionary.sorted_end().0 - 1)]);
                }
                continue;
            };
            for matrix in store.predicate(predicate).into_iter().flat_map(|own| own.matrices()) {
                let rows = matrix.by(end).rows();
                let is_sorted = |&id: &TermId| id < dictionary.sorted_end();
                let rows =
                    if rows.last().is_some_and(is_sorted) { rows } else { &rows[..rows.partition_point(is_sorted)] };
                rows.first().zip(rows.last()).into_iter().for_each(|(&first, &last)| widen(variable, [first, last]));
            }
        }
    });
    let is_unmet = |(variables, allowed): &&Demand| {
        let ids = || variables.iter().filter_map(|variable| spans.get(&variable)).flatten();
        let of_its_kind = |&id| dictionary.section(SortKey::of(dictionary.get(id, &mut String::new())).kind);
        allowed.clone().or_else(|| ids().next().map(of_its_kind)).is_some_and(|own| !ids().all(|id| own.contains(id)))
    };
    demands.iter().filter(is_unmet).flat_map(|(variables, _)| variables.iter()).collect()
}
