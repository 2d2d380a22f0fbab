//! The operators for each kind of element.

use std::rc::Rc;

use super::{Builder, Demand, Draft, Repeats};
use crate::join::GraphScope;
use crate::model::Variable;
use crate::plan::logical::{Block, Element, Facts, Item};
use crate::plan::{Closure, Mode, Modifier, Operator, Right, Route, TableSource, bgp};
use crate::sparql::algebra::Expression;
use crate::store::batch::{Batch, Operand};
use crate::store::{End, TermId};

/// So many constants are remembered; a longer list would cost more to search than it saves.
const MOST_CONSTANTS: usize = 64;

impl<'a> Builder<'a, '_> {
    /// Plans one element, or triple patterns together with filters.
    pub(super) fn elements(&mut self, mut elements: Vec<Element>, draft: &mut Draft<'a>, demand: &Demand) {
        if elements.iter().any(|element| matches!(element.item, Item::Triple(_))) {
            return self.triples(elements, draft, demand);
        }
        let element = elements.pop().expect("something was chosen");
        let rows = draft.known.rows * self.growth([&element], &draft.known, demand);
        let Element { item, facts } = element;
        let volatile = facts.volatile;
        match item {
            Item::Triple(_) => unreachable!("triple patterns are planned together"),
            Item::Closure(closure) => self.closure(closure, &facts, rows, draft, demand),
            Item::Values(values) => self.values(values, &facts, rows, draft, demand),
            Item::Nested(block) => self.nested(block, draft, demand),
            Item::Union(branches) => self.union(branches, &facts, draft, demand),
            Item::Graph(name, block) => self.graph(name, block, draft, demand),
            Item::Modified(block, modifier) => self.modified(block, modifier, &facts, draft, demand),
            Item::Optional(right, condition) => self.optional(right, condition, &facts, draft, demand),
            Item::Minus { right, shared } => self.minus(right, shared, draft, demand),
            Item::Exists { inner, negated } => self.exists(inner, Mode::Exists { negated }, draft, demand),
            Item::Mark(variable, inner) => self.exists(inner, Mode::Mark(variable), draft, demand),
            Item::Filter(condition, _) => {
                draft.push(Operator::Filter { expression: self.expression(condition), volatile }, rows);
            }
            Item::Bind(variable, expression) => {
                if let Expression::Variable(original) = expression {
                    self.aliases.push((original, variable));
                }
                draft.push(Operator::Bind { variable, expression: self.expression(expression), volatile }, rows);
            }
            Item::Alias([a, b]) => {
                let (from, to) = if draft.known.certain.contains(a) { (a, b) } else { (b, a) };
                equal(from, to, false, draft);
            }
        }
        draft.known.certain.add(&facts.certain);
        draft.known.possible.add(&facts.possible);
    }

    fn triples(&mut self, elements: Vec<Element>, draft: &mut Draft<'a>, demand: &Demand) {
        let facts = elements.iter().fold(Facts::default(), |all, element| all.and(&element.facts));
        let is_a_scan = elements.len() == 1 && facts.certain.is_subset(&demand.variables);
        if !is_a_scan && self.settings.planner == crate::plan::Planner::Cost && self.is_apart(&facts, draft, demand) {
            return self.join_table(Block::from_iter(elements), draft, demand);
        }
        let test = |element: &Element| bgp::Filter {
            variables: element.facts.mentioned.clone(),
            passing: self.share_passing(element, &elements, &draft.known, demand),
        };
        let filters: Vec<_> = elements.iter().filter(|element| element.item.is_test()).map(test).collect();
        let (mut triples, mut waiting) = (Vec::with_capacity(elements.len()), Vec::new());
        for element in elements {
            match element.item {
                Item::Triple(triple) => triples.push(triple),
                _ => waiting.push(Some(element)),
            }
        }
        let (store, control) = (self.lowering.store, self.lowering.terms.control());
        for run in bgp::plan(store, control, self.settings.planner, &triples, &filters, &draft.known, demand) {
            draft.push(run.join, self.settings.inflation * run.rows);
            run.binds.iter().for_each(|variable| draft.known.bind(variable));
            draft.known.in_graph = true;
            for filter in run.filters {
                let demand = Demand { variables: run.keep.clone(), ..demand.clone() };
                self.elements(waiting[filter].take().into_iter().collect(), draft, &demand);
            }
        }
        facts.certain.iter().for_each(|variable| draft.known.bind(variable));
    }

    fn values(&mut self, values: Batch, facts: &Facts, rows: f64, draft: &mut Draft<'a>, demand: &Demand) {
        const SAMPLE: usize = 32;
        let known = &mut draft.known;
        if values.len() == 1 {
            let constants = values.columns().map(|(variable, ids)| (variable, ids[0])).filter(|(_, id)| id.is_bound());
            known.constants.extend(constants.take(MOST_CONSTANTS.saturating_sub(known.constants.len())));
        } else if !values.is_empty() {
            let spread: Vec<_> = (0..values.len() as u32).step_by(values.len().div_ceil(SAMPLE)).collect();
            known.sample = Some(Rc::new(values.gather_columns(&spread, |variable| facts.certain.contains(variable))));
        }
        let table = self.table(TableSource::Values(values), facts.possible.clone(), draft);
        draft.push(
            Operator::Apply { right: Right::Table(table), mode: Mode::Join, keep: demand.variables.clone() },
            rows,
        );
    }

    fn closure(&mut self, mut closure: Box<Closure>, facts: &Facts, rows: f64, draft: &mut Draft<'a>, demand: &Demand) {
        // From a constant, one search serves all rows. From so few, searching for each is cheaper.
        const FEW_ROWS: f64 = 64.0;
        let is_unread = |end: Operand| {
            end.variable().is_some_and(|own| !demand.variables.contains(own) && !draft.known.possible.contains(own))
        };
        // Where all that matters is that some path leads somewhere, its first round tells.
        if let Route::Repeat { many, .. } = &mut closure.route
            && self.settings.rewrite
            && demand.repeats != Repeats::Count
            && closure.subject != closure.object
            && (is_unread(closure.subject) || is_unread(closure.object))
        {
            *many = false;
        }
        let constant_end = !closure.anchors.is_empty();
        if constant_end && draft.known.rows > FEW_ROWS && demand.graph_variable().is_none() {
            return self.join_table(Block::from_iter([Item::Closure(closure)]), draft, demand);
        }
        let substituted = facts.certain.intersection(&demand.substituted.variables);
        closure.anchors.extend(substituted.iter().map(|end| Operand::Variable(demand.substituted.outer(end))));
        let known = &draft.known;
        if let (Some(subject), Some(object)) = (closure.subject.variable(), closure.object.variable())
            && let Some((end, near, _)) = [(End::Subject, subject, object), (End::Object, object, subject)]
                .into_iter()
                .find(|&(_, near, far)| known.certain.contains(near) && !known.possible.contains(far))
            && self.settings.rewrite
            && demand.repeats != Repeats::Count
            && demand.limit.is_none()
            && demand.graph_variable().is_none()
            && closure.anchors.is_empty()
            && !demand.variables.meets(&known.possible)
        {
            closure.pooled = Some(end);
            // A sort hands its rows on in long batches, each of which takes one search.
            draft.push(Operator::Modifier(Modifier::sort(vec![(near, false)], None)), known.rows);
        }
        self.enter_graph(draft, demand);
        draft.push(Operator::Closure(closure, demand.graph.clone()), rows);
    }

    fn graph(&mut self, name: Operand, block: Block, draft: &mut Draft<'a>, demand: &Demand) {
        let mut inner = demand.clone();
        let outside = std::mem::replace(&mut draft.known.in_graph, false);
        match (name, draft.known.resolve(name)) {
            (_, Operand::Constant(id)) => {
                if self.named_graphs().binary_search(&id).is_err() {
                    draft.push(Operator::Union(Vec::new()), 0.0);
                }
                inner.graph = GraphScope::Merge([id].into());
                self.nested(block, draft, &inner);
            }
            (Operand::Variable(name), _) => {
                // Inside the block, the name is an ordinary variable, which GRAPH has not bound yet.
                let plain = block.elements.iter().all(|element| matches!(element.item, Item::Triple(_)));
                let variable =
                    if plain || !block.facts.mentioned.contains(name) { name } else { self.lowering.fresh() };
                let bound_before = variable != name && draft.known.certain.contains(name);
                if bound_before {
                    equal(name, variable, false, draft);
                }
                inner.graph = GraphScope::Each { variable, among: self.graphs.named.clone() };
                inner.variables.extend([variable, name]);
                self.nested(block, draft, &inner);
                self.enter_graph(draft, &inner);
                if variable != name && !bound_before {
                    equal(variable, name, false, draft);
                }
            }
            (Operand::Constant(_), Operand::Variable(_)) => unreachable!("a constant resolves to itself"),
        }
        draft.known.in_graph = outside;
    }

    /// Under `GRAPH ?g`, triple patterns bind `?g` themselves. Anything else that reads the data needs it bound.
    pub(super) fn enter_graph(&self, draft: &mut Draft<'a>, demand: &Demand) {
        if let GraphScope::Each { variable, among } = &demand.graph
            && !std::mem::replace(&mut draft.known.in_graph, true)
        {
            let graphs = if draft.known.certain.contains(*variable) { 1 } else { self.named_graphs().len() };
            draft
                .push(Operator::Graphs { variable: *variable, among: among.clone() }, draft.known.rows * graphs as f64);
            draft.known.bind(*variable);
        }
    }

    pub(super) fn named_graphs(&self) -> &[TermId] {
        self.graphs.named.as_deref().unwrap_or(self.lowering.store.graphs())
    }
}

pub(super) fn equal(from: Variable, to: Variable, by_value: bool, draft: &mut Draft<'_>) {
    if let (Operand::Constant(id), false) = (draft.known.resolve(Operand::Variable(from)), by_value) {
        draft.known.constants.push((to, id));
    }
    draft.push(Operator::Equal { from, to, by_value }, draft.known.rows);
    draft.known.bind(to);
}

impl super::Known {
    pub fn bind(&mut self, variable: Variable) {
        self.certain.insert(variable);
        self.possible.insert(variable);
    }
}
