//! Writes a store in the syntax and compression that a file's name says, so that loading it gives the same data.

mod json;
mod turtle;
mod xml;

use std::io::{self, Write};
use std::path::Path;

use rayon::prelude::*;

use crate::base::{Control, Error, ErrorKind};
use crate::io::read::stream::{self, Content, Opened, Watch};
use crate::io::read::syntax::{Compression, named_by};
use crate::io::read::text::{self, Context, Rules};
use crate::io::read::{LoadProgress, Syntax, iri, source};
use crate::io::write::replace::replace;
use crate::model::{Prefixes, TermRef};
use crate::store::build::{Batch, TermHasher};
use crate::store::{Dictionary, End, Store, TermId};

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
}

/// How a syntax writes. A blank node is labelled by its id, which every syntax can spell.
trait Writer: Sync {
    fn header(&self) -> String;

    fn describe(&self, description: &Description<'_>, out: &mut String) -> Result<(), Error>;

    fn footer(&self) -> &'static str {
        ""
    }
}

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
    let writer: Box<dyn Writer> = match syntax {
        Syntax::NTriples | Syntax::NQuads => Box::new(turtle::Lines),
        Syntax::Turtle | Syntax::TriG => Box::new(turtle::Turtle::new(prefixes)),
        Syntax::RdfXml => Box::new(xml::RdfXml::new(prefixes)),
        Syntax::JsonLd => Box::new(json::JsonLd),
    };
    let holds_the_syntax = || content_of(path) == Some(syntax.into());
    replace(path, &syntax.to_string(), holds_the_syntax, |out| {
        let contents = |out: &mut dyn Write| write(store, &*writer, out, control);
        store.verified(|| compressed(compression, out, contents).map_err(|error| Error::of_io(&error)))
    })?;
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

fn write(store: &Store, writer: &dyn Writer, out: &mut dyn Write, control: &Control) -> io::Result<()> {
    out.write_all(writer.header().as_bytes())?;
    let terms = (1..store.dictionary().end().0).map(TermId);
    let mut subjects = terms.filter(|&term| !store.predicate_sets(End::Subject).of(term).is_empty());
    loop {
        control.check().map_err(io::Error::other)?;
        let wave: Vec<_> = subjects.by_ref().take(SUBJECTS_AT_ONCE * 4 * rayon::current_num_threads()).collect();
        if wave.is_empty() {
            return out.write_all(writer.footer().as_bytes());
        }
        let texts: Result<Vec<_>, _> =
            wave.par_chunks(SUBJECTS_AT_ONCE).map(|run| text_of(store, run, writer)).collect();
        texts.map_err(io::Error::other)?.iter().try_for_each(|text| out.write_all(text.as_bytes()))?;
    }
}

fn text_of(store: &Store, subjects: &[TermId], writer: &dyn Writer) -> Result<String, Error> {
    let (mut text, mut triples) = (String::new(), Vec::new());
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
            writer.describe(&description, &mut text)?;
        }
    }
    Ok(text)
}

/// The term of an id, for a syntax that would resolve a relative IRI and so change it.
fn absolute_term<'a>(dictionary: &Dictionary, id: TermId, scratch: &'a mut String) -> Result<TermRef<'a>, Error> {
    match dictionary.get(id, scratch) {
        TermRef::Iri(iri) | TermRef::Typed { datatype: iri, .. } if !iri::is_absolute(iri) => {
            Err(unwritable(format!("the relative IRI <{iri}>")))
        }
        term => Ok(term),
    }
}

fn unwritable(what: String) -> Error {
    Error::new(ErrorKind::Unsupported, format!("this syntax cannot hold {what}: export to .nt or .nq"))
}

/// Appends text, with what `escape` gives in place of each ASCII byte that it has an escape for.
#[inline]
fn push_escaped<E: AsRef<str>>(out: &mut String, text: &str, escape: impl Fn(u8) -> Option<E>) {
    let mut start = 0;
    for (at, byte) in text.bytes().enumerate() {
        if let Some(escaped) = escape(byte) {
            out.extend([&text[start..at], escaped.as_ref()]);
            start = at + 1;
        }
    }
    out.push_str(&text[start..]);
}

/// Appends a string in quotes, as Turtle and JSON both read it.
fn push_quoted(out: &mut String, text: &str) {
    out.push('"');
    push_escaped(out, text, |byte| match byte {
        b'"' | b'\\' => Some(format!("\\{}", char::from(byte))),
        b'\n' => Some("\\n".into()),
        b'\r' => Some("\\r".into()),
        b'\t' => Some("\\t".into()),
        ..b' ' | 0x7F => Some(format!("\\u{byte:04X}")),
        _ => None,
    });
    out.push('"');
}

/// What a file holds, if its beginning is RDF.
fn content_of(path: &Path) -> Option<Content> {
    let watch = Watch::new(Control::default(), LoadProgress::default());
    let input = source::expand(vec![path.into()]).ok()?.pop()?;
    let Opened::Rdf(content, mut stream) = stream::open(input, None, None, &watch).ok()? else { return None };
    let mut head = vec![0; 64 << 10];
    let len = stream::fill(&mut stream, &mut head).ok()?;
    let has = |text: &str| memchr::memmem::find(&head, text.as_bytes()).is_some();
    let is_rdf = match content {
        Content::Xml => has(xml::RDF) && !has("ontologyIRI"),
        Content::Json => has("\"@context\"") || has("\"@graph\"") || has("\"@id\""),
        Content::Text => {
            let (rules, mut batch) = (Rules::default(), Batch::new(TermHasher::default()));
            let parsed = text::parse(&head[..len], len < head.len(), &rules, Context::at_start(&rules), &mut batch);
            parsed.failure.is_none() || !batch.is_empty()
        }
    };
    is_rdf.then_some(content)
}
