//! Writes RDF/XML, and refuses the predicates and characters that it cannot hold.

use hashbrown::HashMap;

use super::{Description, unwritable};
use crate::base::Error;
use crate::io::write::escape::{self, push};
use crate::model::{Prefixes, TermRef};
use crate::sparql::characters::{is_name_char, is_name_start};
use crate::store::TermId;

pub const FOOTER: &str = "</rdf:RDF>\n";
const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
/// XML forbids declaring this namespace.
const XMLNS: &str = "http://www.w3.org/2000/xmlns/";

/// The names of the RDF namespace that the syntax itself uses.
const RESERVED: &str = "RDF Description ID about parseType resource nodeID datatype li bagID aboutEach aboutEachPrefix";

pub struct RdfXml<'a> {
    /// The name of each namespace that the root declares.
    names: HashMap<&'a str, &'a str>,
}

impl<'a> RdfXml<'a> {
    pub fn new(prefixes: &'a Prefixes) -> Self {
        let is_free = |name: &str| !name.is_empty() && name != "rdf" && !name.to_lowercase().starts_with("xml");
        let is_reserved = |iri: &str| iri == XMLNS || iri.starts_with("http://www.w3.org/XML/");
        let usable = prefixes.iter().filter(|(name, iri)| is_free(name) && !is_reserved(iri));
        Self { names: usable.map(|(name, iri)| (iri.as_str(), name.as_str())).chain([(RDF, "rdf")]).collect() }
    }

    pub fn header(&self) -> String {
        let declare = |(iri, name): (&&str, &&str)| format!("\n    xmlns:{name}=\"{}\"", iri.replace('&', "&amp;"));
        let mut declarations: Vec<_> = self.names.iter().map(declare).collect();
        declarations.sort();
        format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<rdf:RDF{}>\n", declarations.concat())
    }

    pub fn describe(&self, description: &Description<'_>, out: &mut Vec<u8>) -> Result<(), Error> {
        let (&Description { subject, .. }, scratch) = (description, &mut String::new());
        push(out, ["  <rdf:Description"]);
        push_term_attribute(out, subject, description.term(subject, scratch)?, "rdf:about")?;
        push(out, [">\n"]);
        for (predicate, objects) in description.properties() {
            let (element, declaration) = self.element(description.term(predicate, scratch)?.value())?;
            for object in objects {
                let term = description.term(object, scratch)?;
                push(out, ["    <", &element]);
                out.extend(&declaration);
                push_term_attribute(out, object, term, "rdf:resource")?;
                if term.datatype().is_some() {
                    out.push(b'>');
                    push_text(out, term.value(), false)?;
                    push(out, ["</", &element, ">\n"]);
                } else {
                    push(out, ["/>\n"]);
                }
            }
        }
        push(out, ["  </rdf:Description>\n"]);
        Ok(())
    }

    /// The name of a predicate's element, and the attribute that declares its namespace unless the root does.
    fn element(&self, predicate: &str) -> Result<(String, Vec<u8>), Error> {
        let stem = predicate.trim_end_matches(|c| c == '.' || is_name_char(c));
        let local = predicate[stem.len()..].trim_start_matches(|c| c != '_' && !is_name_start(c));
        let namespace = &predicate[..predicate.len() - local.len()];
        if local.is_empty() || namespace == XMLNS || (namespace == RDF && RESERVED.split(' ').any(|name| name == local))
        {
            return Err(unwritable(format!("the predicate <{predicate}>")));
        }
        let mut declaration = Vec::new();
        let Some(name) = self.names.get(namespace) else {
            push_attribute(&mut declaration, "xmlns", namespace)?;
            return Ok((local.into(), declaration));
        };
        Ok((format!("{name}:{local}"), declaration))
    }
}

fn push_text(out: &mut Vec<u8>, text: &str, in_attribute: bool) -> Result<(), Error> {
    escape::check_xml(text).map_err(|forbidden| unwritable(format!("the character U+{:04X}", u32::from(forbidden))))?;
    let special =
        |byte| matches!(byte, b'&' | b'<' | b'>' | b'\r') | (in_attribute & matches!(byte, b'"' | b'\n' | b'\t'));
    escape::escaped(text, out, special, escape::xml_reference);
    Ok(())
}

fn push_attribute(out: &mut Vec<u8>, name: &str, value: &str) -> Result<(), Error> {
    push(out, [" ", name, "=\""]);
    push_text(out, value, true)?;
    out.push(b'"');
    Ok(())
}

/// The attribute that names a node, or that gives a literal's language or datatype.
fn push_term_attribute(out: &mut Vec<u8>, id: TermId, term: TermRef<'_>, for_iri: &str) -> Result<(), Error> {
    match term {
        TermRef::Iri(iri) => push_attribute(out, for_iri, iri),
        TermRef::Blank(_) => push_attribute(out, "rdf:nodeID", &format!("b{}", id.0)),
        TermRef::LangString { language, .. } => push_attribute(out, "xml:lang", language),
        TermRef::Typed { datatype, .. } => push_attribute(out, "rdf:datatype", datatype),
        TermRef::String(_) => Ok(()),
    }
}
