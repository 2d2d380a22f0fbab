//! JSON-LD. A context may come last in its object, so the whole document is held in memory.

use std::io::Read;

use oxjsonld::{JsonLdErrorCode, JsonLdParser, JsonLdSyntaxError};

use super::Sink;
use crate::control::Reservation;
use crate::load::iri;
use crate::load::position::Position;
use crate::load::stream::{Stream, Watch};
use crate::{Error, ErrorKind, Place};

const MAX_NESTING: usize = 256;
/// The parser recurses with large frames. Pages of the stack that it does not reach cost nothing.
const STACK_BYTES: usize = 256 << 20;
/// The memory for each byte of a document: its text, and the events that the parser keeps.
const MEMORY_PER_BYTE: usize = 8;

pub fn parse_json(mut stream: Stream, sink: &mut Sink, watch: &Watch) -> Result<(), Error> {
    let (mut text, memory) = (Vec::new(), Reservation::new(&watch.control, "loading JSON-LD"));
    while let len @ 1.. = stream.by_ref().take(1 << 20).read_to_end(&mut text).map_err(|error| Error::of_io(&error))? {
        memory.grow(len * MEMORY_PER_BYTE)?;
    }
    let name = &sink.rules.name;
    if let Some(at) = too_deep(&text) {
        let message = format!("brackets are nested deeper than the limit of {MAX_NESTING}");
        return Err(Error::new(ErrorKind::Limit, message).at(Position::default().place(name, &text, at)));
    }
    // Unless it is lenient, the parser drops irregular terms in silence. The sink keeps or refuses them.
    let mut parser = JsonLdParser::new().lenient();
    if let Some(base) = &sink.rules.base {
        parser = parser.with_base_iri(base.as_str()).expect("the base is an IRI");
    }
    stacker::grow(STACK_BYTES, || {
        let mut quads = parser.for_slice(&text).with_load_document_callback(|url, _| Err(url.to_owned().into()));
        let mut is_empty = true;
        while let Some(quad) = quads.next() {
            let quad = quad.map_err(|error| explain(&error, name, &text))?;
            if std::mem::take(&mut is_empty) {
                // The terms of a context are mostly properties, and only some are namespaces.
                sink.prefixes(quads.prefixes().filter(|(_, iri)| iri.ends_with(['/', '#', '_', ':'])));
            }
            // A key that expands to no IRI is no property.
            if iri::is_absolute(quad.predicate.as_str()) {
                sink.quad(quad.as_ref(), &|| Place { file: Some(name.clone()), ..Place::default() })?;
            }
        }
        if is_empty && text.contains(&b'"') && memchr::memmem::find(&text, b"\"@").is_none() {
            return Err(Error::new(
                ErrorKind::Syntax,
                "this is JSON, but not JSON-LD: it has no @context and no triple",
            ));
        }
        Ok(())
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
