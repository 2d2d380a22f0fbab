//! The terms of a JSON-LD context: the standard's "Create Term Definition".

use hashbrown::HashMap;

use super::MAX_NESTING;
use super::context::{
    Context, Relative, Scope, compact_iri, direction, expect_string, flag, invalid, is_keyword, is_node,
    looks_like_keyword, nullable_string, string,
};
use super::tree::Json;
use crate::base::{Error, ErrorKind};
use crate::sparql::has_scheme;

const KEYS: &str = "@id @reverse @container @context @direction @index @language @nest @prefix @protected @type";

#[derive(Clone, Default, PartialEq)]
pub struct Definition<'j> {
    /// `None` for a term that is to be ignored.
    pub iri: Option<String>,
    pub is_prefix: bool,
    pub is_protected: bool,
    pub is_reverse: bool,
    /// The datatype of its values, or `@id`, `@vocab`, `@json` or `@none`.
    pub coercion: Option<String>,
    /// `Some(None)` takes the context's language away.
    pub language: Option<Option<&'j str>>,
    /// Sorted.
    container: Vec<&'j str>,
    /// The property that the keys of its index map are values of.
    pub index: Option<&'j str>,
    pub context: Option<&'j Json<'j>>,
    /// These two make no triple, but a protected term must keep them.
    direction: Option<Option<&'j str>>,
    nest: Option<&'j str>,
}

impl Definition<'_> {
    pub fn has_container(&self, keyword: &str) -> bool {
        self.container.contains(&keyword)
    }
}

/// Defines the terms of one local context, each after those that it is written with.
pub struct Definer<'c, 'j> {
    context: &'c mut Context<'j>,
    local: &'j Json<'j>,
    scope: Scope,
    protects: bool,
    /// The terms that have been begun, and whether each is done.
    is_done: HashMap<&'j str, bool>,
}

impl<'c, 'j> Definer<'c, 'j> {
    pub fn new(context: &'c mut Context<'j>, local: &'j Json<'j>, scope: Scope) -> Result<Self, Error> {
        let protects = flag(local, "@protected")?.unwrap_or(false);
        Ok(Self { context, local, scope, protects, is_done: HashMap::new() })
    }

    /// Does nothing unless the local context has the term. `depth` counts the terms that wait for it.
    pub fn define(&mut self, term: &str, depth: usize) -> Result<(), Error> {
        let Some((term, value)) = self.local.entry(term) else { return Ok(()) };
        match self.is_done.insert(term, true) {
            Some(true) => return Ok(()),
            Some(false) => return Err(invalid("IRI mapping", format!("\"{term}\" is defined through itself"))),
            None if depth > MAX_NESTING => {
                let message = format!("the JSON-LD term \"{term}\" is defined through over {MAX_NESTING} others");
                return Err(Error::new(ErrorKind::Limit, message));
            }
            None => {}
        }
        let is_setting = |(key, value): (&str, &Json)| {
            key == "@protected" || (key == "@container" && value.as_str() == Some("@set"))
        };
        let sets_up_type = term == "@type" && value.entries().next().is_some() && value.entries().all(is_setting);
        if term.is_empty() || (is_keyword(term) && !sets_up_type) {
            return Err(invalid("term definition", format!("\"{term}\" cannot be defined")));
        }
        if looks_like_keyword(term) && !sets_up_type {
            return Ok(());
        }
        let protected =
            self.context.term(term).filter(|old| old.is_protected && self.scope != Scope::Property).cloned();
        self.context.set_term(term, None)?;
        self.is_done.insert(term, false);
        let new = self.definition(term, value, depth + 1)?;
        self.is_done.insert(term, true);
        if let (Some(old), Some(new)) = (&protected, &new)
            && *old != (Definition { is_protected: true, ..new.clone() })
        {
            return Err(invalid("term definition", format!("\"{term}\" is protected, and cannot be redefined")));
        }
        self.context.set_term(term, protected.or(new))
    }

    fn expand(&mut self, value: &str, depth: usize) -> Result<Option<String>, Error> {
        if !looks_like_keyword(value) {
            self.define(value, depth)?;
            compact_iri(value).map_or(Ok(()), |(prefix, _)| self.define(prefix, depth))?;
        }
        Ok(self.context.expand(value, Relative::Vocabulary))
    }

