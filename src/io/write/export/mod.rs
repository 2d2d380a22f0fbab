//! Writes a store in the syntax and compression that a file's name says, so that loading it gives the same data.

mod json;
mod xml;

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;

use super::escape::push;
use super::replace::replace;
use super::turtle::{TurtleWriter, absolute, declaration};
use crate::base::{Control, Error, ErrorKind};
use crate::io::read::holds_rdf_like;
use crate::io::syntax::{Compression, Syntax, named_by};
use crate::model::{Prefixes, TermRef};
use crate::store::{Dictionary, End, QueryTerms, Store, TermId};

/// The subjects that one thread writes at a time.
const SUBJECTS_AT_ONCE: usize = 512;

/// The triples of one subject in one graph.
struct Description<'a> {
    dictionary: &'a Dictionary,
    graph: TermId,
    subject: TermId,
    /// Graph, predicate and object, in order.
    triples: &'a [[TermId; 3]],
}

impl Description<'_> {
    /// Each predicate, with its objects.
    fn properties(&self) -> impl Iterator<Item = (TermId, impl Iterator<Item = TermId>)> {
        self.triples.chunk_by(|a, b| a[1] == b[1]).map(|run| (run[0][1], run.iter().map(|triple| triple[2])))
    }

    /// The term of an id, unless it has a relative IRI.
    fn term<'t>(&self, id: TermId, scratch: &'t mut String) -> Result<TermRef<'t>, Error> {
        absolute(self.dictionary.get(id, scratch))
    }
}

/// Appends a description in one syntax. A blank node is labelled by its id, which every syntax can spell.
type Describe<'a> = &'a (dyn Fn(&Description<'_>, &mut Vec<u8>) -> Result<(), Error> + Sync);

/// Returns the number of triples written.
pub fn export(store: &Store, prefixes: &Prefixes, path: &Path, control: &Control) -> Result<u64, Error> {
    let refused = |message: String| Err(Error::new(ErrorKind::Unsupported, message).in_file(path.display()));
    let (Some(syntax), compression) = named_by(&path.to_string_lossy()) else {
        let endings = ".nt, .nq, .ttl, .trig, .rdf or .jsonld, and then perhaps .gz, .bz2, .xz or .zst";
        return refused(format!("this name tells no syntax: end it in {endings}"));
    };
    if !syntax.has_graphs() && store.default_graph_len() < store.len() {
        return refused(format!("{syntax} cannot hold the named graphs of this data: export to .nq, .trig or .jsonld"));
    }
    let terms = QueryTerms::new(store.dictionary().clone(), Arc::default());
    let (turtle, xml) = (TurtleWriter::for_export(&terms, prefixes), xml::RdfXml::new(prefixes));
    let (header, describe, footer): (String, Describe, &str) = match syntax {
        Syntax::NTriples | Syntax::NQuads => (String::new(), &|own, out| lines(&turtle, own, out), ""),
        Syntax::Turtle | Syntax::TriG => {
            let header = prefixes.iter().map(|(name, iri)| declaration(name, iri)).collect();
            (header, &|own, out| statement(&turtle, own, out), "")
        }
        Syntax::RdfXml => (xml.header(), &|own, out| xml.describe(own, out), xml::FOOTER),
        Syntax::JsonLd => (json::HEADER.into(), &json::describe, json::FOOTER),
    };
    let contents = |out: &mut dyn Write| {
        out.write_all(header.as_bytes())?;
        write_descriptions(store, describe, out, control)?;
        out.write_all(footer.as_bytes())
    };
    control.stop_at(store.dictionary().watch_damage());
    let write = |out: &mut dyn Write| compressed(compression, out, contents).map_err(|error| Error::of_io(&error));
    replace(path, &syntax.to_string(), || holds_rdf_like(path, syntax), |out| store.verified(|| write(out)))?;
    Ok(store.len())
}

fn compressed(
    compression: Option<Compression>,
    out: &mut dyn Write,
    contents: impl Fn(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    macro_rules! through {
        ($encoder:expr) => {{
            let mut encoder = $encoder;
            contents(&mut encoder)?;
            encoder.finish().map(drop)
        }};
    }
    match compression {
        None => contents(out),
        Some(Compression::Gzip) => through!(flate2::write::GzEncoder::new(out, Default::default())),
        Some(Compression::Bzip2) => through!(bzip2::write::BzEncoder::new(out, Default::default())),
        Some(Compression::Xz) => through!(liblzma::write::XzEncoder::new(out, 3)),
        Some(Compression::Zstd) => {
            let mut encoder = zstd::Encoder::new(out, zstd::DEFAULT_COMPRESSION_LEVEL)?;
            encoder.include_checksum(true)?;
            through!(encoder)
        }
    }
}

fn write_descriptions(store: &Store, describe: Describe, out: &mut dyn Write, control: &Control) -> io::Result<()> {
    let terms = (1..store.dictionary().end().0).map(TermId);
    let mut subjects = terms.filter(|&term| !store.predicate_sets(End::Subject).of(term).is_empty());
    loop {
        control.check().map_err(io::Error::other)?;
        let wave: Vec<_> = subjects.by_ref().take(SUBJECTS_AT_ONCE * 4 * rayon::current_num_threads()).collect();
        if wave.is_empty() {
            return Ok(());
        }
        let texts: Result<Vec<_>, _> =
            wave.par_chunks(SUBJECTS_AT_ONCE).map(|run| text_of(store, run, describe)).collect();
        texts.map_err(io::Error::other)?.iter().try_for_each(|text| out.write_all(text))?;
    }
}

fn text_of(store: &Store, subjects: &[TermId], describe: Describe) -> Result<Vec<u8>, Error> {
    let (mut text, mut triples) = (Vec::new(), Vec::new());
    for &subject in subjects {
        triples.clear();
        for predicate in store.predicates_at(End::Subject, subject) {
            for csr in predicate.matrices().map(|matrix| matrix.by(End::Subject)) {
                triples.extend(csr.entries(subject).map(|at| [csr.graph(at), predicate.id(), csr.columns()[at]]));
            }
        }
        triples.sort_unstable();
        for triples in triples.chunk_by(|a, b| a[0] == b[0]) {
            let description = Description { dictionary: store.dictionary(), graph: triples[0][0], subject, triples };
            describe(&description, &mut text)?;
        }
    }
    Ok(text)
}

fn lines(turtle: &TurtleWriter, description: &Description<'_>, out: &mut Vec<u8>) -> Result<(), Error> {
    let quads =
        description.triples.iter().map(|&[graph, predicate, object]| [description.subject, predicate, object, graph]);
    turtle.lines(quads, &mut String::new(), out);
    Ok(())
}

fn statement(turtle: &TurtleWriter, description: &Description<'_>, out: &mut Vec<u8>) -> Result<(), Error> {
    let (&Description { graph, subject, triples, .. }, scratch) = (description, &mut String::new());
    out.push(b'\n');
    if graph.is_bound() {
        turtle.term(graph, description.term(graph, scratch)?, true, out);
        push(out, [" {\n"]);
    }
    let triples = triples.iter().map(|&[_, predicate, object]| [subject, predicate, object]);
    turtle.statements(triples, scratch, out)?;
    push(out, [if graph.is_bound() { "}\n" } else { "" }]);
    Ok(())
}

fn unwritable(what: String) -> Error {
    Error::new(ErrorKind::Unsupported, format!("this syntax cannot hold {what}: export to .nt or .nq"))
}
