//! Looking for terms by their text.

use gsmat::internal::store::{End, Kind, Store, TermId, TermRef};
use gsmat::{Interrupt, Term};
use rayon::prelude::*;
use regex::{Regex, RegexBuilder};

use super::catalog;
use crate::shell::failure::{Failure, Outcome};
use crate::shell::names::split_iri;
use crate::shell::view::rows::{Listing, Value};

/// Matches the text itself, in any letter case.
pub fn matcher(text: &str) -> Outcome<Regex> {
    let built = RegexBuilder::new(&regex::escape(text)).case_insensitive(true).build();
    built.map_err(|_| Failure::new("that text is too long to search for"))
}

/// The terms that hold the text, shortest first, so that an exact match leads. A literal comes with a triple that has
/// it. Also tells how many terms match in all.
pub fn find(store: &Store, text: &str, most: usize, interrupt: &Interrupt) -> Outcome<(Listing, usize)> {
    let (dictionary, matcher) = (store.dictionary(), matcher(text)?);
    let test = |(scratch, matcher): &mut (String, Regex), id: u32| {
        let term = dictionary.get(TermId(id), scratch);
        let shown = if let TermRef::Iri(iri) = term { split_iri(iri).1 } else { term.value() };
        let length = if matcher.is_match(shown) { shown.len() } else { term.value().len() };
        matcher.is_match(term.value()).then_some((length as u32, TermId(id)))
    };
    let ids = (1..dictionary.end().0).into_par_iter().take_any_while(|_| !interrupt.is_raised());
    let mut found: Vec<_> = ids.map_init(|| (String::new(), matcher.clone()), test).flatten_iter().collect();
    if interrupt.is_raised() {
        return Err(Failure::new("interrupted"));
    }
    found.par_sort_unstable();
    let value = |id| Value::Term(dictionary.term(id));
    let rows = found.iter().take(most).map(|&(_, id)| {
        let is_literal = dictionary.term(id).datatype().is_some();
        let holder = store.predicates_at(End::Object, id).next().filter(|_| is_literal).and_then(|predicate| {
            let subject = predicate.matrices().find_map(|matrix| matrix.by(End::Object).row(id).first())?;
            Some([value(*subject), value(predicate.id())])
        });
        let [subject, predicate] = holder.unwrap_or([Value::Unbound, Value::Unbound]);
        let triples = catalog::degree(store, id) + store.predicate(id).map_or(0, |predicate| predicate.len());
        [value(id), Value::Count(triples), subject, predicate]
    });
    Ok((Listing::new(["term", "triples", "subject", "predicate"], rows), found.len()))
}

/// The stored term that a missing one is most likely a slip for.
///
/// The candidates are the predicates, the classes and the term's neighbours in the order of the dictionary, so the cost
/// does not grow with the data.
pub fn nearest(store: &Store, missing: &Term) -> Option<Term> {
    const NEIGHBOURS: u32 = 300;
    const LONGEST: usize = 300;
    let dictionary = store.dictionary();
    let (namespace, name) = if missing.is_iri() { split_iri(missing.value()) } else { ("", missing.value()) };
    if name.len() > LONGEST {
        return None;
    }
    let mut letters = name.chars();
    let first = letters.next().unwrap_or_default();
    let recased: String = first.to_uppercase().chain(letters).collect();
    let spellings = [name.into(), recased, name.to_lowercase()].map(|name| format!("{namespace}{name}"));
    let kinds: &[Kind] = if missing.is_iri() { &[Kind::Iri] } else { &[Kind::String, Kind::LangString] };
    let mut candidates = Vec::new();
    for (&kind, spelling) in kinds.iter().flat_map(|kind| spellings.iter().map(move |spelling| (kind, spelling))) {
        let (section, at) = (dictionary.section(kind), dictionary.starting_with(kind, spelling).start.0);
        let around =
            at.saturating_sub(NEIGHBOURS).max(section.start.0)..at.saturating_add(NEIGHBOURS).min(section.end.0);
        candidates.extend(around.map(TermId));
    }
    if missing.is_iri() {
        let vocabulary = [catalog::predicates(store), catalog::classes(store)];
        candidates.extend(vocabulary.iter().flat_map(|ranking| ranking.iter().take(5000)).map(|&(id, _)| id));
    }
    let wanted = name.to_lowercase();
    let distance = |term: &Term| {
        let (its_namespace, its_name) = if term.is_iri() { split_iri(term.value()) } else { ("", term.value()) };
        let edits = (its_name.len() <= LONGEST).then(|| strsim::osa_distance(&wanted, &its_name.to_lowercase()))?;
        let is_elsewhere = its_namespace != namespace;
        let allowed = if is_elsewhere { wanted.len() / 6 } else { wanted.len().div_ceil(3) };
        (edits <= allowed).then_some((edits, is_elsewhere, its_name != name))
    };
    let terms = candidates.into_iter().map(|id| dictionary.term(id));
    terms.filter_map(|term| Some((distance(&term)?, term))).min_by_key(|(distance, _)| *distance).map(|(_, term)| term)
}
