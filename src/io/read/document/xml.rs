//! RDF/XML, read through the [`XmlGuard`].

use std::cell::RefCell;

use oxrdf::vocab::rdf;
use oxrdf::{GraphNameRef, Literal, Term};
use oxrdfxml::{RdfXmlParseError, RdfXmlParser};

use super::xml_guard::XmlGuard;
use super::{QuadSink, xml_literal};
use crate::base::{Error, ErrorKind};
use crate::io::read::stream::{Monitor, ReadWith, Stream};

pub(super) fn parse_xml(mut stream: Stream, sink: &mut QuadSink, monitor: &Monitor) -> Result<(), Error> {
    let mut parser = if sink.options.strict { RdfXmlParser::new() } else { RdfXmlParser::new().lenient() };
    if let Some(base) = &sink.options.base {
        parser = parser.with_base_iri(base.as_str()).expect("the base is an IRI");
    }
    // The guard is asked for places while the parser reads from it.
    let guard = RefCell::new(XmlGuard::new(sink.options));
    let reader = ReadWith(|buffer: &mut [u8]| guard.borrow_mut().read(&mut stream, monitor, buffer));
    let (mut triples, mut is_first) = (parser.for_reader(reader), true);
    while let Some(triple) = triples.next() {
        let place = || guard.borrow().place(triples.buffer_position());
        let mut triple = triple.map_err(|error| match error {
            RdfXmlParseError::Io(error) => guard.borrow().failure.clone().unwrap_or_else(|| Error::of_io(&error)),
            RdfXmlParseError::Syntax(error) => Error::new(ErrorKind::Syntax, error.to_string()).at(place()),
        })?;
        if std::mem::take(&mut is_first) {
            sink.prefixes(triples.prefixes().filter(|(_, iri)| *iri != xml_literal::MARK_IRI));
        }
        if let Term::Literal(literal) = &mut triple.object
            && literal.datatype() == rdf::XML_LITERAL
            && let Some(value) = xml_literal::canonical(literal.value())
        {
            *literal = Literal::new_typed_literal(value, rdf::XML_LITERAL);
        }
        sink.quad(triple.as_ref().in_graph(GraphNameRef::DefaultGraph), &place)?;
    }
    Ok(())
}
