//! N-Triples and Turtle, for the answers of CONSTRUCT and DESCRIBE.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use hashbrown::HashMap;

use super::escape::{self, push};
use super::results::append_term;
use crate::model::{Prefixes, TermRef};
use crate::store::{QueryTerms, TermId};

const RDF_TYPE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";

pub(super) fn append_ntriples(
    columns: &[&[TermId]],
    rows: Range<usize>,
    terms: &QueryTerms,
    scratch: &mut String,
    out: &mut Vec<u8>,
) {
    let dictionary = terms.dictionary();
    let iris = dictionary.section(crate::model::Kind::Iri);
    for row in rows {
        for id in columns.iter().map(|column| column[row]) {
            if !(iris.contains(&id) && dictionary.append_verbatim(id, out)) {
                append_term(terms.get(id, scratch), escape::turtle, |iri, out| push(out, ["<", iri, ">"]), out);
            }
            out.push(b' ');
        }
        push(out, [".\n"]);
    }
}

/// Writes Turtle as a stream. Only the prefixes that it uses are declared, each ahead of its first use.
pub(super) struct Turtle {
    /// The longest namespace first.
    prefixes: Vec<Prefix>,
}

struct Prefix {
    name: String,
    namespace: String,
    used: AtomicBool,
    /// Changed only under the lock on the output.
    declared: AtomicBool,
}

impl Turtle {
    pub(super) fn new(prefixes: &Prefixes) -> Self {
        // Prefixes also come from RDF/XML and JSON-LD, whose names Turtle may not allow.
        let allowed = |name: &str| name.is_empty() || (name.starts_with(is_letter) && is_local_name(name));
        let mut prefixes: Vec<_> = prefixes
            .iter()
            .filter(|(name, namespace)| allowed(name) && oxiri::Iri::parse(namespace.as_str()).is_ok())
            .map(|(name, namespace)| Prefix {
                name: name.clone(),
                namespace: namespace.clone(),
                used: false.into(),
                declared: false.into(),
            })
            .collect();
        prefixes.sort_by_key(|prefix| std::cmp::Reverse(prefix.namespace.len()));
        Self { prefixes }
    }

    /// The declarations that the text made so far needs, and that have not been handed out yet.
    pub(super) fn new_declarations(&self) -> String {
        let fresh = |prefix: &&Prefix| prefix.used.load(Relaxed) && !prefix.declared.swap(true, Relaxed);
        let declaration = |prefix: &Prefix| format!("@prefix {}: <{}> .\n", prefix.name, prefix.namespace);
        let mut lines: Vec<_> = self.prefixes.iter().filter(fresh).map(declaration).collect();
        lines.sort();
        lines.concat()
    }

    /// The rows, with those of each subject together, and within them those of each predicate.
    pub(super) fn arrange(columns: &[&[TermId]]) -> Vec<u32> {
        let (mut subjects, mut pairs) = (HashMap::new(), HashMap::new());
        let mut order: Vec<[u32; 3]> = (columns[0].iter().zip(columns[1]).zip(0..))
            .map(|(pair, row)| [*subjects.entry(pair.0).or_insert(row), *pairs.entry(pair).or_insert(row), row])
            .collect();
        order.sort_unstable();
        order.into_iter().map(|[.., row]| row).collect()
    }

    /// Appends whole statements.
    pub(super) fn append(
        &self,
        columns: &[&[TermId]],
        rows: Range<usize>,
        terms: &QueryTerms,
        scratch: &mut String,
        out: &mut Vec<u8>,
    ) {
        for row in rows.clone() {
            let repeats = |position: usize| row > rows.start && columns[position][row] == columns[position][row - 1];
            let (first, lead) = match (repeats(0), repeats(1)) {
                (true, true) => (2, ","),
                (true, false) => (1, " ;\n   "),
                (false, _) => (0, if row > rows.start { " .\n" } else { "" }),
            };
            push(out, [lead]);
            for (position, column) in columns.iter().enumerate().skip(first) {
                if position > 0 {
                    out.push(b' ');
                }
                match terms.get(column[row], scratch) {
                    TermRef::Iri(RDF_TYPE) if position == 1 => out.push(b'a'),
                    term if term.is_bare() => push(out, [term.value()]),
                    term => append_term(term, escape::turtle, |iri, out| self.append_iri(iri, out), out),
                }
            }
        }
        push(out, [" .\n"]);
    }

    fn append_iri(&self, iri: &str, out: &mut Vec<u8>) {
        for prefix in &self.prefixes {
            if let Some(local) = iri.strip_prefix(&prefix.namespace).filter(|local| is_local_name(local)) {
                if !prefix.used.load(Relaxed) {
                    prefix.used.store(true, Relaxed);
                }
                return push(out, [&prefix.name, ":", local]);
            }
        }
        push(out, ["<", iri, ">"]);
    }
}

/// The letters of Turtle's names, less the rare ones.
fn is_letter(character: char) -> bool {
    character.is_ascii_alphabetic()
        || matches!(character, 'À'..='Ö' | 'Ø'..='ö' | 'ø'..='\u{2FF}' | '\u{37F}'..='\u{1FFF}' | '\u{3001}'..='\u{D7FF}')
}

/// Whether this can follow a prefix with no escapes.
fn is_local_name(name: &str) -> bool {
    name.chars().all(|character| is_letter(character) || matches!(character, '0'..='9' | '_' | '-' | '.'))
        && !name.starts_with(['-', '.'])
        && !name.ends_with('.')
}
