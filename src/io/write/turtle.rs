//! N-Triples, N-Quads, Turtle and TriG, for the answers of CONSTRUCT and DESCRIBE and for exports.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use hashbrown::HashMap;

use super::escape::{self, push};
use crate::base::{Error, ErrorKind};
use crate::model::{Kind, Prefixes, RDF_TYPE, TermRef};
use crate::sparql::has_scheme;
use crate::store::{QueryTerms, TermId};

pub(super) struct TurtleWriter<'a> {
    terms: &'a QueryTerms,
    style: Style<'a>,
}

enum Style<'a> {
    /// Has canonical escapes, and declares a prefix only once it is used. The longest namespace comes first.
    Answer(Vec<Prefix>),
    /// Loads back as it was: blank nodes are labelled by id. Has the name of each namespace.
    Export(HashMap<&'a str, &'a str>),
}

#[derive(Default)]
struct Prefix {
    name: String,
    namespace: String,
    used: AtomicBool,
    /// Changed only under the lock on the output.
    declared: AtomicBool,
}

impl<'a> TurtleWriter<'a> {
    pub(super) fn for_export(terms: &'a QueryTerms, prefixes: &'a Prefixes) -> Self {
        Self { terms, style: Style::Export(prefixes.iter().map(|(name, iri)| (&**iri, &**name)).collect()) }
    }

    pub(super) fn for_answer(terms: &'a QueryTerms, prefixes: &Prefixes) -> Self {
        // Prefixes also come from RDF/XML and JSON-LD, whose names Turtle may not allow.
        let allowed = |name: &str| name.is_empty() || (name.starts_with(is_letter) && is_local_name(name));
        let usable = prefixes.iter().filter(|(name, iri)| allowed(name) && oxiri::Iri::parse(iri.as_str()).is_ok());
        let unused = |(name, iri): (&String, &String)| Prefix {
            name: name.clone(),
            namespace: iri.clone(),
            ..Prefix::default()
        };
        let mut prefixes: Vec<_> = usable.map(unused).collect();
        prefixes.sort_by_key(|prefix| std::cmp::Reverse(prefix.namespace.len()));
        Self { terms, style: Style::Answer(prefixes) }
    }

