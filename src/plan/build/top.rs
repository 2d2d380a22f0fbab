//! The first `k` solutions of a sorted join have one of the first `k` distinct terms of its first key. Where the join
//! is a tree, those are found without listing it, and only their solutions are then made.

use super::{Builder, Demand, Known};
use crate::model::{Kind, Variable};
use crate::plan::Modifier;
use crate::plan::logical::{Block, Item};

/// The join must be expected to have this many solutions for each term of the key.
const WORTHWHILE: f64 = 200.0;

impl Builder<'_, '_> {
    /// A subquery for those terms, if it is right and pays.
    pub(super) fn top_keys(
        &self,
        block: &Block,
        keys: &[(Variable, bool)],
        top: u64,
        known: &Known,
        demand: &Demand,
    ) -> Option<Item> {
        let (store, &first @ (key, _), triples) = (self.lowering.store, keys.first()?, block.triples()?);
        let terms = self.terms_of(key, &block.elements, demand)?;
        // Numbers and instants that are different terms may tie, and a later key then decides among them.
        let by_value = store.dictionary().section(Kind::Number).start..store.dictionary().section(Kind::String).start;
        let may_tie = store.has_unsorted_terms() || (*terms.last()? >= by_value.start && terms[0] < by_value.end);
        let pays = !block.has_cycle()
            && top < terms.len() as u64 / 4
            && self.growth(&block.elements, known, demand) > WORTHWHILE * terms.len() as f64;
        (pays && (keys.len() == 1 || !may_tie)).then(|| {
            let distinct =
                Item::Modified(triples.into_iter().map(Item::Triple).collect(), Modifier::Distinct(vec![key]));
            let sorted = Item::Modified(Block::from_iter([distinct]), Modifier::sort(vec![first], Some(top)));
            Item::Modified(Block::from_iter([sorted]), Modifier::Slice { offset: 0, limit: Some(top) })
        })
    }
}
