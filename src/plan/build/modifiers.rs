//! GROUP BY, ORDER BY, DISTINCT and LIMIT, of the query or of a subquery.

use super::leading::Top;
use super::nesting::hidden_from;
use super::{Builder, Demand, Draft, Repeats};
use crate::plan::logical::{Block, Facts, Item};
use crate::plan::{Mode, Modifier, Operator, Right, Variables};

/// Running a subquery once costs as much as this many rows within it.
const RUN_COST: f64 = 500.0;

impl<'a> Builder<'a, '_> {
    pub(super) fn modified(
        &mut self,
        block: Block,
        modifier: Modifier,
        facts: &Facts,
        draft: &mut Draft<'a>,
        demand: &Demand,
    ) {
        if draft.known.is_start && demand.graph_variable().is_none() {
            self.modify(block, modifier, draft, demand);
            // What the modifier has dropped is unbound again.
            (draft.known.certain, draft.known.possible) = (facts.certain.clone(), facts.possible.clone());
            draft.known.constants.retain(|&(variable, _)| facts.certain.contains(variable));
            return;
        }
        let Some(visible) = self.worth_passing(&block, &modifier, facts, draft, demand) else {
            return self.join_table(Block::from_iter([Item::Modified(block, modifier)]), draft, demand);
        };
        self.enter_graph(draft, demand);
        let mut inner = Draft::from(draft.known.only(&visible, demand));
        let passed = inner.known.possible.clone();
        inner.known.rows = 1.0;
        self.substitute(&mut inner, demand);
        let wanted = demand.variables.union(&draft.known.possible).intersection(&facts.possible);
        self.modify(block, modifier, &mut inner, &demand.anew(wanted, demand.repeats));
        let (right, rows) = (Right::EachRow { passed, pipeline: inner.nodes }, draft.known.rows * inner.known.rows);
        draft.push(Operator::Apply { right, mode: Mode::Join, keep: demand.variables.clone() }, rows);
    }

    /// The variables to pass to a subquery that is run for each row; `None` if it is better run once.
    fn worth_passing(
        &self,
        block: &Block,
        modifier: &Modifier,
        facts: &Facts,
        draft: &Draft<'a>,
        demand: &Demand,
    ) -> Option<Variables> {
        let known = &draft.known;
        let substituted = facts.mentioned.intersection(&demand.substituted.variables);
        let may_select = modifier.is_separable() && !facts.volatile && self.settings.rewrite;
        let keys = if may_select { facts.certain.intersection(&known.certain) } else { Variables::default() };
        let visible = keys.union(&substituted.intersection(&demand.substituted.unchanging()));
        let for_few_graphs = demand.graph_variable().is_some() && known.rows <= self.named_graphs().len().max(1) as f64;
        let for_few_keys = !keys.is_empty() && {
            let size = |visible| self.growth(&block.elements, &known.only(visible, demand), demand);
            let runs = demand.limit.map_or(known.rows, |limit| known.rows.min(limit as f64));
            known.rows <= 1.0 || runs * (RUN_COST + size(&visible)) < size(&Variables::default())
        };
        (!substituted.is_empty() || for_few_graphs || for_few_keys).then_some(visible)
    }

    /// Plans the block and then its modifier, in a pipeline that gets one row and has nothing before them.
    fn modify(&mut self, mut block: Block, mut modifier: Modifier, draft: &mut Draft<'a>, demand: &Demand) {
        let ignored = if draft.known.is_start { Repeats::Ignored } else { Repeats::IgnoredInRun };
        let mut inner = demand.anew(modifier.reads(), Repeats::Count);
        match &mut modifier {
            Modifier::Group { aggregates, .. } => {
                if aggregates.iter().all(|(_, aggregate)| aggregate.ignores_repeats()) {
                    inner.repeats = ignored;
                }
            }
            Modifier::Distinct(_) => inner.repeats = ignored,
            Modifier::Sort { keys, top, columns, top_distinct } => {
                inner.variables.add(&demand.variables);
                *columns = Some(inner.variables.clone());
                if top.is_none() {
                    inner.repeats = demand.repeats.min(ignored);
                }
                let wanted = match (*top, top_distinct) {
                    _ if !draft.known.is_start || !self.settings.rewrite => None,
                    (Some(top), _) => Some(Top { keys, count: top, distinct: None }),
                    (_, Some((variables, count))) => {
                        Some(Top { keys, count: *count, distinct: Some(variables.clone()) })
                    }
                    _ => None,
                };
                if let Some(wanted) = wanted {
                    match top.and_then(|top| self.top_keys(&block, keys, top, &draft.known, demand)) {
                        Some(first_keys) => block.push(first_keys),
                        None => block = self.leading(block, wanted, draft, &inner).unwrap_or_default(),
                    }
                }
            }
            Modifier::Draw(_) => inner.variables.add(&demand.variables),
            Modifier::Slice { offset, limit } => {
                inner.variables.add(&demand.variables);
                inner.limit = limit.map(|limit| limit.saturating_add(*offset));
                if inner.limit == Some(1) {
                    inner.repeats = ignored;
                }
            }
        }
        if hidden_from(&block, &draft.known, &inner).is_empty() {
            self.sequence(block.elements, draft, &inner);
        } else {
            self.nested(block, draft, &inner);
        }
        let rows = modifier.rows(draft.known.rows);
        draft.push(Operator::Modifier(modifier), rows);
    }
}