    /// The declarations that the text made so far needs, and that have not been handed out yet.
    pub(super) fn new_declarations(&self) -> String {
        let Style::Answer(prefixes) = &self.style else { return String::new() };
        let fresh = |prefix: &&Prefix| prefix.used.load(Relaxed) && !prefix.declared.swap(true, Relaxed);
        let line = |prefix: &Prefix| declaration(&prefix.name, &prefix.namespace);
        let mut lines: Vec<_> = prefixes.iter().filter(fresh).map(line).collect();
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

    /// Appends lines of N-Triples or N-Quads. The default graph is `UNBOUND`.
    #[inline]
    pub(super) fn lines<const N: usize>(
        &self,
        rows: impl Iterator<Item = [TermId; N]>,
        scratch: &mut String,
        out: &mut Vec<u8>,
    ) {
        let (dictionary, mut above) =
            (self.terms.dictionary(), [const { (TermId::UNBOUND, Range { start: 0, end: 0 }) }; N]);
        let copied = if let Style::Answer(_) = self.style { dictionary.section(Kind::Iri) } else { Range::default() };
        for row in rows {
            for (id, (last, text)) in row.into_iter().zip(&mut above).filter(|(id, _)| id.is_bound()) {
                if id == *last {
                    out.extend_from_within(text.clone());
                } else if !(copied.contains(&id) && dictionary.append_verbatim(id, out)) {
                    let start = out.len();
                    self.term(id, self.terms.get(id, scratch), false, out);
                    (*last, *text) = (id, start..out.len());
                }
                out.push(b' ');
            }
            push(out, [".\n"]);
        }
    }

    /// Appends whole statements of Turtle, at least one.
    pub(super) fn statements(
        &self,
        triples: impl Iterator<Item = [TermId; 3]>,
        scratch: &mut String,
        out: &mut Vec<u8>,
    ) -> Result<(), Error> {
        let mut above = [TermId::UNBOUND; 3];
        for triple in triples {
            let (first, lead) = match (triple[0] == above[0], triple[1] == above[1]) {
                (true, true) => (2, if let Style::Answer(_) = self.style { "," } else { ",\n       " }),
                (true, false) => (1, " ;\n   "),
                (false, _) => (0, if above[0].is_bound() { " .\n" } else { "" }),
            };
            push(out, [lead]);
            for (position, &id) in triple.iter().enumerate().skip(first) {
                if position > 0 {
                    out.push(b' ');
                }
                let term = self.terms.get(id, scratch);
                if let Style::Export(_) = self.style {
                    absolute(term)?;
                }
                match term {
                    TermRef::Iri(RDF_TYPE) if position == 1 => out.push(b'a'),
                    _ if term.is_bare() => push(out, [term.value()]),
                    _ => self.term(id, term, true, out),
                }
            }
            above = triple;
        }
        push(out, [" .\n"]);
        Ok(())
    }

    #[inline]
    pub(super) fn term(&self, id: TermId, term: TermRef<'_>, shortens: bool, out: &mut Vec<u8>) {
        let iri = |iri: &str, out: &mut Vec<u8>| match shortens.then(|| self.shortened(iri)).flatten() {
            Some([name, local]) => push(out, [name, ":", local]),
            None => escape::iri(iri, out),
        };
        match (&self.style, term) {
            (Style::Answer(_), _) => append_term(term, escape::turtle, iri, out),
            (Style::Export(_), TermRef::Blank(_)) => push(out, ["_:b", itoa::Buffer::new().format(id.0)]),
            (Style::Export(_), _) => append_term(term, escape::portable, iri, out),
        }
    }

    /// The prefix and the local name of an IRI, where that needs no escape.
    fn shortened<'t>(&'t self, iri: &'t str) -> Option<[&'t str; 2]> {
        match &self.style {
            Style::Answer(prefixes) => prefixes.iter().find_map(|prefix| {
                let local = iri.strip_prefix(&prefix.namespace).filter(|local| is_local_name(local))?;
                if !prefix.used.load(Relaxed) {
                    prefix.used.store(true, Relaxed);
                }
                Some([&*prefix.name, local])
            }),
            Style::Export(names) => {
                let namespace = iri.trim_end_matches(|c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-');
                Some([*names.get(namespace)?, &iri[namespace.len()..]]).filter(|[_, local]| !local.starts_with('-'))
            }
        }
    }
}

/// Refuses a relative IRI, for a syntax that would resolve it and so change it.
#[inline]
pub(super) fn absolute(term: TermRef<'_>) -> Result<TermRef<'_>, Error> {
    match term {
        TermRef::Iri(iri) | TermRef::Typed { datatype: iri, .. } if !has_scheme(iri) => {
            let cure = "write N-Triples (.nt) or N-Quads (.nq), or load the data with a base IRI";
            Err(Error::new(ErrorKind::Unsupported, format!("this syntax cannot hold the relative IRI <{iri}>: {cure}")))
        }
        _ => Ok(term),
    }
}

pub(super) fn declaration(name: &str, namespace: &str) -> String {
    format!("@prefix {name}: <{namespace}> .\n")
}

/// The syntax of a term that TSV, N-Triples and Turtle share.
#[inline]
pub(super) fn append_term(
    term: TermRef<'_>,
    append_text: fn(&str, &mut Vec<u8>),
    mut append_iri: impl FnMut(&str, &mut Vec<u8>),
    out: &mut Vec<u8>,
) {
    match term {
        TermRef::Iri(iri) => return append_iri(iri, out),
        TermRef::Blank(label) => return push(out, ["_:", label]),
        _ => out.push(b'"'),
    }
    append_text(term.value(), out);
    match term {
        TermRef::LangString { language, .. } => push(out, ["\"@", language]),
        TermRef::Typed { datatype, .. } => {
            push(out, ["\"^^"]);
            append_iri(datatype, out);
        }
        _ => out.push(b'"'),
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
