//! Sorts the attributes of an element by what they mean in RDF/XML.

use oxrdf::NamedNode;

use super::elements::{Element, Name};
use crate::base::Error;
use crate::io::read::document::broken;

pub const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
/// The names of the syntax itself, which are neither classes nor properties.
const RESERVED: &[&str] =
    &["RDF", "Description", "li", "ID", "about", "nodeID", "resource", "datatype", "parseType", "bagID"];
const WITHDRAWN: &[&str] = &["aboutEach", "aboutEachPrefix"];
/// These may lack their prefix, as they did in 1999.
const UNQUALIFIED: &[&str] = &["ID", "about", "resource", "parseType", "type"];

#[derive(Default)]
pub struct RdfAttributes<'t> {
    pub id: Option<&'t str>,
    pub about: Option<&'t str>,
    pub node_id: Option<&'t str>,
    pub resource: Option<&'t str>,
    pub datatype: Option<&'t str>,
    pub parse_type: Option<&'t str>,
    pub bag_id: Option<&'t str>,
    pub properties: Vec<(NamedNode, &'t str)>,
}

impl<'t> RdfAttributes<'t> {
    pub fn of(element: &'t Element) -> Result<Self, Error> {
        let mut found = Self::default();
        for (name, value) in &element.attributes {
            let is_of_xml = name.written.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("xml"));
            if is_of_xml {
                continue;
            }
            let is_unqualified = name.prefix.is_empty() && UNQUALIFIED.contains(&name.local);
            let name = if is_unqualified { Name { namespace: Some(RDF), ..*name } } else { *name };
            let slot = match name.in_rdf() {
                Some("ID") => &mut found.id,
                Some("about") => &mut found.about,
                Some("nodeID") => &mut found.node_id,
                Some("resource") => &mut found.resource,
                Some("datatype") => &mut found.datatype,
                Some("parseType") => &mut found.parse_type,
                Some("bagID") => &mut found.bag_id,
                _ => {
                    found.properties.push((name.iri("an attribute")?, value));
                    continue;
                }
            };
            if slot.replace(value).is_some() {
                return Err(broken(format!("this tag has rdf:{} twice", name.local)));
            }
        }
        Ok(found)
    }
}

impl<'t> Name<'t> {
    /// The local name, if this is of the RDF namespace.
    pub fn in_rdf(self) -> Option<&'t str> {
        (self.namespace == Some(RDF)).then_some(self.local)
    }

    /// The IRI of a class or a property, which here stands as `role`.
    pub fn iri(self, role: &str) -> Result<NamedNode, Error> {
        let Self { written, prefix, local, .. } = self;
        match self.namespace {
            None => Err(broken(format!("the prefix `{prefix}:` is not declared"))),
            Some("") => Err(broken(format!("`{written}` is in no namespace, which {role} of RDF/XML must be"))),
            Some(RDF) if RESERVED.contains(&local) || WITHDRAWN.contains(&local) => {
                Err(broken(format!("`{written}` cannot be {role}")))
            }
            Some(namespace) => Ok(NamedNode::new_unchecked([namespace, local].concat())),
        }
    }
}
