//! Sorts the entries of a JSON-LD object by what their keys expand to, and drops those that expand to nothing.

use std::rc::Rc;

use super::context::{Context, Relative, Scope, check_direction, expect_string, invalid, is_keyword, is_node};
use super::tree::Json;
use crate::base::Error;

pub struct Entry<'j> {
    pub key: &'j str,
    /// A keyword, an IRI or a blank node.
    pub expanded: String,
    pub value: &'j Json<'j>,
    /// Under `@nest`, this may differ from the context of the object.
    pub context: Rc<Context<'j>>,
}

pub struct Object<'j> {
    pub keywords: Vec<Entry<'j>>,
    pub properties: Vec<Entry<'j>>,
    /// The context before the object's types have added theirs. Those types expand in it.
    pub untyped_context: Rc<Context<'j>>,
    /// Whether it has a context, or a key that is ignored.
    pub is_compacted: bool,
}

impl<'j> Object<'j> {
    /// `context` is the one that the object stands in, with that of its property.
    pub fn new(json: &'j Json<'j>, mut context: Rc<Context<'j>>) -> Result<Self, Error> {
        let local = json.get("@context");
        if let Some(local) = local {
            context = context.with(local, Scope::Embedded)?;
        }
        let untyped_context = context.clone();
        for (_, types) in json.entries().filter(|(key, _)| stands_for(&untyped_context, key, "@type")) {
            let mut types: Vec<_> = types.items().iter().filter_map(Json::as_str).collect();
            types.sort_unstable();
            types.dedup();
            for name in types {
                context = context.scoped(untyped_context.term(name), Scope::Type)?;
            }
        }
        let mut object =
            Self { keywords: Vec::new(), properties: Vec::new(), untyped_context, is_compacted: local.is_some() };
        object.add(json, &context).map(|()| object)
    }

    fn add(&mut self, json: &'j Json<'j>, context: &Rc<Context<'j>>) -> Result<(), Error> {
        for (key, value) in json.entries().filter(|(key, _)| *key != "@context") {
            let expanded = context.expand(key, Relative::Vocabulary).filter(|iri| is_node(iri) || is_keyword(iri));
            let Some(expanded) = expanded else {
                self.is_compacted = true;
                continue;
            };
            let entry = Entry { key, expanded, value, context: context.clone() };
            match &*entry.expanded {
                "@nest" => {
                    let context = context.scoped(context.term(key), Scope::Property)?;
                    for nested in value.items() {
                        if !nested.is_object() || nested.entries().any(|(key, _)| stands_for(&context, key, "@value")) {
                            return Err(invalid("@nest value", "it must be an object of properties"));
                        }
                        self.add(nested, &context)?;
                    }
                    continue;
                }
                "@id" | "@index" | "@language" => drop(expect_string(value, &entry.expanded)?),
                "@direction" => check_direction(expect_string(value, "@direction")?)?,
                _ => {}
            }
            if !is_keyword(&entry.expanded) {
                let is_json = context.term(key).is_some_and(|term| term.coercion.as_deref() == Some("@json"));
                self.properties.extend((is_json || *value != Json::Null).then_some(entry));
            } else if matches!(&*entry.expanded, "@type" | "@included") || self.get(&entry.expanded).is_none() {
                self.keywords.push(entry);
            } else {
                return Err(invalid("object", format!("it has {} twice", entry.expanded)));
            }
        }
        Ok(())
    }

    pub fn get(&self, keyword: &str) -> Option<&Entry<'j>> {
        self.keywords.iter().find(|entry| entry.expanded == keyword)
    }

    pub fn has_only(&self, keywords: &[&str]) -> bool {
        self.properties.is_empty() && self.keywords.iter().all(|entry| keywords.contains(&&*entry.expanded))
    }

    pub fn types(&self) -> impl Iterator<Item = Result<String, Error>> {
        let written =
            self.keywords.iter().filter(|entry| entry.expanded == "@type").flat_map(|entry| entry.value.items());
        let expand = |name| self.untyped_context.expand(name, Relative::Either);
        written.filter_map(move |name| expect_string(name, "@type").map(expand).transpose())
    }
}

/// Whether a key is this keyword, or an alias of it.
pub fn stands_for(context: &Context, key: &str, keyword: &str) -> bool {
    key == keyword || context.term(key).is_some_and(|term| term.iri.as_deref() == Some(keyword))
}
