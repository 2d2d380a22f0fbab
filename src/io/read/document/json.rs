//! JSON-LD. A context may come last in its object, so the whole document is held in memory.

use std::io::Read;

use oxilangtag::LanguageTag;
use oxjsonld::{JsonLdErrorCode, JsonLdParser, JsonLdSyntaxError};
use oxrdf::Quad;

use super::QuadSink;
use crate::base::{Error, ErrorKind, Place, Reservation};
use crate::io::read::iri;
use crate::io::read::position::Position;
use crate::io::read::stream::{Monitor, Stream};
use crate::io::read::warnings::Irregular;
use crate::model::TermRef;
use crate::sparql::has_scheme;

const MAX_NESTING: usize = 256;
/// The parser recurses with large frames. Pages of the stack that it does not reach cost nothing.
const STACK_BYTES: usize = 256 << 20;
/// The memory for each byte of a document: its text, the events that the parser keeps, and the quads.
const MEMORY_PER_BYTE: usize = 12;

pub(super) fn parse_json(mut stream: Stream, sink: &mut QuadSink, monitor: &Monitor) -> Result<(), Error> {
    let (mut text, memory) = (Vec::new(), Reservation::new(&monitor.control, "loading JSON-LD"));
    while let len @ 1.. = stream.by_ref().take(1 << 20).read_to_end(&mut text).map_err(|error| Error::of_io(&error))? {
        memory.grow(len * MEMORY_PER_BYTE)?;
    }
    let name = &sink.options.name;
    if let Some(at) = too_deep(&text) {
        let message = format!("brackets are nested deeper than the limit of {MAX_NESTING}");
        return Err(Error::new(ErrorKind::Limit, message).at(Position::default().place(name, &text, at)));
    }
    let place = || Place { file: Some(name.clone()), ..Place::default() };
    // The lenient parser keeps irregular terms, for the sink to judge. But it also keeps what stands under a key that
    // expands to no IRI, which JSON-LD says to ignore, so a document with such a key needs the other.
    let mut quads = parse(JsonLdParser::new().lenient(), &text, sink, monitor)?;
    let is_mapped = |quad: &Quad| has_scheme(quad.predicate.as_str());
    if !quads.iter().all(is_mapped) {
        for _ in quads.iter().filter(|quad| is_mapped(quad) && has_invalid_term(quad)) {
            if sink.options.strict {
                return Err(Irregular::IgnoredTriple.refusal());
            }
            sink.warnings.irregular(Irregular::IgnoredTriple, place);
        }
        drop(quads);
        quads = parse(JsonLdParser::new(), &text, sink, monitor)?;
    }
    if quads.is_empty() && text.contains(&b'"') && memchr::memmem::find(&text, b"\"@").is_none() {
        return Err(Error::new(ErrorKind::Syntax, "this is JSON, but not JSON-LD: it has no @context and no triple"));
    }
    quads.into_iter().try_for_each(|quad| sink.quad(quad.as_ref(), &place))
}

/// The quads of a document. Its prefixes go to the sink.
fn parse(mut parser: JsonLdParser, text: &[u8], sink: &mut QuadSink, monitor: &Monitor) -> Result<Vec<Quad>, Error> {
    if let Some(base) = &sink.options.base {
        parser = parser.with_base_iri(base.as_str()).expect("the base is an IRI");
    }
    stacker::grow(STACK_BYTES, || {
        let mut parser = parser.for_slice(text).with_load_document_callback(|url, _| Err(url.to_owned().into()));
        let mut quads = Vec::new();
        while let Some(quad) = parser.next() {
            monitor.control.check()?;
            if quads.is_empty() {
                // The terms of a context are mostly properties, and only some are namespaces.
                sink.prefixes(parser.prefixes().filter(|(_, iri)| iri.ends_with(['/', '#', '_', ':'])));
            }
            quads.push(quad.map_err(|error| explain(&error, &sink.options.name, text))?);
        }
        Ok(quads)
    })
}

fn has_invalid_term(quad: &Quad) -> bool {
    let terms = [quad.subject.as_ref().into(), quad.predicate.as_ref().into(), quad.object.as_ref()];
    terms.into_iter().any(|term: oxrdf::TermRef| match term.into() {
        TermRef::Iri(iri) => iri::irregularity(iri).is_some(),
        TermRef::LangString { language, .. } => LanguageTag::parse(language).is_err(),
        _ => false,
    })
}

fn explain(error: &JsonLdSyntaxError, name: &str, text: &[u8]) -> Error {
    let message = error.to_string();
    if matches!(error.code(), Some(JsonLdErrorCode::LoadingRemoteContextFailed)) {
        let url = message.rsplit(' ').next().unwrap_or_default();
        let message =
            format!("remote JSON-LD contexts are not fetched: put the content of {url} in the file's @context");
        return Error::new(ErrorKind::Unsupported, message);
    }
    let Some(location) = error.location() else { return Error::new(ErrorKind::Syntax, message) };
    // The place is told our way, so the parser's own account of it goes.
    let cause = message.split_once(": ").map_or(&*message, |(_, cause)| cause);
    let hint = if location.end.offset as usize >= text.len() { " (the file may be cut off)" } else { "" };
    let place = Position::default().place(name, text, location.start.offset as usize);
    Error::new(ErrorKind::Syntax, format!("{cause}{hint}")).at(place)
}

/// Where the brackets outside strings first nest too deep.
fn too_deep(text: &[u8]) -> Option<usize> {
    let (mut depth, mut in_string, mut escaped) = (0usize, false, false);
    text.iter().position(|&byte| {
        match byte {
            _ if escaped => escaped = false,
            b'\\' => escaped = true,
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string => depth += 1,
            b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
        depth > MAX_NESTING
    })
}
