//! Writes JSON-LD in its expanded form, which needs no context.

use super::Description;
use crate::base::Error;
use crate::io::write::escape::{self, push};
use crate::model::TermRef;
use crate::store::TermId;

pub const HEADER: &str = "{\"@graph\": [\n";
/// The empty node says nothing, and lets every description end in a comma.
pub const FOOTER: &str = "{}]}\n";

pub fn describe(description: &Description<'_>, out: &mut Vec<u8>) -> Result<(), Error> {
    let mut scratch = String::new();
    // Opens the object that stands for a term.
    let mut open = |out: &mut Vec<u8>, id: TermId| {
        let term = description.term(id, &mut scratch)?;
        match term {
            TermRef::Blank(_) => quoted(out, "{\"@id\": ", &format!("_:b{}", id.0)),
            TermRef::Iri(iri) => quoted(out, "{\"@id\": ", iri),
            _ => quoted(out, "{\"@value\": ", term.value()),
        }
        match term {
            TermRef::LangString { language, .. } => quoted(out, ", \"@language\": ", language),
            TermRef::Typed { datatype, .. } => quoted(out, ", \"@type\": ", datatype),
            _ => {}
        }
        Ok::<_, Error>(())
    };
    if description.graph.is_bound() {
        open(out, description.graph)?;
        push(out, [", \"@graph\": ["]);
    }
    open(out, description.subject)?;
    for (predicate, objects) in description.properties() {
        quoted(out, ",\n  ", description.term(predicate, &mut String::new())?.value());
        for (nth, object) in objects.enumerate() {
            push(out, [if nth == 0 { ": [" } else { ", " }]);
            open(out, object)?;
            out.push(b'}');
        }
        out.push(b']');
    }
    push(out, [if description.graph.is_bound() { "}]},\n" } else { "},\n" }]);
    Ok(())
}

fn quoted(out: &mut Vec<u8>, before: &str, text: &str) {
    push(out, [before, "\""]);
    escape::portable(text, out);
    out.push(b'"');
}
