//! Writes N-Triples, N-Quads, Turtle and TriG.

use hashbrown::HashMap;

use super::{Description, Writer, absolute_term, push_escaped, push_quoted};
use crate::base::Error;
use crate::model::{Prefixes, TermRef};
use crate::store::TermId;

const RDF_TYPE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";

fn push_iri(out: &mut String, iri: &str) {
    out.push('<');
    push_escaped(out, iri, |byte| {
        matches!(byte, 0..=b' ' | b'<' | b'>' | b'"' | b'{' | b'}' | b'|' | b'^' | b'`' | b'\\')
            .then(|| format!("\\u{byte:04X}"))
    });
    out.push('>');
}

fn push_term(out: &mut String, id: TermId, term: TermRef<'_>, push_iri: impl Fn(&mut String, &str)) {
    match term {
        TermRef::Blank(_) => out.extend(["_:b", itoa::Buffer::new().format(id.0)]),
        TermRef::Iri(iri) => push_iri(out, iri),
        TermRef::String(value) => push_quoted(out, value),
        TermRef::LangString { value, language } => {
            push_quoted(out, value);
            out.extend(["@", language]);
        }
        TermRef::Typed { value, datatype } => {
            push_quoted(out, value);
            out.push_str("^^");
            push_iri(out, datatype);
        }
    }
}

pub struct Lines;

impl Writer for Lines {
    fn header(&self) -> String {
        String::new()
    }

    fn describe(&self, description: &Description<'_>, out: &mut String) -> Result<(), Error> {
        let mut scratch = String::new();
        let mut push = |out: &mut String, id: TermId| {
            push_term(out, id, description.dictionary.get(id, &mut scratch), push_iri);
            out.push(' ');
        };
        let (mut start, mut end) = (String::new(), String::new());
        if description.graph.is_bound() {
            push(&mut end, description.graph);
        }
        push(&mut start, description.subject);
        let subject_len = start.len();
        for (predicate, objects) in description.properties() {
            start.truncate(subject_len);
            push(&mut start, predicate);
            for object in objects {
                out.push_str(&start);
                push(out, object);
                out.extend([&end, ".\n"]);
            }
        }
        Ok(())
    }
}

pub struct Turtle<'a> {
    prefixes: &'a Prefixes,
    names: HashMap<&'a str, &'a str>,
}

impl<'a> Turtle<'a> {
    pub fn new(prefixes: &'a Prefixes) -> Self {
        Self { prefixes, names: prefixes.iter().map(|(name, iri)| (iri.as_str(), name.as_str())).collect() }
    }

    /// As a prefixed name, where that needs no escape.
    fn push_iri(&self, out: &mut String, iri: &str) {
        let namespace = iri.trim_end_matches(|c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-');
        let local = &iri[namespace.len()..];
        match self.names.get(namespace) {
            Some(name) if !local.starts_with('-') => out.extend([name, ":", local]),
            _ => push_iri(out, iri),
        }
    }
}

impl Writer for Turtle<'_> {
    fn header(&self) -> String {
        self.prefixes.iter().map(|(name, iri)| format!("@prefix {name}: <{iri}> .\n")).collect()
    }

    fn describe(&self, description: &Description<'_>, out: &mut String) -> Result<(), Error> {
        let mut scratch = String::new();
        let mut push = |out: &mut String, before: &str, id: TermId, is_predicate: bool| {
            out.push_str(before);
            match absolute_term(description.dictionary, id, &mut scratch)? {
                TermRef::Iri(RDF_TYPE) if is_predicate => out.push('a'),
                term if term.is_bare() => out.push_str(term.value()),
                term => push_term(out, id, term, |out, iri| self.push_iri(out, iri)),
            }
            Ok::<_, Error>(())
        };
        let is_named = description.graph.is_bound();
        if is_named {
            push(out, "\n", description.graph, false)?;
        }
        push(out, if is_named { " {\n" } else { "\n" }, description.subject, false)?;
        for (nth, (predicate, objects)) in description.properties().enumerate() {
            push(out, if nth == 0 { " " } else { " ;\n    " }, predicate, true)?;
            for (nth, object) in objects.enumerate() {
                push(out, if nth == 0 { " " } else { ",\n        " }, object, false)?;
            }
        }
        out.push_str(if is_named { " .\n}\n" } else { " .\n" });
        Ok(())
    }
}
