//! Completes the IRIs of the loaded data, the commonest first. A damaged part of a snapshot completes to nothing.

use gsmat::catalog::Ranking;
use gsmat::syntax::split_iri;
use gsmat::{Error, Term};

use super::{Vocabulary, starting_with, starts_alike};
use crate::shell::view::{spell, text};

const MOST: usize = 48;

impl Vocabulary {
    pub(super) fn predicates(&self, word: &str) -> Vec<String> {
        self.spell_like(word, self.among(word, self.dataset.catalog().predicates()))
    }

    pub(super) fn classes(&self, word: &str) -> Vec<String> {
        self.spell_like(word, self.dataset.catalog().classes().and_then(|classes| self.among(word, classes)))
    }

    /// Any IRI that starts as the word does. Before the word has a colon, the prefixes.
    pub(super) fn entities(&self, word: &str) -> Vec<String> {
        let Some(start) = self.expand(word) else { return starting_with(word, &self.prefix_names) };
        self.spell_like(word, self.dataset.catalog().completions(&start, MOST))
    }

    /// The start of a full IRI that the word stands for, if it has a `<` or a known prefix.
    fn expand(&self, word: &str) -> Option<String> {
        match word.split_once(':') {
            _ if word.is_empty() || word.starts_with('<') => Some(word.trim_start_matches('<').into()),
            Some((prefix, local)) => Some(format!("{}{local}", self.options.prefixes.get(prefix)?)),
            None => None,
        }
    }

    /// The terms that start as the word does. A word without a colon may start a prefix, or else a local name.
    fn among(&self, word: &str, ranking: Ranking) -> Result<Vec<Term>, Error> {
        const MOST_READ: usize = 50_000;
        if let Some(start) = self.expand(word) {
            return ranking.completions(&[&start], MOST);
        }
        let prefixes = self.options.prefixes.iter().filter(|(name, _)| name.starts_with(word));
        let found = ranking.clone().completions(&prefixes.map(|(_, iri)| iri.as_str()).collect::<Vec<_>>(), MOST)?;
        if !found.is_empty() || word.contains([':', '<']) {
            return Ok(found);
        }
        let terms = ranking.take(MOST_READ).flatten().map(|(term, _)| term);
        let mut alike: Vec<_> = terms.filter(|term| starts_alike(split_iri(term.value()).1, word)).collect();
        // The line editor inserts what all candidates start with, so the alphabetical ends of the rest stay.
        let mut rest = alike.split_off(MOST.min(alike.len()));
        rest.sort_unstable_by(|left, right| left.value().cmp(right.value()));
        Ok(alike.into_iter().chain(rest.pop()).chain(rest.into_iter().next()).collect())
    }

    /// The IRIs in the form that the word has begun, so that completing only ever adds to the word.
    fn spell_like(&self, word: &str, iris: Result<Vec<Term>, Error>) -> Vec<String> {
        let typed = word.split_once(':').and_then(|(prefix, _)| self.options.prefixes.get_key_value(prefix));
        let spell_like = |iri: &Term| match typed {
            _ if word.starts_with('<') => text::escape(&iri.to_string()).into(),
            Some((name, namespace)) => spell(iri, &[(name.clone(), namespace.clone())].into()),
            None => spell(iri, &self.options.prefixes),
        };
        iris.iter().flatten().map(spell_like).collect()
    }
}
