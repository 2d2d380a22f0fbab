//! Writes JSON-LD in its expanded form, which needs no context.

use super::{Description, Writer, absolute_term, push_quoted};
use crate::base::Error;
use crate::model::TermRef;
use crate::store::TermId;

pub struct JsonLd;

impl Writer for JsonLd {
    fn header(&self) -> String {
        "{\"@graph\": [\n".into()
    }

    fn describe(&self, description: &Description<'_>, out: &mut String) -> Result<(), Error> {
        let mut scratch = String::new();
        // Opens the object that stands for a term.
        let mut open = |out: &mut String, id: TermId| {
            let term = absolute_term(description.dictionary, id, &mut scratch)?;
            out.push_str(if term.datatype().is_some() { "{\"@value\": " } else { "{\"@id\": " });
            match term {
                TermRef::Blank(_) => push_quoted(out, &format!("_:b{}", id.0)),
                _ => push_quoted(out, term.value()),
            }
            match term {
                TermRef::LangString { language, .. } => out.extend([", \"@language\": \"", language, "\""]),
                TermRef::Typed { datatype, .. } => {
                    out.push_str(", \"@type\": ");
                    push_quoted(out, datatype);
                }
                _ => {}
            }
            Ok::<_, Error>(())
        };
        if description.graph.is_bound() {
            open(out, description.graph)?;
            out.push_str(", \"@graph\": [");
        }
        open(out, description.subject)?;
        for (predicate, objects) in description.properties() {
            out.push_str(",\n  ");
            push_quoted(out, absolute_term(description.dictionary, predicate, &mut String::new())?.value());
            for (nth, object) in objects.enumerate() {
                out.push_str(if nth == 0 { ": [" } else { ", " });
                open(out, object)?;
                out.push('}');
            }
            out.push(']');
        }
        out.push_str(if description.graph.is_bound() { "}]},\n" } else { "},\n" });
        Ok(())
    }

    /// The empty node says nothing, and lets every description end in a comma.
    fn footer(&self) -> &'static str {
        "{}]}\n"
    }
}
