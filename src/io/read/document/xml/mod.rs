//! RDF/XML, as a stream. `tokens` cuts the text, `elements` gives it XML's meaning with the `doctype`, and `grammar`
//! makes triples of that.

mod attributes;
mod doctype;
mod elements;
mod grammar;
mod literal;
mod tokens;

use super::QuadSink;
use crate::base::Error;
use crate::io::read::stream::{Monitor, Stream};

pub(super) fn parse(stream: Stream, sink: &mut QuadSink, monitor: &Monitor) -> Result<(), Error> {
    let mut tokens = tokens::Tokens::new(stream, &sink.options.name, monitor);
    let mut reader = elements::Reader::new(grammar::Grammar::new(sink, monitor), monitor);
    while let Some(token) = tokens.next()? {
        let place = || tokens.place(token.clone());
        reader.read(tokens.text(token.clone())?, &place).map_err(|error| error.at(place()))?;
    }
    if !reader.is_complete() {
        return Err(tokens.cut_off());
    }
    reader.grammar.finish()
}

fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\n' | '\r')
}
