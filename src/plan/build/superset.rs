//! The smallest part of a block that gives some variables every row of terms that they take in it, and perhaps more.

use super::estimate::REACH;
use super::{Builder, Demand, Known};
use crate::base::with_stack;
use crate::join::GraphScope;
use crate::plan::Variables;
use crate::plan::logical::{Block, Element, Item};

pub(super) struct Superset {
    pub block: Block,
    /// Estimated, of those variables.
    pub rows: f64,
}

impl Builder<'_, '_> {
    pub(super) fn superset(&self, block: &Block, variables: &Variables, demand: &Demand) -> Option<Superset> {
        let binders = block.elements.iter().filter(|element| variables.is_subset(&element.facts.certain));
        let supersets =
            binders.filter_map(|element| with_stack(|| self.superset_in(element, block, variables, demand)));
        supersets.min_by(|a, b| a.rows.total_cmp(&b.rows))
    }

    fn superset_in(
        &self,
        element: &Element,
        block: &Block,
        variables: &Variables,
        demand: &Demand,
    ) -> Option<Superset> {
        let growth = || self.growth([element], &Known::default(), demand);
        let of = |item: Item, rows| Some(Superset { block: Block::from_iter([item]), rows });
        match &element.item {
            Item::Triple(_) => {
                let only = variables.iter().next().filter(|_| variables.len() == 1);
                let terms = only.and_then(|variable| self.terms_of(variable, [element], demand));
                of(element.item.clone(), terms.map_or(f64::INFINITY, |terms| terms.len() as f64).min(growth()))
            }
            // Its first round tells which terms it starts from.
            Item::Closure(_) if variables.len() == 1 => of(element.item.clone(), growth() / REACH),
            Item::Nested(inner) => self.superset(inner, variables, demand),
            Item::Modified(inner, modifier) if modifier.is_separable() => self.superset(inner, variables, demand),
            &Item::Alias(names @ [original, alias]) if variables.contains(alias) => {
                let mut superset = self.superset(block, &Variables::default().with(original), demand)?;
                superset.block.push(Item::Alias(names));
                Some(superset)
            }
            Item::Union(branches) => {
                let all = branches.iter().map(|branch| self.superset(branch, variables, demand));
                let all = all.map(|one| one.map(|one| (one.block, one.rows)));
                let (blocks, rows): (_, Vec<_>) = all.collect::<Option<_>>()?;
                of(Item::Union(blocks), rows.iter().sum())
            }
            Item::Graph(name, inner) => {
                let superset =
                    self.superset(inner, variables, &Demand { graph: GraphScope::Union, ..demand.clone() })?;
                of(Item::Graph(*name, superset.block), superset.rows)
            }
            _ => None,
        }
    }
}
