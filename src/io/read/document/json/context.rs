//! The active context of JSON-LD: the standard's "Context Processing" and "IRI Expansion". Remote contexts are refused.

use std::fmt::Display;
use std::rc::Rc;

use hashbrown::HashMap;
use oxiri::Iri;

use super::definition::{Definer, Definition};
use super::tree::{Json, Source};
use crate::base::{Error, ErrorKind, Reservation};
use crate::io::read::document::{broken, resolve};
use crate::sparql::has_scheme;

const KEYWORDS: &str = "@base @container @context @direction @graph @id @import @included @index @json @language @list \
                        @nest @none @prefix @propagate @protected @reverse @set @type @value @version @vocab";
/// The keys of a context that define no term.
const SETTINGS: &[&str] =
    &["@base", "@direction", "@import", "@language", "@propagate", "@protected", "@version", "@vocab"];

/// A term is looked for in each of the contexts that apply.
const MAX_LAYERS: usize = 1024;

/// Where a local context stands, which decides what it may override and how far it reaches.
#[derive(Clone, Copy, PartialEq)]
pub enum Scope {
    Embedded,
    Property,
    Type,
}

/// What a string that is no IRI is relative to.
#[derive(Clone, Copy, PartialEq)]
pub enum Relative {
    Base,
    Vocabulary,
    /// The vocabulary if there is one, or else the base.
    Either,
}

pub struct Context<'j> {
    /// What this context adds to `outer`, so that a small one within a large one costs little. `None` hides a term.
    terms: HashMap<&'j str, Option<Definition<'j>>>,
    outer: Option<Rc<Self>>,
    layers: usize,
    protected_terms: usize,
    pub settings: Settings<'j>,
    /// The context that nested nodes go back to, if this one does not propagate.
    pub previous: Option<Rc<Self>>,
    document_base: Option<&'j Iri<String>>,
    source: Source<'j>,
    memory: Reservation<'j>,
}

#[derive(Clone, Default)]
pub struct Settings<'j> {
    base: Option<Rc<Iri<String>>>,
    pub vocabulary: Option<Rc<str>>,
    pub language: Option<&'j str>,
}

impl<'j> Context<'j> {
    pub fn initial(document_base: Option<&'j Iri<String>>, source: Source<'j>) -> Self {
        let settings = Settings { base: document_base.cloned().map(Rc::new), ..Settings::default() };
        let (terms, outer, layers, protected_terms, previous) = Default::default();
        let memory = Reservation::new(source.control, "loading JSON");
        Self { terms, outer, layers, protected_terms, settings, previous, document_base, source, memory }
    }

