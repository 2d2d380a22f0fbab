//! JSON-LD and RDF/JSON, which their shape tells apart. A context may come last in its object, so the whole document is
//! held in memory.

mod context;
mod definition;
mod json_ld;
mod literal;
mod object;
mod output;
mod rdf_json;
mod tree;

use std::io::Read;

use oxrdf::{BlankNode, NamedNode, NamedOrBlankNode};

use super::QuadSink;
use crate::base::{Error, Reservation};
use crate::io::read::stream::{Monitor, Stream};

const MAX_NESTING: usize = 256;
/// Enough for that nesting. Pages of the stack that are not reached cost nothing.
const STACK_BYTES: usize = 64 << 20;

pub(super) fn parse(mut stream: Stream, sink: &mut QuadSink, monitor: &Monitor) -> Result<(), Error> {
    let (mut text, memory) = (Vec::new(), Reservation::new(&monitor.control, "loading JSON"));
    while let len @ 1.. = stream.by_ref().take(1 << 20).read_to_end(&mut text).map_err(|error| Error::of_io(&error))? {
        memory.grow(2 * len)?;
    }
    let source = tree::Source { name: &sink.options.name, text: &text, control: &monitor.control, memory: &memory };
    stacker::grow(STACK_BYTES, || {
        let root = source.parse()?;
        if rdf_json::is_rdf_json(&root) {
            rdf_json::read(&root, source, sink)
        } else {
            json_ld::read(&root, source, sink)
        }
    })
}

/// Both syntaxes write a blank node as `_:label` where an IRI could stand.
fn node(id: String) -> NamedOrBlankNode {
    match id.strip_prefix("_:") {
        Some(label) => BlankNode::new_unchecked(label).into(),
        None => NamedNode::new_unchecked(id).into(),
    }
}
