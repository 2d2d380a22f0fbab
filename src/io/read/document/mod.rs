//! RDF/XML, JSON-LD and RDF/JSON, which cannot be cut into pieces: one thread parses a whole document.

mod json;
mod reference;
mod xml;

use std::fmt::Display;

use oxilangtag::LanguageTag;
use oxrdf::{GraphNameRef, QuadRef};
use reference::resolve;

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
    let parse = if content == Content::Xml { xml::parse } else { json::parse };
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
        let term = if let TermRef::LangString { value, language: "" } = term { TermRef::String(value) } else { term };
        self.scratch.clear();
        term.encode(&mut self.scratch);
        Dictionary::check_term(&self.scratch)?;
        let irregularity = match term {
            TermRef::Typed { datatype: RDF_LANG_STRING, .. } => Some(Irregular::MissingLanguage),
            TermRef::Typed { datatype, .. } if datatype.contains('"') => {
                return Err(broken(format!("a datatype cannot hold a quote: {datatype}")));
            }
            TermRef::Iri(iri) | TermRef::Typed { datatype: iri, .. } => {
                let closed = &self.scratch.as_bytes()[self.scratch.len() - iri.len() - 1..];
                if iri::plain_len(closed) == Some(iri.len()) { None } else { iri::irregularity(iri) }
            }
            TermRef::LangString { language, .. } if language_len(language.as_bytes()) < language.len() => {
                return Err(broken(format!("'{language}' is no language tag")));
            }
            TermRef::LangString { language, .. } => {
                let tag = self.scratch.len() - language.len();
                self.scratch[tag..].make_ascii_lowercase();
                LanguageTag::parse(language).is_err().then_some(Irregular::LanguageTag)
            }
            TermRef::Blank(_) | TermRef::String(_) => None,
        };
        if let Some(kind) = irregularity {
            self.irregular(kind, &term, place)?;
        }
        Ok(self.batch.term(&self.scratch))
    }

    fn irregular(&mut self, kind: Irregular, example: &dyn Display, place: &dyn Fn() -> Place) -> Result<(), Error> {
        if self.options.strict {
            return Err(broken(format!("{}: {example}", kind.refusal())).at(place()));
        }
        self.warnings.irregular_like(kind, example, place);
        Ok(())
    }

    /// The first declaration of a name is the one that is kept.
    fn prefix(&mut self, name: &str, iri: &str) {
        if !self.prefixes.contains_key(name) {
            self.prefixes.insert(name.into(), iri.into());
        }
    }
}

fn broken(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Syntax, message)
}