    /// `None` if the term maps to what only looks like a keyword.
    fn definition(
        &mut self,
        term: &'j str,
        value: &'j Json<'j>,
        depth: usize,
    ) -> Result<Option<Definition<'j>>, Error> {
        let fault = |what: &str| invalid(what, format!("see the term \"{term}\""));
        let reverse = string(value, "@reverse")?;
        let id = match value {
            Json::Null => Some(None),
            Json::String(id) => Some(Some(&**id)),
            Json::Object(_) if value.entries().all(|(key, _)| KEYS.split(' ').any(|known| known == key)) => {
                nullable_string(value, "@id")?
            }
            _ => return Err(fault("term definition")),
        };
        if reverse.or(id.flatten()).is_some_and(|id| looks_like_keyword(id) && !is_keyword(id)) {
            return Ok(None);
        }
        let mut new = Definition {
            is_protected: flag(value, "@protected")?.unwrap_or(self.protects),
            is_reverse: reverse.is_some(),
            language: nullable_string(value, "@language")?,
            container: container(value)?.ok_or_else(|| fault("container mapping"))?,
            index: string(value, "@index")?,
            context: value.get("@context"),
            direction: direction(value)?,
            nest: string(value, "@nest")?,
            ..Definition::default()
        };
        if let Some(coercion) = string(value, "@type")? {
            let is_sound = |iri: &String| has_scheme(iri) || matches!(&**iri, "@id" | "@vocab" | "@json" | "@none");
            new.coercion = Some(self.expand(coercion, depth)?.filter(is_sound).ok_or_else(|| fault("type mapping"))?);
            (new.language, new.direction) = (None, None);
        }
        if new.has_container("@type") && !matches!(&**new.coercion.get_or_insert("@id".into()), "@id" | "@vocab") {
            return Err(fault("type mapping"));
        }
        if id != Some(None) {
            let iri = self.iri(term, reverse.or(id.flatten()), depth)?;
            let is_sound = |iri: &String| is_node(iri) || (is_keyword(iri) && iri != "@context" && !new.is_reverse);
            new.iri = Some(iri.filter(is_sound).ok_or_else(|| fault("IRI mapping"))?);
        }
        let (iri, is_simple) = (new.iri.as_deref().unwrap_or_default(), !term.contains([':', '/']));
        let is_namespace = iri.ends_with([':', '/', '?', '#', '[', ']', '@']) || iri.starts_with("_:");
        new.is_prefix = match flag(value, "@prefix")? {
            Some(is_prefix) if !is_simple || (is_prefix && is_keyword(iri)) => return Err(fault("term definition")),
            Some(is_prefix) => is_prefix,
            None => is_simple && is_namespace && !value.is_object(),
        };
        let is_plain = new.container.iter().all(|&keyword| keyword == "@set" || keyword == "@index");
        if new.is_reverse && (id.is_some() || new.nest.is_some() || !is_plain) {
            return Err(fault("reverse property"));
        }
        if new.nest.is_some_and(|nest| is_keyword(nest) && nest != "@nest") {
            return Err(fault("@nest value"));
        }
        if let Some(index) = new.index
            && !(new.has_container("@index") && self.expand(index, depth)?.is_some_and(|iri| has_scheme(&iri)))
        {
            return Err(fault("@index value"));
        }
        Ok(Some(new))
    }

    /// What a term maps to, given the `@id` or `@reverse` that it has.
    fn iri(&mut self, term: &'j str, id: Option<&str>, depth: usize) -> Result<Option<String>, Error> {
        if let Some(id) = id.filter(|&id| id != term) {
            let iri = self.expand(id, depth)?;
            // A term that reads as an IRI must mean that IRI.
            self.is_done.insert(term, true);
            let reads_as_iri = term.contains('/') || term.trim_matches(':').contains(':');
            return Ok(if reads_as_iri && self.expand(term, depth)? != iri { None } else { iri });
        }
        if let Some((prefix, suffix)) = compact_iri(term) {
            self.define(prefix, depth)?;
            if let Some(Definition { iri: Some(iri), .. }) = self.context.term(prefix) {
                return Ok(Some([iri, suffix].concat()));
            }
        }
        Ok(self.context.expand(term, Relative::Vocabulary))
    }
}

/// `None` if the keywords are no combination that the standard allows.
fn container<'j>(definition: &'j Json<'j>) -> Result<Option<Vec<&'j str>>, Error> {
    let written = definition.get("@container").filter(|&value| *value != Json::Null).map_or(&[][..], Json::items);
    let mut keywords = written.iter().map(|item| expect_string(item, "@container")).collect::<Result<Vec<_>, _>>()?;
    keywords.sort_unstable();
    let beside_set: Vec<_> = keywords.iter().copied().filter(|&keyword| keyword != "@set").collect();
    let is_allowed = keywords == ["@list"]
        || matches!(beside_set[..], [] | ["@graph" | "@id" | "@index" | "@language" | "@type"])
        || matches!(beside_set[..], ["@graph", "@id" | "@index"]);
    Ok(is_allowed.then_some(keywords))
}
