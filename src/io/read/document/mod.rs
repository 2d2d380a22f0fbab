//! RDF/XML and JSON-LD, which cannot be cut into pieces: one thread parses a whole document.

mod entities;
mod json;
mod xml;
mod xml_guard;
mod xml_literal;

use oxilangtag::LanguageTag;
use oxrdf::{GraphNameRef, QuadRef};

use super::iri;
use super::stream::{Content, Monitor, Stream};
use super::text::{FileOptions, language_len};
use super::warnings::{Irregular, Warnings};
use crate::base::{Error, ErrorKind, Place};
use crate::model::{Prefixes, RDF_LANG_STRING, TermRef};
use crate::store::Dictionary;
use crate::store::build::{LocalId, QuadBuffer};

const BATCH_BYTES: usize = 1 << 20;

/// Takes the quads of a document, holds their terms to the rules of the other syntaxes, and hands them on in batches.
struct QuadSink<'a> {
    options: &'a FileOptions,
    batch: &'a mut QuadBuffer,
    commit: &'a mut dyn FnMut(&QuadBuffer) -> Result<(), Error>,
    scratch: String,
    warnings: Warnings,
    prefixes: Prefixes,
}

/// Parses a document, and gives `commit` each full batch. The last quads stay in `batch`.
pub fn parse(
    content: Content,
    stream: Stream,
    options: &FileOptions,
    batch: &mut QuadBuffer,
    commit: &mut dyn FnMut(&QuadBuffer) -> Result<(), Error>,
    monitor: &Monitor,
) -> Result<(Warnings, Prefixes), Error> {
    batch.clear();
    let (scratch, warnings, prefixes) = Default::default();
    let mut sink = QuadSink { options, batch, commit, scratch, warnings, prefixes };
    let parse = if content == Content::Xml { xml::parse_xml } else { json::parse_json };
    parse(stream, &mut sink, monitor).map_err(|error| error.in_file(&options.name))?;
    Ok((sink.warnings, sink.prefixes))
}

impl QuadSink<'_> {
    fn quad(&mut self, quad: QuadRef<'_>, place: &dyn Fn() -> Place) -> Result<(), Error> {
        let options = self.options;
        let mut slot = |term: oxrdf::TermRef<'_>| self.term(term.into(), place).map_err(|error| error.at(place()));
        let triple = [slot(quad.subject.into())?, slot(quad.predicate.into())?, slot(quad.object)?];
        let graph = match (quad.graph_name, &options.graph) {
            (GraphNameRef::NamedNode(name), _) => slot(name.into())?,
            (GraphNameRef::BlankNode(name), _) => slot(name.into())?,
            (GraphNameRef::DefaultGraph, Some(encoded)) => self.batch.term(encoded),
            (GraphNameRef::DefaultGraph, None) => LocalId::DEFAULT_GRAPH,
        };
        self.batch.quad([triple[0], triple[1], triple[2], graph]);
        if self.batch.bytes() > BATCH_BYTES {
            (self.commit)(self.batch)?;
            self.batch.clear();
        }
        Ok(())
    }

    fn term(&mut self, term: TermRef<'_>, place: &dyn Fn() -> Place) -> Result<LocalId, Error> {
        let broken = |message: String| Err(Error::new(ErrorKind::Syntax, message));
        let term = if let TermRef::LangString { value, language: "" } = term { TermRef::String(value) } else { term };
        self.scratch.clear();
        term.encode(&mut self.scratch);
        Dictionary::check_term(&self.scratch)?;
        let irregularity = match term {
            TermRef::Typed { datatype: RDF_LANG_STRING, .. } => Some(Irregular::MissingLanguage),
            TermRef::Typed { datatype, .. } if datatype.contains('"') => {
                return broken(format!("a datatype cannot hold a quote: {datatype}"));
            }
            TermRef::Iri(iri) | TermRef::Typed { datatype: iri, .. } => {
                let closed = &self.scratch.as_bytes()[self.scratch.len() - iri.len() - 1..];
                if iri::plain_len(closed) == Some(iri.len()) { None } else { iri::irregularity(iri) }
            }
            TermRef::LangString { language, .. } if language_len(language.as_bytes()) < language.len() => {
                return broken(format!("'{language}' is no language tag"));
            }
            TermRef::LangString { language, .. } => {
                let tag = self.scratch.len() - language.len();
                self.scratch[tag..].make_ascii_lowercase();
                LanguageTag::parse(language).is_err().then_some(Irregular::LanguageTag)
            }
            TermRef::Blank(_) | TermRef::String(_) => None,
        };
        match irregularity {
            Some(kind) if self.options.strict => return broken(format!("{}: {term}", kind.refusal())),
            Some(kind) => self.warnings.irregular(kind, place),
            None => {}
        }
        Ok(self.batch.term(&self.scratch))
    }

    fn prefixes<'p>(&mut self, prefixes: impl Iterator<Item = (&'p str, &'p str)>) {
        self.prefixes.extend(prefixes.map(|(name, iri)| (name.into(), iri.into())));
    }
}
