//! The list of the dataset's matrices.

use gsmat::internal::store::{Predicate, Store, TermId};

use super::cursor::Cursor;
use crate::shell::explore::catalog::{self, Ranking};
use crate::shell::view::charts;

#[derive(Default)]
pub struct Matrices {
    pub ranking: Ranking,
    pub cursor: Cursor,
    /// The last spy plot, with its predicate and size: it takes too long to draw for each frame.
    plot: Option<((TermId, usize, usize), Vec<String>)>,
}

impl Matrices {
    pub fn refresh(&mut self, store: &Store) {
        (self.ranking, self.plot) = (catalog::predicates(store), None);
    }

    pub fn selected<'a>(&self, store: &'a Store) -> Option<&'a Predicate> {
        store.predicate(self.ranking.get(self.cursor.at)?.0)
    }

    pub fn plot(&mut self, predicate: &Predicate, width: usize, height: usize) -> &[String] {
        let key = (predicate.id(), width, height);
        self.plot.take_if(|(drawn, _)| *drawn != key);
        &self.plot.get_or_insert_with(|| (key, charts::spy(predicate.union(), width, height))).1
    }
}
