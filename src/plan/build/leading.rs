//! ORDER BY with LIMIT over any large pattern. The terms that decide the first keys are listed in order from one small
//! part of the pattern, and the pattern is solved for the first few, until there are solutions enough.

use super::superset::Superset;
use super::{Builder, Demand, Draft, Known, Repeats};
use crate::base::with_stack;
use crate::model::Variable;
use crate::plan::logical::{Block, Element, Item};
use crate::plan::{Leading, Modifier, Operator, Variables};

/// Fewer rows than this are quickly listed and sorted.
const MANY_ROWS: f64 = 5e5;
/// The pattern must be expected to have this many times the rows that listing the terms, or the top, takes.
const WORTHWHILE: f64 = 6.0;
const MOST_KEYS: usize = 4;

pub(super) struct Top<'k> {
    pub keys: &'k [(Variable, bool)],
    pub count: u64,
    /// If only the solutions that differ in these count.
    pub distinct: Option<Vec<Variable>>,
}

/// The part of a block that gives some keys their terms.
struct Front {
    keys: Vec<Variable>,
    /// Bound in every solution, and all that the keys depend on.
    seeds: Variables,
    superset: Superset,
    /// The positions of the BINDs and OPTIONALs that make keys of the seeds.
    readers: Vec<usize>,
}

impl<'a> Builder<'a, '_> {
    /// Plans the block at the start of a pipeline in this way, or else gives it back.
    pub(super) fn leading(
        &mut self,
        block: Block,
        mut top: Top<'_>,
        draft: &mut Draft<'a>,
        demand: &Demand,
    ) -> Option<Block> {
        let (mut solved, mut columns) = (&block, demand.variables.clone());
        columns.extend(top.distinct.iter().flatten().copied());
        if let ([Element { item: Item::Modified(inner, Modifier::Distinct(variables)), .. }], None) =
            (&block.elements[..], &top.distinct)
            && let kept = variables.iter().copied().collect::<Variables>()
            && kept.is_subset(&columns)
            && top.keys.iter().all(|&(key, _)| kept.contains(key))
        {
            (solved, columns, top.distinct) = (inner, kept, Some(variables.clone()));
        }
        let Some(Front { keys: first_keys, seeds, superset, readers }) =
            self.best_front(solved, &top, &demand.anew(columns.clone(), Repeats::Count))
        else {
            return Some(block);
        };
        let (moved, rest): (Vec<_>, Vec<_>) =
            solved.elements.iter().cloned().zip(0..).partition(|(_, at)| readers.contains(at));
        let mut terms = Block::from_iter([Item::Modified(superset.block, Modifier::Distinct(seeds.iter().collect()))]);
        terms.extend(moved.into_iter().map(|(element, _)| element));
        let known = Known { certain: seeds, possible: terms.facts.possible.clone(), rows: 1.0, ..Known::default() };
        let mut drafts = [Draft::start(), Draft::from(known), Draft::start()];
        let [listed, for_terms, whole] = &mut drafts;
        self.sequence(terms.elements, listed, &demand.anew(for_terms.known.possible.clone(), Repeats::Count));
        let repeats = if top.distinct.is_some() { Repeats::IgnoredInRun } else { Repeats::Count };
        self.sequence(
            rest.into_iter().map(|(element, _)| element).collect(),
            for_terms,
            &demand.anew(columns.clone(), repeats),
        );
        self.sequence(block.elements, whole, demand);
        draft.known = whole.known.clone();
        let [terms, for_terms, whole] = drafts.map(|draft| draft.nodes);
        let Top { keys, count, distinct } = top;
        let leading =
            Leading { keys: keys.to_vec(), top: count, distinct, columns, first_keys, terms, for_terms, whole };
        draft.push(Operator::Leading(leading.into()), draft.known.rows.min(count as f64));
        None
    }

    /// For as many keys as it takes to leave each row of terms few solutions, if that is right and pays.
    fn best_front(&self, block: &Block, top: &Top<'_>, demand: &Demand) -> Option<Front> {
        let rows = self.most_rows(block, demand);
        if rows < MANY_ROWS.max(WORTHWHILE * top.count as f64) || block.facts.volatile {
            return None;
        }
        let mut keys: Vec<_> = top.keys.iter().map(|&(key, _)| key).collect();
        let others = demand.variables.intersection(&block.facts.possible).without(&keys.iter().copied().collect());
        keys.extend(others.iter());
        let mut best = None;
        for count in 1..=keys.len().min(MOST_KEYS) {
            let front = self.front(block, &keys[..count], demand);
            let Some(front) = front.filter(|front| rows > WORTHWHILE * front.superset.rows) else { break };
            if rows < MANY_ROWS * best.insert(front).superset.rows {
                break;
            }
        }
        best.filter(|_| self.lowering.affords(block.size()))
    }

    fn front(&self, block: &Block, keys: &[Variable], demand: &Demand) -> Option<Front> {
        let (mut needed, mut readers) = (Variables::from_iter(keys.iter().copied()), Vec::new());
        let mut loose = Variables::default();
        for (at, element) in block.elements.iter().enumerate().rev() {
            let (Element { item, facts }, uncertain) = (element, needed.without(&block.facts.certain));
            if facts.possible.meets(&uncertain) && matches!(item, Item::Bind(..) | Item::Optional(..)) {
                let own = element.loose(&block.certain_before(at));
                needed.add(&facts.mentioned);
                loose.add(&own);
                readers.push(at);
            } else if facts.possible.meets(&uncertain) || facts.mentioned.meets(&loose) {
                // It would change a key, or the readers could not go before it.
                return None;
            }
        }
        let seeds = needed.intersection(&block.facts.certain);
        let is_bound_later = |(at, own): (usize, &Element)| !readers.contains(&at) && own.facts.possible.meets(&loose);
        if seeds.is_empty() || seeds.meets(&block.loose) || block.elements.iter().enumerate().any(is_bound_later) {
            return None;
        }
        Some(Front { keys: keys.to_vec(), superset: self.superset(block, &seeds, demand)?, seeds, readers })
    }

    /// The rows of the block, or of a subquery in it.
    fn most_rows(&self, block: &Block, demand: &Demand) -> f64 {
        let within = block.elements.iter().map(|element| match &element.item {
            Item::Modified(inner, modifier) if modifier.is_separable() => with_stack(|| self.most_rows(inner, demand)),
            _ => 0.0,
        });
        within.fold(self.growth(&block.elements, &Known::default(), demand), f64::max)
    }
}
