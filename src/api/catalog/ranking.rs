//! Terms in the order of a count.

use std::cmp::Reverse;
use std::sync::Arc;

use super::Catalog;
use crate::base::Error;
use crate::model::{Kind, Term};
use crate::store::{Dictionary, TermId};

/// Terms, each with a count, the highest first. A term is read only when the iterator reaches it.
#[derive(Clone)]
pub struct Ranking {
    dictionary: Arc<Dictionary>,
    pub(super) counts: std::vec::IntoIter<(TermId, u64)>,
}

impl Catalog<'_> {
    pub(super) fn ranking(self, counts: impl IntoIterator<Item = (TermId, u64)>) -> Ranking {
        let mut counts: Vec<_> = counts.into_iter().collect();
        counts.sort_unstable_by_key(|&(id, count)| (Reverse(count), id));
        Ranking { dictionary: self.store.dictionary().clone(), counts: counts.into_iter() }
    }
}

impl Ranking {
    /// The first `most` IRIs that start with any of these texts, for completion.
    ///
    /// Where there are more, the alphabetically first and last of all follow. So the IRIs that are returned have a
    /// common start only as far as all have it, and a line editor may insert that start.
    pub fn completions(self, starts: &[&str], most: usize) -> Result<Vec<Term>, Error> {
        let (dictionary, damage) = (&self.dictionary, self.dictionary.watch_damage());
        let ranges: Vec<_> = starts.iter().map(|start| dictionary.starting_with(Kind::Iri, start)).collect();
        let is_sorted = |id: &TermId| *id < dictionary.sorted_end();
        let is_wanted = |id: &TermId| match is_sorted(id) {
            true => ranges.iter().any(|range| range.contains(id)),
            false => starts.iter().any(|start| is_iri_starting_with(&dictionary.term(*id), start)),
        };
        let ids: Vec<_> = self.counts.map(|(id, _)| id).filter(is_wanted).collect();
        let mut found: Vec<_> = ids.iter().take(most).map(|&id| dictionary.term(id)).collect();
        // Among the sorted terms, the ids alone tell which are first and last.
        let (sorted, unsorted): (Vec<_>, Vec<_>) = ids.into_iter().partition(is_sorted);
        let outermost = sorted.iter().min().into_iter().chain(sorted.iter().max()).chain(&unsorted);
        let mut outermost: Vec<_> = outermost.map(|&id| dictionary.term(id)).collect();
        outermost.sort_unstable_by(|left, right| left.value().cmp(right.value()));
        for bound in outermost.first().into_iter().chain(outermost.last()) {
            found.extend((!found.contains(bound)).then(|| bound.clone()));
        }
        damage.check().map(|()| found)
    }
}

pub(super) fn is_iri_starting_with(term: &Term, start: &str) -> bool {
    term.is_iri() && term.value().starts_with(start)
}

impl Iterator for Ranking {
    type Item = Result<(Term, u64), Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let ((id, count), damage) = (self.counts.next()?, self.dictionary.watch_damage());
        let term = self.dictionary.term(id);
        Some(damage.check().map(|()| (term, count)))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.counts.size_hint()
    }
}

impl ExactSizeIterator for Ranking {}
