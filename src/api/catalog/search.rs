//! Looking for terms by their text.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use rayon::prelude::*;
use regex::{Regex, RegexBuilder};

use super::Catalog;
use super::ranking::is_iri_starting_with;
use crate::base::{Control, Error, ErrorKind, Interrupt};
use crate::model::{Kind, Term, TermRef, XSD, split_iri};
use crate::plan::physical::equal_values;
use crate::store::TermId;

/// The candidates of each kind that a misspelt term is compared with, and the bytes of the longest name.
const MOST_OF_A_KIND: usize = 5000;
const LONGEST: usize = 300;

/// The namespace, if it has one, and the name.
fn parts(term: TermRef<'_>) -> (&str, &str) {
    if let TermRef::Iri(iri) = term { split_iri(iri) } else { ("", term.value()) }
}

fn ids(range: Range<TermId>) -> impl DoubleEndedIterator<Item = TermId> + Clone {
    (range.start.0..range.end.0).map(TermId)
}

impl Catalog<'_> {
    /// Up to `most` IRIs that start with this text, those of the highest [degree](Self::degree) first. As in
    /// [`Ranking::completions`](super::Ranking::completions), the first and the last of all follow them.
    ///
    /// Among very many IRIs, a node is taken for a hub by its largest degree under one predicate.
    pub fn completions(self, start: &str, most: usize) -> Result<Vec<Term>, Error> {
        self.store.verified(|| {
            let sorted = self.store.dictionary().starting_with(Kind::Iri, start);
            let used = ids(sorted.clone()).filter(|&id| self.is_used(id));
            let mut candidates = self.longest_rows(sorted, most.saturating_mul(2));
            candidates.extend(used.clone().take(most.saturating_mul(8).max(1)).chain(used.rev().take(1)));
            let has_start = |&id: &TermId| is_iri_starting_with(&self.store.dictionary().term(id), start);
            candidates.extend(self.unsorted().filter(has_start).filter(|&id| self.is_used(id)));
            candidates.sort_unstable();
            candidates.dedup();
            self.ranking(candidates.into_iter().map(|id| (id, self.degree_of(id)))).completions(&[start], most)
        })
    }

    /// The ids in the range that have the `most` longest rows of all matrices.
    fn longest_rows(self, range: Range<TermId>, most: usize) -> Vec<TermId> {
        let mut csrs: Vec<_> = self.orientations().collect();
        csrs.sort_unstable_by_key(|csr| Reverse(csr.longest_row()));
        let (mut longest, mut to_beat) = (BinaryHeap::new(), 1);
        for csr in csrs {
            if csr.longest_row() <= to_beat {
                break;
            }
            let [start, end] = [range.start, range.end].map(|bound| csr.rows().partition_point(|&id| id < bound));
            for position in start..end {
                let length = csr.entries_at(position).len();
                if length > to_beat {
                    longest.push(Reverse((length, csr.rows()[position])));
                    if longest.len() > most {
                        to_beat = longest.pop().map_or(to_beat, |Reverse((length, _))| length);
                    }
                }
            }
        }
        longest.into_iter().map(|Reverse((_, id))| id).collect()
    }

    /// The terms that updates have added since the dictionary was last sorted. No binary search finds them.
    fn unsorted(self) -> impl DoubleEndedIterator<Item = TermId> {
        ids(self.store.dictionary().sorted_end()..self.store.dictionary().end())
    }

    /// Up to `most` IRIs, spread evenly over those that were loaded. It may miss the changes of recent updates.
    pub fn sample_iris(self, most: usize) -> Result<Vec<Term>, Error> {
        let Range { start: TermId(start), end: TermId(end) } = self.store.dictionary().section(Kind::Iri);
        let sample = (start..end).step_by((start..end).len().div_ceil(most.max(1)).max(1)).take(most);
        self.read(|| sample.map(|id| self.store.dictionary().term(TermId(id))).collect())
    }

    /// Up to `most` terms that hold the text in any letter case, each with the triples that have it. The shortest come
    /// first, so that an exact match leads. Also returns how many such terms there are. It reads every term.
    pub fn find(self, text: &str, most: usize, interrupt: &Interrupt) -> Result<(Vec<(Term, u64)>, u64), Error> {
        let dictionary = self.store.dictionary();
        let matcher = RegexBuilder::new(&regex::escape(text)).case_insensitive(true).build();
        let matcher = matcher.map_err(|_| Error::new(ErrorKind::Limit, "that text is too long to search for"))?;
        let test = |(scratch, matcher): &mut (String, Regex), id: u32| {
            let term = dictionary.get(TermId(id), scratch);
            let name = if let TermRef::Iri(iri) = term { split_iri(iri).1 } else { term.value() };
            let length = if matcher.is_match(name) { name.len() } else { term.value().len() };
            (matcher.is_match(term.value()) && self.is_used(TermId(id))).then_some((length as u32, TermId(id)))
        };
        self.store.verified(|| {
            let ids = (1..dictionary.end().0).into_par_iter().take_any_while(|_| !interrupt.is_raised());
            let mut found: Vec<_> = ids.map_init(|| (String::new(), matcher.clone()), test).flatten_iter().collect();
            Control::new(interrupt.clone(), None, None, 0).check()?;
            found.par_sort_unstable();
            let triples = |id| self.degree_of(id) + self.store.predicate(id).map_or(0, |predicate| predicate.len());
            let first = found.iter().take(most).map(|&(_, id)| (dictionary.term(id), triples(id)));
            Ok((first.collect(), found.len() as u64))
        })
    }

    /// The term of the data that `missing` is most likely a misspelling of.
    ///
    /// A literal of the same text and another datatype comes first, then one of the same value. The other candidates are
    /// the predicates, the classes, the term's alphabetical neighbours and the latest terms, so the cost
    /// does not grow with the data.
    pub fn nearest(self, missing: &Term) -> Result<Option<Term>, Error> {
        const NEIGHBOURS: u32 = 300;
        let (dictionary, (namespace, name)) = (self.store.dictionary(), parts(missing.into()));
        if name.len() > LONGEST {
            return Ok(None);
        }
        if let Some(twin) = self.read(|| self.twin(missing))? {
            return Ok(Some(twin));
        }
        let (wanted, mut letters) = (name.to_lowercase(), name.chars());
        let capitalised: String = letters.next().unwrap_or_default().to_uppercase().chain(letters).collect();
        let spellings = [name, &capitalised, &wanted].map(|name| format!("{namespace}{name}"));
        let kinds: &[Kind] = if missing.is_iri() { &[Kind::Iri] } else { &[Kind::String, Kind::LangString] };
        let neighbours = |kind, spelling: &str| {
            let (section, at) = (dictionary.section(kind), dictionary.starting_with(kind, spelling).start.0);
            let [start, end] = [at.saturating_sub(NEIGHBOURS), at.saturating_add(NEIGHBOURS)].map(TermId);
            ids(start.max(section.start)..end.min(section.end))
        };
        self.store.verified(|| {
            let around = kinds.iter().flat_map(|&kind| spellings.iter().flat_map(move |own| neighbours(kind, own)));
            let vocabulary = if missing.is_iri() { vec![self.predicates(), self.classes()?] } else { Vec::new() };
            let vocabulary = vocabulary.into_iter().flat_map(|ranking| ranking.counts.take(MOST_OF_A_KIND));
            let all = around.chain(vocabulary.map(|(id, _)| id)).chain(self.unsorted().rev().take(MOST_OF_A_KIND));
            Ok(self.nearest_among(missing, all))
        })
    }

    /// As [`Self::nearest`], where only a predicate will do.
    pub(crate) fn nearest_predicate(self, missing: &Term) -> Result<Option<Term>, Error> {
        self.read(|| self.nearest_among(missing, self.predicates().counts.take(MOST_OF_A_KIND).map(|(id, _)| id)))
    }

    fn nearest_among(self, missing: &Term, candidates: impl Iterator<Item = TermId>) -> Option<Term> {
        let (dictionary, (namespace, name)) = (self.store.dictionary(), parts(missing.into()));
        let (wanted, mut scratch) = (name.to_lowercase(), String::new());
        let letters = wanted.chars().count();
        let mut distance = |id| {
            let term = dictionary.get(id, &mut scratch);
            let (its_namespace, its_name) = parts(term);
            let is_elsewhere = its_namespace != namespace;
            let allowed = match TermRef::from(missing) {
                // A number or a date that differs in a digit is another value, and no misspelling.
                TermRef::Typed { .. } => 0,
                _ if is_elsewhere => wanted.len() / 6,
                _ => wanted.len().div_ceil(3),
            };
            let is_alike = if missing.is_iri() { matches!(term, TermRef::Iri(_)) } else { term.datatype().is_some() };
            let may_be_close = its_name.len() <= LONGEST && its_name.chars().count().abs_diff(letters) <= allowed;
            let edits = (is_alike && may_be_close).then(|| strsim::osa_distance(&wanted, &its_name.to_lowercase()))?;
            (edits <= allowed).then_some((edits, is_elsewhere, its_name != name))
        };
        let close = candidates.filter_map(|id| Some((distance(id)?, id)));
        let best = close.filter(|&(_, id)| self.is_used(id)).min_by_key(|&(distance, _)| distance);
        best.map(|(_, id)| dictionary.term(id))
    }

    /// A literal of the data that differs from this one only in its datatype, or in how its number is spelled.
    fn twin(self, literal: &Term) -> Option<Term> {
        const MOST_READ: usize = 1000;
        const TYPES: &str = "string integer decimal double float int long short byte nonNegativeInteger positiveInteger \
            unsignedInt unsignedLong boolean date dateTime time gYear gYearMonth duration dayTimeDuration anyURI token";
        let (dictionary, text) = (self.store.dictionary(), literal.datatype().map(|_| literal.value())?);
        let typed = TYPES.split(' ').filter_map(|name| dictionary.id(TermRef::typed(text, &format!("{XSD}{name}"))));
        let same_text = ids(dictionary.section(Kind::Other)).take(MOST_READ);
        let same_text = same_text.filter(|&id| dictionary.term(id).value() == text);
        let number = |term: &Term| term.value().parse::<f64>().ok().filter(|_| term.is_numeric());
        let same_value = number(literal).into_iter().flat_map(|value| {
            let close = ids(equal_values(literal.into(), dictionary)).take(MOST_READ);
            close.filter(move |&id| number(&dictionary.term(id)) == Some(value))
        });
        typed.chain(same_text).chain(same_value).find(|&id| self.is_used(id)).map(|id| dictionary.term(id))
    }
}
