//! Tells the user why rows or values are missing.
//!
//! A plan tests other rows than its query as written does: a filter moves ahead of a join, or a range of ids passes over
//! the terms on which it would fail. So planning and running only raise suspicions, which costs next to nothing. What is
//! then said comes from probes: queries that are made of parts of the algebra, and that get a limited amount of work.

pub mod emptiness;
mod failures;
mod probe;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use self::probe::Prober;
use super::{Query, QueryOptions};
use crate::api::catalog::Catalog;
use crate::base::Error;
use crate::model::{Prefixes, Term};
use crate::plan::logical::Position;
use crate::sparql::{self, Names, Pattern, Surroundings};

/// The warnings that are given of each kind.
const SHOWN: usize = 5;

/// A base IRI and prefixes.
pub type Prologue = (Option<String>, Prefixes);

/// The query as it was written. Planning uses the algebra up, and few runs need it again, so a text is parsed anew.
#[derive(Clone)]
pub enum Written {
    /// A prologue takes the place of that of the options.
    Text(Arc<str>, Option<Arc<Prologue>>),
    Algebra(Arc<sparql::Query>),
}

impl Written {
    pub fn algebra(&self, options: &QueryOptions) -> Result<sparql::Query, Error> {
        match self {
            Self::Text(text, None) => sparql::parse(text, options.surroundings()),
            Self::Text(text, Some(own)) => {
                sparql::parse(text, Surroundings { base: own.0.as_deref(), prefixes: &own.1, ..options.surroundings() })
            }
            Self::Algebra(query) => Ok((**query).clone()),
        }
    }
}

impl Query<'_> {
    /// What the user should know: a variable that nothing binds, a term that the data lacks, why the GPU was not used.
    /// After a whole run, also each expression that has failed, with its rows, an offending value and the likely cure.
    ///
    /// Where there is reason to suspect a failure, the first call runs parts of the query again, for a limited time.
    pub fn warnings(&self) -> Vec<String> {
        let (plan, mut warnings) = (&self.run.plan, self.run.plan.remarks.clone());
        // The parser's remarks say more of the same variables.
        for variable in plan.doubts.out_of_scope.iter().take(if warnings.is_empty() { SHOWN } else { 0 }) {
            warnings.push(format!(
                "nothing binds ?{} where it is read: a FILTER sees only its own group, a BIND only what stands before \
                 it there, and nothing sees into EXISTS or MINUS",
                plan.variables[variable.0 as usize]
            ));
        }
        warnings.extend(plan.doubts.capital_tags.iter().take(SHOWN).map(|tag| {
            let lower = tag.to_ascii_lowercase();
            format!("LANG gives tags in lower case, so none matches {tag:?}; write {lower:?}, or use LANGMATCHES")
        }));
        warnings.extend(self.run.store.verified(|| self.on_lacking_terms()).unwrap_or_default());
        warnings.extend(self.run.environment.control().warnings());
        warnings
            .extend(self.failures.get().into_iter().flat_map(|own| own.get_or_init(|| self.on_failures())).cloned());
        warnings
    }

    /// After a whole run that gave no row: the part of the query where the rows ran out, in a sentence.
    ///
    /// It runs parts of the query again, for a limited time, and says nothing that it has not found to be so.
    pub fn why_empty(&self) -> Option<String> {
        self.failures.get().filter(|_| self.rows.load(Relaxed) == 0)?;
        self.probing(|prober, pattern| emptiness::find(prober, pattern).map(|found| found.sentence))?
    }

    fn on_lacking_terms(&self) -> Result<Vec<String>, Error> {
        let (plan, catalog) = (&self.run.plan, self.dataset.catalog());
        let listed = plan.doubts.listed.iter().filter(|term| self.run.store.dictionary().id((*term).into()).is_none());
        let matched =
            plan.doubts.lacking.iter().map(|&(id, position)| (self.run.environment.terms().term(id), position));
        let mut sentences = Vec::new();
        for (term, position) in matched.chain(listed.map(|term| (term.clone(), Position::Node))).take(SHOWN) {
            let prefixes = self.prefixes();
            let name = |term: &Term| brief(Names { variables: &[], prefixes: &prefixes }.term(term));
            let nearest = if position == Position::Predicate { Catalog::nearest_predicate } else { Catalog::nearest };
            let sentence = match (position, catalog.contains(&term)?) {
                (Position::Predicate, true) => format!("The data has {}, but not as a predicate.", name(&term)),
                (_, true) => format!("The data has {}, but not as the name of a graph.", name(&term)),
                _ => match nearest(catalog, &term)? {
                    Some(near) => {
                        format!("The data has no {}. The nearest that it has is {}.", name(&term), name(&near))
                    }
                    None => format!("The data has no {}.", name(&term)),
                },
            };
            sentences.extend((!sentences.contains(&sentence)).then_some(sentence));
        }
        Ok(sentences)
    }

    fn on_failures(&self) -> Vec<String> {
        let (doubts, seen) = (&self.run.plan.doubts, self.run.environment.suspects());
        let mixed =
            if self.rows.load(Relaxed) == 0 { &doubts.mixed.union(&doubts.mixed_if_empty) } else { &doubts.mixed };
        if seen.is_none() && mixed.is_empty() {
            return Vec::new();
        }
        let suspects = seen.unwrap_or_default().union(mixed);
        self.probing(|prober, pattern| failures::find(prober, pattern, suspects)).unwrap_or_default()
    }

    /// Hands the query's pattern to `work`, with the means to run parts of it.
    pub(crate) fn probing<T>(&self, work: impl FnOnce(&Prober<'_>, &Pattern) -> T) -> Option<T> {
        let text = if let Written::Text(text, _) = &self.written { &**text } else { "" };
        sparql::with_stack_for(text, || {
            let mut algebra = self.written.algebra(self.options).ok()?;
            let pattern = std::mem::replace(&mut algebra.pattern, Pattern::Join(Vec::new()));
            Some(work(&Prober::new(self, algebra, &pattern), &pattern))
        })
    }
}

/// Leaves out the middle of a long text.
fn brief(text: String) -> String {
    const END: usize = 100;
    if text.len() <= 2 * END {
        return text;
    }
    format!("{}…{}", &text[..text.floor_char_boundary(END)], &text[text.ceil_char_boundary(text.len() - END)..])
}

/// Such as `1,204 rows`.
fn rows(count: u64) -> String {
    let digits = count.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("{} row{}", groups.join(","), if count == 1 { "" } else { "s" })
}