    pub fn term(&self, name: &str) -> Option<&Definition<'j>> {
        let mut layers = std::iter::successors(Some(self), |layer| layer.outer.as_deref());
        layers.find_map(|layer| layer.terms.get(name))?.as_ref()
    }

    /// The IRIs of the terms that the latest local context has defined.
    pub fn own_terms(&self) -> impl Iterator<Item = (&str, &str)> {
        self.terms.iter().filter_map(|(name, definition)| Some((*name, definition.as_ref()?.iri.as_deref()?)))
    }

    pub fn set_term(&mut self, name: &'j str, definition: Option<Definition<'j>>) -> Result<(), Error> {
        self.protected_terms -= usize::from(self.term(name).is_some_and(|old| old.is_protected));
        if let Some(new) = &definition {
            self.protected_terms += usize::from(new.is_protected);
            let texts = new.iri.iter().chain(&new.coercion).map(String::len);
            self.memory.grow(2 * size_of::<Definition>() + texts.sum::<usize>())?;
        }
        self.terms.insert(name, definition);
        Ok(())
    }

    /// This context with the one that a term's definition has, if it has one.
    pub fn scoped(self: &Rc<Self>, definition: Option<&Definition<'j>>, scope: Scope) -> Result<Rc<Self>, Error> {
        definition.and_then(|definition| definition.context).map_or(Ok(self.clone()), |local| self.with(local, scope))
    }

    pub fn with(self: &Rc<Self>, local: &'j Json<'j>, scope: Scope) -> Result<Rc<Self>, Error> {
        self.source.control.check()?;
        if self.layers == MAX_LAYERS {
            let message = format!("more JSON-LD contexts apply at once than the limit of {MAX_LAYERS}");
            return Err(Error::new(ErrorKind::Limit, message));
        }
        let propagates = flag(local, "@propagate")?.unwrap_or(scope != Scope::Type);
        let mut new = Self {
            outer: Some(self.clone()),
            layers: self.layers + 1,
            protected_terms: self.protected_terms,
            settings: self.settings.clone(),
            previous: self.previous.clone().or_else(|| (!propagates).then(|| self.clone())),
            ..Self::initial(self.document_base, self.source)
        };
        for part in local.items() {
            match part {
                Json::Null if new.protected_terms > 0 && scope != Scope::Property => {
                    return Err(invalid("context nullification", "the context has protected terms"));
                }
                Json::Null => {
                    let previous = new.previous.filter(|_| !propagates);
                    new = Self { previous, ..Self::initial(self.document_base, self.source) };
                }
                Json::String(url) => return Err(new.not_fetched(url)),
                Json::Object(_) => {
                    new.read_settings(part)?;
                    let mut definer = Definer::new(&mut new, part, scope)?;
                    let mut terms = part.entries().filter(|(key, _)| !SETTINGS.contains(key));
                    terms.try_for_each(|(term, _)| definer.define(term, 0))?;
                }
                _ => return Err(invalid("local context", "it must be an object, an IRI or null")),
            }
        }
        // A scoped context must be sound even if it is never used.
        let new = Rc::new(new);
        let mut scoped = local.items().iter().flat_map(Json::entries).filter_map(|(_, value)| value.get("@context"));
        scoped.try_for_each(|scoped| new.with(scoped, Scope::Property).map(drop))?;
        Ok(new)
    }

    fn read_settings(&mut self, local: &'j Json<'j>) -> Result<(), Error> {
        if local.get("@version").is_some_and(|version| *version != Json::Number("1.1".into())) {
            return Err(invalid("@version value", "it must be the number 1.1"));
        }
        if let Some(url) = string(local, "@import")? {
            return Err(self.not_fetched(url));
        }
        if let Some(base) = nullable_string(local, "@base")? {
            let base = base.map(|base| resolve(self.settings.base.as_deref(), base));
            if let Some(base) = base.as_ref().filter(|base| !has_scheme(base) && self.document_base.is_some()) {
                return Err(invalid("base IRI", base));
            }
            self.settings.base = base.map(|base| Iri::parse_unchecked(base).into());
        }
        if let Some(vocabulary) = nullable_string(local, "@vocab")? {
            self.settings.vocabulary = vocabulary.and_then(|iri| self.expand(iri, Relative::Either)).map(Into::into);
        }
        if let Some(language) = nullable_string(local, "@language")? {
            self.settings.language = language;
        }
        flag(local, "@propagate")?;
        direction(local).map(drop)
    }

    fn not_fetched(&self, url: &str) -> Error {
        let url = resolve(self.document_base, url);
        let message =
            format!("remote JSON-LD contexts are not fetched: put the content of {url} in the file's @context");
        Error::new(ErrorKind::Unsupported, message)
    }

    /// The keyword, IRI or blank node that a string stands for, or `None` if it is to be ignored.
    pub fn expand(&self, value: &str, relative: Relative) -> Option<String> {
        if looks_like_keyword(value) {
            return is_keyword(value).then(|| value.into());
        }
        if let Some(Definition { iri, .. }) = self.term(value)
            && (relative != Relative::Base || iri.as_deref().is_some_and(is_keyword))
        {
            return iri.clone();
        }
        if let Some((prefix, suffix)) = compact_iri(value)
            && let Some(Definition { iri: Some(iri), is_prefix: true, .. }) = self.term(prefix)
        {
            return Some([iri, suffix].concat());
        }
        Some(match (&self.settings.vocabulary, relative) {
            _ if is_node(value) => value.into(),
            (Some(vocabulary), Relative::Vocabulary | Relative::Either) => [vocabulary, value].concat(),
            (None, Relative::Vocabulary) => value.into(),
            _ => resolve(self.settings.base.as_deref(), value),
        })
    }
}

/// The prefix and the suffix of what has the form of a compact IRI.
pub fn compact_iri(value: &str) -> Option<(&str, &str)> {
    value.split_once(':').filter(|(prefix, suffix)| !matches!(*prefix, "" | "_") && !suffix.starts_with("//"))
}

/// Whether this is an absolute IRI or a blank node.
pub fn is_node(value: &str) -> bool {
    has_scheme(value) || value.starts_with("_:")
}

pub fn is_keyword(value: &str) -> bool {
    value.starts_with('@') && KEYWORDS.split(' ').any(|keyword| keyword == value)
}

/// The standard reserves these, and ignores those that it gives no meaning.
pub fn looks_like_keyword(value: &str) -> bool {
    value.strip_prefix('@').is_some_and(|name| !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphabetic()))
}

/// An error under the standard's name for it.
pub fn invalid(what: &str, why: impl Display) -> Error {
    broken(format!("invalid {what} in JSON-LD: {why}"))
}

pub fn expect_string<'j>(value: &'j Json, key: &str) -> Result<&'j str, Error> {
    value.as_str().ok_or_else(|| invalid(&format!("{key} value"), "it must be a string"))
}

pub fn string<'j>(object: &'j Json, key: &str) -> Result<Option<&'j str>, Error> {
    object.get(key).map(|value| expect_string(value, key)).transpose()
}

pub fn nullable_string<'j>(object: &'j Json, key: &str) -> Result<Option<Option<&'j str>>, Error> {
    if object.get(key) == Some(&Json::Null) { Ok(Some(None)) } else { Ok(string(object, key)?.map(Some)) }
}

pub fn flag(object: &Json, key: &str) -> Result<Option<bool>, Error> {
    match object.get(key) {
        None => Ok(None),
        Some(Json::Boolean(value)) => Ok(Some(*value)),
        Some(_) => Err(invalid(&format!("{key} value"), "it must be true or false")),
    }
}

/// RDF 1.1 has no base direction, so it is only checked.
pub fn direction<'j>(object: &'j Json) -> Result<Option<Option<&'j str>>, Error> {
    let direction = nullable_string(object, "@direction")?;
    direction.flatten().map_or(Ok(()), check_direction).map(|()| direction)
}

pub fn check_direction(direction: &str) -> Result<(), Error> {
    if matches!(direction, "ltr" | "rtl") { Ok(()) } else { Err(invalid("base direction", direction)) }
}
