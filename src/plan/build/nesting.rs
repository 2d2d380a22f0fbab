//! Blocks inside blocks. Each either continues the pipeline, or runs on some columns of its rows, or is computed
//! once as a table.

use super::estimate::FILTERED;
use super::{Builder, Demand, Draft, Known, Repeats, first_solution};
use crate::plan::logical::{Block, Element, Facts, Item};
use crate::plan::{Mode, Operator, Right, Table, TableSource, Variables};

impl<'a> Builder<'a, '_> {
    /// Joins the draft with a block that has a scope of its own.
    pub(super) fn nested(&mut self, block: Block, draft: &mut Draft<'a>, demand: &Demand) {
        let hidden = hidden_from(&block, &draft.known, demand);
        let visible = block.facts.mentioned.without(&hidden);
        let gains_nothing = !hidden.is_empty() && !visible.meets(&draft.known.possible);
        let once = gains_nothing || block.facts.volatile || !self.settings.rewrite;
        if (once && !draft.known.is_start && !block.facts.mentioned.meets(&demand.substituted.variables))
            || self.is_apart(&block.facts, draft, demand)
        {
            self.join_table(block, draft, demand);
        } else if hidden.is_empty() {
            self.sequence(block.elements, draft, demand);
        } else {
            self.enter_graph(draft, demand);
            let inner = demand.anew(demand.variables.union(&hidden), demand.repeats);
            let (right, rows) = self.batchwise(block.elements, &visible, &draft.known, inner);
            draft.push(Operator::Apply { right, mode: Mode::Join, keep: demand.variables.clone() }, rows);
        }
    }

    /// Whether each of many rows would have the same work done for it, and all of that is wanted.
    pub(super) fn is_apart(&self, facts: &Facts, draft: &Draft<'a>, demand: &Demand) -> bool {
        let known = &draft.known;
        let in_known_graph = demand.graph_variable().is_some_and(|variable| known.possible.contains(variable));
        known.rows > 1.0 && demand.limit.is_none() && !in_known_graph && !facts.mentioned.meets(&known.possible)
    }

    pub(super) fn union(&mut self, branches: Vec<Block>, facts: &Facts, draft: &mut Draft<'a>, demand: &Demand) {
        if self.is_apart(facts, draft, demand) {
            return self.join_table(Block::from_iter([Item::Union(branches)]), draft, demand);
        }
        let (mut pipelines, mut rows) = (Vec::with_capacity(branches.len()), 0.0);
        for block in branches {
            let mut branch = Draft::from(draft.known.clone());
            self.nested(block, &mut branch, demand);
            self.enter_graph(&mut branch, demand);
            rows += branch.known.rows;
            pipelines.push(branch.nodes);
        }
        draft.push(Operator::Union(pipelines), rows);
        draft.known.in_graph = true;
        demand.graph_variable().into_iter().for_each(|variable| draft.known.bind(variable));
    }

    pub(super) fn optional(
        &mut self,
        right: Block,
        condition: Block,
        facts: &Facts,
        draft: &mut Draft<'a>,
        demand: &Demand,
    ) {
        self.enter_graph(draft, demand);
        let plain =
            self.settings.rewrite && !right.facts.volatile && hidden_from(&right, &draft.known, demand).is_empty();
        let mut elements = if plain { right.elements } else { vec![Item::Nested(right).into()] };
        elements.extend(condition.elements);
        let inner = demand.anew(demand.variables.clone(), demand.repeats);
        let (right, rows) = self.batchwise(elements, &facts.mentioned, &draft.known, inner);
        let keep = demand.variables.clone();
        draft.push(Operator::Apply { right, mode: Mode::Optional, keep }, rows.max(draft.known.rows));
    }

    pub(super) fn minus(&mut self, block: Block, shared: Option<Variables>, draft: &mut Draft<'a>, demand: &Demand) {
        if shared.as_ref().is_some_and(Variables::is_empty) {
            return;
        }
        self.enter_graph(draft, demand);
        let compared = block.facts.possible.intersection(&draft.known.possible);
        let right = if shared.is_none() {
            let (passed, inner) = (block.facts.mentioned.clone(), demand.anew(Variables::default(), Repeats::Ignored));
            self.batchwise(vec![Item::Nested(block).into()], &passed, &draft.known, inner).0
        } else if block.facts.mentioned.meets(&demand.substituted.variables) {
            let (visible, inner) = (demand.substituted.unchanging(), demand.anew(compared, Repeats::Ignored));
            self.batchwise(block.elements, &visible, &draft.known, inner).0
        } else {
            self.table_of(block, draft, &demand.anew(compared, Repeats::Ignored)).0
        };
        let (mode, keep) = (Mode::Minus { shared }, demand.variables.clone());
        draft.push(Operator::Apply { right, mode, keep }, draft.known.rows * FILTERED);
    }

    pub(super) fn exists(&mut self, block: Block, mode: Mode, draft: &mut Draft<'a>, demand: &Demand) {
        self.enter_graph(draft, demand);
        let passed = block.facts.mentioned.intersection(&draft.known.possible);
        let inner = |demand: &Demand| demand.anew(Variables::default(), Repeats::Ignored);
        let right = if passed.is_empty() && demand.graph_variable().is_none() && !block.facts.volatile {
            self.table_of(first_solution(block), draft, &inner(demand)).0
        } else {
            let substituted = demand.substituted.within(&block, &passed, &draft.known.certain, &self.lowering);
            self.batchwise(block.elements, &passed, &draft.known, inner(&Demand { substituted, ..demand.clone() })).0
        };
        let rows = draft.known.rows * if matches!(mode, Mode::Mark(_)) { 1.0 } else { FILTERED };
        draft.push(Operator::Apply { right, mode, keep: demand.variables.clone() }, rows);
    }

    /// Plans elements that see only the `visible` columns of the outer rows.
    pub(super) fn batchwise(
        &mut self,
        elements: Vec<Element>,
        visible: &Variables,
        outer: &Known,
        mut demand: Demand,
    ) -> (Right<'a>, f64) {
        const MANY_FOR_EACH: f64 = 16.0;
        let row = self.lowering.fresh();
        // How often a volatile function is called shows, and a skim would call it again.
        let may_skim = self.settings.rewrite && elements.iter().all(|element| !element.facts.volatile);
        let mut inner = Draft::from(outer.only(visible, &demand));
        let passed = inner.known.possible.clone();
        // What is passed in and certain is in the outer row already.
        demand.variables = demand.variables.without(&inner.known.certain).with(row);
        demand.variables.extend(demand.graph_variable());
        demand.repeats = demand.repeats.min(Repeats::IgnoredInRun);
        inner.known.bind(row);
        self.substitute(&mut inner, &demand);
        self.sequence(elements, &mut inner, &demand);
        let fans_out = may_skim && inner.nodes.iter().any(|node| node.most_rows() > MANY_FOR_EACH * outer.rows);
        (Right::Batchwise { passed, row, fans_out, pipeline: inner.nodes }, inner.known.rows)
    }

    /// Joins the draft with a block that is computed once, and sees nothing of it.
    pub(super) fn join_table(&mut self, block: Block, draft: &mut Draft<'a>, demand: &Demand) {
        let mut wanted = demand.variables.union(&draft.known.possible);
        wanted = wanted.intersection(&block.facts.possible);
        let facts = block.facts.clone();
        let mut inner = demand.anew(wanted, demand.repeats);
        inner.restrictions.clone_from(&demand.restrictions);
        let (right, size) = self.table_of(block, draft, &inner);
        let rows = draft.known.rows * if facts.possible.meets(&draft.known.possible) { size.min(1.0) } else { size };
        draft.push(Operator::Apply { right, mode: Mode::Join, keep: demand.variables.clone() }, rows);
        draft.known.certain.add(&facts.certain);
        draft.known.possible.add(&facts.possible);
        draft.known.in_graph = true;
        demand.graph_variable().into_iter().for_each(|variable| draft.known.bind(variable));
    }

    /// A table of the block's solutions for the rows of `outer` to look up, and its estimated size.
    fn table_of(&mut self, block: Block, outer: &Draft<'a>, demand: &Demand) -> (Right<'a>, f64) {
        let variables = demand.variables.without(&demand.substituted.copies().collect());
        let demand = Demand { variables, substituted: Default::default(), ..demand.clone() };
        let mut inner = Draft::start();
        self.sequence(block.elements, &mut inner, &demand);
        self.enter_graph(&mut inner, &demand);
        let size = if demand.variables.is_empty() { 1.0 } else { inner.known.rows };
        (Right::Table(self.table(TableSource::Pipeline(inner.nodes), demand.variables, outer)), size)
    }

    pub(super) fn table(&mut self, source: TableSource<'a>, columns: Variables, outer: &Draft<'a>) -> usize {
        self.tables.push(Table { source, shared: columns.intersection(&outer.known.possible), columns, band: None });
        self.tables.len() - 1
    }
}

/// The variables whose bindings would change the meaning of the block, were they to flow into it.
pub(super) fn hidden_from(block: &Block, outer: &Known, demand: &Demand) -> Variables {
    block.loose.intersection(&outer.possible).without(&demand.substituted.unchanging())
}

impl Known {
    /// The same rows with only these columns, and those that rows always carry.
    pub(super) fn only(&self, visible: &Variables, demand: &Demand) -> Self {
        let mut visible = visible.clone();
        visible.extend(demand.carried());
        Self {
            certain: self.certain.intersection(&visible),
            possible: self.possible.intersection(&visible),
            constants: self.constants.iter().copied().filter(|&(variable, _)| visible.contains(variable)).collect(),
            sample: self.sample.clone(),
            is_start: false,
            ..*self
        }
    }
}
