//! Writes RDF/XML, and refuses the predicates and characters that it cannot hold.

use hashbrown::HashMap;

use super::{Description, Writer, absolute_term, push_escaped, unwritable};
use crate::base::Error;
use crate::io::read::text::{is_name_char, is_name_start};
use crate::model::{Prefixes, TermRef};
use crate::store::TermId;

pub const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";

/// The names of the RDF namespace that the syntax itself uses.
const RESERVED: &str = "RDF Description ID about parseType resource nodeID datatype li bagID aboutEach aboutEachPrefix";

pub struct RdfXml<'a> {
    /// The name of each namespace that the root declares.
    names: HashMap<&'a str, &'a str>,
}

impl<'a> RdfXml<'a> {
    pub fn new(prefixes: &'a Prefixes) -> Self {
        let is_free = |name: &str| !name.is_empty() && name != "rdf" && !name.to_lowercase().starts_with("xml");
        let usable = prefixes.iter().filter(|(name, iri)| is_free(name) && !iri.starts_with("http://www.w3.org/XML/"));
        Self { names: usable.map(|(name, iri)| (iri.as_str(), name.as_str())).chain([(RDF, "rdf")]).collect() }
    }

    /// The name of a predicate's element, and the attribute that declares its namespace unless the root does.
    fn element(&self, predicate: &str) -> Result<(String, String), Error> {
        let stem = predicate.trim_end_matches(|c| c == '.' || is_name_char(c));
        let local = predicate[stem.len()..].trim_start_matches(|c| !is_name_start(c));
        let namespace = &predicate[..predicate.len() - local.len()];
        if local.is_empty() || (namespace == RDF && RESERVED.split(' ').any(|name| name == local)) {
            return Err(unwritable(format!("the predicate <{predicate}>")));
        }
        let mut declaration = String::new();
        let Some(name) = self.names.get(namespace) else {
            push_attribute(&mut declaration, "xmlns", namespace)?;
            return Ok((local.into(), declaration));
        };
        Ok((format!("{name}:{local}"), declaration))
    }
}

fn push_text(out: &mut String, text: &str, in_attribute: bool) -> Result<(), Error> {
    let is_forbidden = |c: &char| matches!(c, '\0'..' ' | '\u{FFFE}' | '\u{FFFF}') && !matches!(c, '\t' | '\n' | '\r');
    if let Some(forbidden) = text.chars().find(is_forbidden) {
        return Err(unwritable(format!("the character U+{:04X}", u32::from(forbidden))));
    }
    push_escaped(out, text, |byte| match byte {
        b'&' => Some("&amp;"),
        b'<' => Some("&lt;"),
        b'>' => Some("&gt;"),
        b'\r' => Some("&#13;"),
        b'"' if in_attribute => Some("&quot;"),
        b'\n' if in_attribute => Some("&#10;"),
        b'\t' if in_attribute => Some("&#9;"),
        _ => None,
    });
    Ok(())
}

fn push_attribute(out: &mut String, name: &str, value: &str) -> Result<(), Error> {
    out.extend([" ", name, "=\""]);
    push_text(out, value, true)?;
    out.push('"');
    Ok(())
}

/// The attribute that names a node, or that gives a literal's language or datatype.
fn push_term_attribute(out: &mut String, id: TermId, term: TermRef<'_>, for_iri: &str) -> Result<(), Error> {
    match term {
        TermRef::Iri(iri) => push_attribute(out, for_iri, iri),
        TermRef::Blank(_) => push_attribute(out, "rdf:nodeID", &format!("b{}", id.0)),
        TermRef::LangString { language, .. } => push_attribute(out, "xml:lang", language),
        TermRef::Typed { datatype, .. } => push_attribute(out, "rdf:datatype", datatype),
        TermRef::String(_) => Ok(()),
    }
}

impl Writer for RdfXml<'_> {
    fn header(&self) -> String {
        let declare = |(iri, name): (&&str, &&str)| format!("\n    xmlns:{name}=\"{}\"", iri.replace('&', "&amp;"));
        let mut declarations: Vec<_> = self.names.iter().map(declare).collect();
        declarations.sort();
        format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<rdf:RDF{}>\n", declarations.concat())
    }

    fn describe(&self, description: &Description<'_>, out: &mut String) -> Result<(), Error> {
        let (&Description { dictionary, subject, .. }, scratch) = (description, &mut String::new());
        out.push_str("  <rdf:Description");
        push_term_attribute(out, subject, absolute_term(dictionary, subject, scratch)?, "rdf:about")?;
        out.push_str(">\n");
        for (predicate, objects) in description.properties() {
            let (element, declaration) = self.element(absolute_term(dictionary, predicate, scratch)?.value())?;
            for object in objects {
                let term = absolute_term(dictionary, object, scratch)?;
                out.extend(["    <", &element, &declaration]);
                push_term_attribute(out, object, term, "rdf:resource")?;
                if term.datatype().is_some() {
                    out.push('>');
                    push_text(out, term.value(), false)?;
                    out.extend(["</", &element, ">\n"]);
                } else {
                    out.push_str("/>\n");
                }
            }
        }
        out.push_str("  </rdf:Description>\n");
        Ok(())
    }

    fn footer(&self) -> &'static str {
        "</rdf:RDF>\n"
    }
}
