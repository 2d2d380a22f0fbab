//! ORDER BY with LIMIT over any large pattern. The terms that decide the first key are listed in order from one small
//! part of the pattern, and the pattern is solved for the first few, until there are solutions enough.

use super::estimate::REACH;
use super::{Builder, Demand, Draft, Known, Repeats};
use crate::join::{GraphScope, with_stack};
use crate::plan::logical::{Block, Element, Item, variables_of};
use crate::plan::{Leading, Modifier, Operator};
use crate::sparql::algebra::Variable;

/// Fewer rows than this are quickly listed and sorted.
const MANY_ROWS: f64 = 5e5;
/// The pattern must be expected to have this many times the rows that listing the terms, or the top, takes.
const WORTHWHILE: f64 = 6.0;

/// Patterns that give a variable all the terms that it takes in some block, and perhaps more.
struct Superset {
    block: Block,
    rows: f64,
}

impl<'a> Builder<'a, '_> {
    /// Plans the block at the start of a pipeline in this way, or else gives it back.
    pub(super) fn leading(
        &mut self,
        block: Block,
        (keys, top): (&[(Variable, bool)], u64),
        draft: &mut Draft<'a>,
        demand: &Demand,
    ) -> Option<Block> {
        let Some((variable, terms)) = self.ordered_terms(&block, keys[0], top, demand) else { return Some(block) };
        let mut drafts = [Draft::start(), Draft::from(Known { rows: 1.0, ..Known::default() }), Draft::start()];
        let [listed, for_terms, whole] = &mut drafts;
        let listing = demand.anew([variable, keys[0].0].into_iter().collect(), Repeats::Count);
        self.sequence(vec![terms.into()], listed, &listing);
        for_terms.known.bind(variable);
        self.sequence(block.elements.clone(), for_terms, demand);
        self.sequence(block.elements, whole, demand);
        draft.known = whole.known.clone();
        let [terms, for_terms, whole] = drafts.map(|draft| draft.nodes);
        let columns = demand.variables.clone();
        let leading = Leading { keys: keys.to_vec(), top, columns, variable, terms, for_terms, whole };
        draft.push(Operator::Leading(leading.into()), draft.known.rows.min(top as f64));
        None
    }

    /// The variable that decides the key, and a subquery for its terms in order, if that is right and pays.
    fn ordered_terms(
        &self,
        block: &Block,
        first @ (key, _): (Variable, bool),
        top: u64,
        demand: &Demand,
    ) -> Option<(Variable, Item)> {
        let rows = self.most_rows(block, demand);
        if rows < MANY_ROWS || block.facts.volatile {
            return None;
        }
        let mut binders = block.elements.iter().filter(|element| element.facts.possible.contains(key));
        let (variable, computed) = match (binders.next()?, binders.next()) {
            _ if block.facts.certain.contains(key) => (key, None),
            (bind @ Element { item: Item::Bind(_, value), .. }, None) => {
                let [variable] = variables_of(value).mentioned.iter().collect::<Vec<_>>()[..] else { return None };
                (variable, Some(bind.clone()))
            }
            _ => return None,
        };
        let superset = self.superset(block, variable, demand).filter(|_| !block.loose.contains(variable))?;
        (rows > WORTHWHILE * superset.rows.max(top as f64) && self.lowering.affords(block.size())).then(|| {
            let mut terms = Block::from_iter([Item::Modified(superset.block, Modifier::Distinct(vec![variable]))]);
            terms.extend(computed);
            (variable, Item::Modified(terms, Modifier::sort(vec![first], None)))
        })
    }

    /// The rows of the block, or of a subquery in it.
    fn most_rows(&self, block: &Block, demand: &Demand) -> f64 {
        let within = block.elements.iter().map(|element| match &element.item {
            Item::Modified(inner, modifier) if modifier.is_separable() => with_stack(|| self.most_rows(inner, demand)),
            _ => 0.0,
        });
        within.fold(self.growth(&block.elements, &Known::default(), demand), f64::max)
    }

    fn superset(&self, block: &Block, variable: Variable, demand: &Demand) -> Option<Superset> {
        let binders = block.elements.iter().filter(|element| element.facts.certain.contains(variable));
        let supersets = binders.filter_map(|element| with_stack(|| self.superset_in(element, block, variable, demand)));
        supersets.min_by(|a, b| a.rows.total_cmp(&b.rows))
    }

    fn superset_in(&self, element: &Element, block: &Block, variable: Variable, demand: &Demand) -> Option<Superset> {
        let growth = || self.growth([element], &Known::default(), demand);
        let of = |item: Item, rows| Some(Superset { block: Block::from_iter([item]), rows });
        match &element.item {
            Item::Triple(_) => {
                let terms =
                    self.terms_of(variable, [element], demand).map_or(f64::INFINITY, |terms| terms.len() as f64);
                of(element.item.clone(), terms.min(growth()))
            }
            // Its first round tells which terms it starts from.
            Item::Closure(_) => of(element.item.clone(), growth() / REACH),
            Item::Nested(inner) => self.superset(inner, variable, demand),
            Item::Modified(inner, modifier) if modifier.is_separable() => self.superset(inner, variable, demand),
            &Item::Alias(names @ [original, alias]) if alias == variable => {
                let mut superset = self.superset(block, original, demand)?;
                superset.block.push(Item::Alias(names));
                Some(superset)
            }
            Item::Union(branches) => {
                let all = branches.iter().map(|branch| self.superset(branch, variable, demand));
                let (blocks, rows): (_, Vec<_>) =
                    all.map(|one| one.map(|one| (one.block, one.rows))).collect::<Option<_>>()?;
                of(Item::Union(blocks), rows.iter().sum())
            }
            Item::Graph(name, inner) => {
                let superset =
                    self.superset(inner, variable, &Demand { graph: GraphScope::Union, ..demand.clone() })?;
                of(Item::Graph(*name, superset.block), superset.rows)
            }
            _ => None,
        }
    }
}
