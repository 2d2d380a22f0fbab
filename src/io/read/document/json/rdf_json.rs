//! RDF/JSON: `{"subject": {"predicate": [{"type": "literal", "value": "x", "lang": "en"}]}}`.

use oxrdf::{BlankNode, GraphNameRef, Literal, NamedNode, QuadRef, Term};

use super::node;
use super::tree::{Json, Source};
use crate::base::Error;
use crate::io::read::document::{QuadSink, broken, resolve};
use crate::model::RDF_LANG_STRING;
use crate::sparql::has_scheme;

/// One object of that shape is enough, so that a fault in another is reported. Without a context, JSON-LD would ignore
/// its keys.
pub fn is_rdf_json(root: &Json) -> bool {
    let is_plain = |json: &Json| !json.entries().any(|(key, _)| key.starts_with('@'));
    let is_object = |json: &Json| is_plain(json) && (json.get("type").is_some() || json.get("value").is_some());
    let is_property = |(key, objects): (&str, &Json)| has_scheme(key) && objects.items().iter().any(is_object);
    is_plain(root)
        && root.entries().any(|(_, properties)| is_plain(properties) && properties.entries().any(is_property))
}

pub fn read(root: &Json, source: Source, sink: &mut QuadSink) -> Result<(), Error> {
    let base = sink.options.base.as_ref();
    let iri = |reference: &str| NamedNode::new_unchecked(resolve(base, reference));
    for (key, properties) in root.entries() {
        if !properties.is_object() {
            return Err(broken(format!("in RDF/JSON, the subject {key} needs an object")).at(source.place(key)));
        }
        let subject = if key.starts_with("_:") { node(key.into()) } else { iri(key).into() };
        for (key, objects) in properties.entries() {
            let (predicate, place) = (iri(key), || source.place(key));
            for object in objects.items() {
                source.control.check()?;
                let explain = |fault| broken(format!("in RDF/JSON, a value of {key} {fault}")).at(place());
                let object = term(object, iri).map_err(explain)?;
                sink.quad(QuadRef::new(&subject, &predicate, &object, GraphNameRef::DefaultGraph), &place)?;
            }
        }
    }
    Ok(())
}

fn term(object: &Json, iri: impl Fn(&str) -> NamedNode) -> Result<Term, String> {
    let [mut kind, mut value, mut language, mut datatype] = [None; 4];
    for (key, json) in object.entries() {
        let slot = match key {
            "type" => &mut kind,
            "value" => &mut value,
            "lang" => &mut language,
            "datatype" => &mut datatype,
            _ => return Err(format!("has the unknown key \"{key}\"")),
        };
        let text = match json {
            Json::String(text) => &**text,
            // Virtuoso writes the numbers of typed literals bare.
            Json::Number(digits) if key == "value" && object.get("datatype").is_some() => digits,
            _ => return Err(format!("has a \"{key}\" that is no string")),
        };
        if slot.replace(text).is_some() {
            return Err(format!("has \"{key}\" twice"));
        }
    }
    let (kind, value) = kind.zip(value).ok_or("needs a \"type\" and a \"value\"")?;
    Ok(match (kind, language, datatype) {
        ("uri", None, None) => iri(value).into(),
        ("bnode", None, None) => BlankNode::new_unchecked(value.strip_prefix("_:").unwrap_or(value)).into(),
        ("literal", None, None) => Literal::new_simple_literal(value).into(),
        ("literal", None, Some(datatype)) => Literal::new_typed_literal(value, iri(datatype)).into(),
        ("literal", Some(language), None | Some(RDF_LANG_STRING)) => {
            Literal::new_language_tagged_literal_unchecked(value, language).into()
        }
        ("uri" | "bnode" | "literal", ..) => return Err("has a \"lang\" or a \"datatype\" too many".into()),
        _ => return Err(format!("has the type \"{kind}\", which is not uri, bnode or literal")),
    })
}
