//! Completes the IRIs of the loaded data, the commonest first.

use gsmat::internal::store::{Kind, TermId};
use gsmat::internal::store_of;

use super::{Vocabulary, starting_with, starts_alike};
use crate::shell::explore::catalog::{self, Ranking};
use crate::shell::names::split_iri;
use crate::shell::view::rows::spell;
use crate::shell::view::text;

const MOST: usize = 48;

impl Vocabulary {
    pub(super) fn predicates(&self, word: &str) -> Vec<String> {
        self.among(word, &catalog::predicates(store_of(&self.dataset)))
    }

    pub(super) fn classes(&self, word: &str) -> Vec<String> {
        self.among(word, &catalog::classes(store_of(&self.dataset)))
    }

    /// Any IRI that starts as the word does. Before the word has a colon, the prefixes.
    pub(super) fn entities(&self, word: &str) -> Vec<String> {
        let store = store_of(&self.dataset);
        let Some(start) = self.expand(word) else { return starting_with(word, &self.prefix_names) };
        let ranking = catalog::commonest_in(store, store.dictionary().starting_with(Kind::Iri, &start), MOST);
        ranking.into_iter().map(|(id, _)| self.spell_like(word, id)).collect()
    }

    /// How the IRIs that the word stands for start, if it says.
    fn expand(&self, word: &str) -> Option<String> {
        match word.split_once(':') {
            _ if word.is_empty() || word.starts_with('<') => Some(word.trim_start_matches('<').into()),
            Some((prefix, local)) => Some(format!("{}{local}", self.prefixes.get(prefix)?)),
            None => None,
        }
    }

    /// The terms that start as the word does or, if it has no prefix, whose prefix or else whose last part does.
    fn among(&self, word: &str, ranking: &Ranking) -> Vec<String> {
        const MOST_READ: usize = 50_000;
        let dictionary = store_of(&self.dataset).dictionary();
        let ids = || ranking.iter().map(|&(id, _)| id);
        let mut found: Vec<_> = match self.expand(word) {
            Some(start) => {
                let range = dictionary.starting_with(Kind::Iri, &start);
                ids().filter(|id| range.contains(id)).collect()
            }
            None => {
                let namespaces = self.prefixes.iter().filter(|(name, _)| name.starts_with(word));
                let ranges: Vec<_> = namespaces.map(|(_, iri)| dictionary.starting_with(Kind::Iri, iri)).collect();
                ids().filter(|id| ranges.iter().any(|range| range.contains(id))).collect()
            }
        };
        if found.is_empty() && !word.contains([':', '<']) {
            let is_alike = |id: &TermId| starts_alike(split_iri(dictionary.term(*id).value()).1, word);
            found.extend(ids().take(MOST_READ).filter(is_alike));
        }
        // With the first and the last in the order of ids, what all that are shown start with, all do.
        let bounds = [found.iter().min().copied(), found.iter().max().copied()];
        found.truncate(MOST);
        let bounds: Vec<_> = bounds.into_iter().flatten().filter(|bound| !found.contains(bound)).collect();
        found.into_iter().chain(bounds).map(|id| self.spell_like(word, id)).collect()
    }

    /// The IRI in the form that the word has begun, so that completing only ever adds to the word.
    fn spell_like(&self, word: &str, id: TermId) -> String {
        let term = store_of(&self.dataset).dictionary().term(id);
        if word.starts_with('<') {
            return text::escape(&term.to_string()).into();
        }
        let typed = word.split_once(':').and_then(|(prefix, _)| self.prefixes.get_key_value(prefix));
        match typed {
            Some((name, namespace)) => spell(&term, &[(name.clone(), namespace.clone())].into()),
            None => spell(&term, &self.prefixes),
        }
    }
}
