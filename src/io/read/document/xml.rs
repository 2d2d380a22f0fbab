//! RDF/XML, read through the [`XmlGuard`].

use std::cell::RefCell;
use std::io::{self, Read};

use oxrdf::vocab::rdf;
use oxrdf::{GraphNameRef, Literal, Term};
use oxrdfxml::{RdfXmlParseError, RdfXmlParser};

use super::xml_guard::XmlGuard;
use super::{Sink, xml_literal};
use crate::base::{Error, ErrorKind};
use crate::io::read::stream::{Stream, Watch};

/// Lets the guard be asked for places while the parser reads from it.
struct Lent<'a, 'g>(&'a RefCell<XmlGuard<'g>>);

impl Read for Lent<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.borrow_mut().read(buffer)
    }
}

pub fn parse_xml(stream: Stream, sink: &mut Sink, watch: &Watch) -> Result<(), Error> {
    let mut parser = if sink.rules.strict { RdfXmlParser::new() } else { RdfXmlParser::new().lenient() };
    if let Some(base) = &sink.rules.base {
        parser = parser.with_base_iri(base.as_str()).expect("the base is an IRI");
    }
    let guard = RefCell::new(XmlGuard::new(stream, sink.rules, watch));
    let (mut triples, mut is_first) = (parser.for_reader(Lent(&guard)), true);
    while let Some(triple) = triples.next() {
        let place = || guard.borrow().place(triples.buffer_position());
        let mut triple = triple.map_err(|error| match error {
            RdfXmlParseError::Io(error) => guard.borrow().failure().unwrap_or_else(|| Error::of_io(&error)),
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
