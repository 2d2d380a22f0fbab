//! Tokens to elements and text: matches the tags, replaces references, and resolves namespaces.

use std::borrow::Cow;

use hashbrown::HashMap;

use super::doctype::{Attributes, Doctype, Reference};
use super::grammar::Grammar;
use super::is_space;
use super::tokens::token_len;
use crate::base::{Error, ErrorKind, Place};
use crate::io::read::document::broken;
use crate::io::read::stream::Monitor;

const MAX_NESTING: usize = 10_000;
const XML: &str = "http://www.w3.org/XML/1998/namespace";

#[derive(Clone, Copy)]
pub struct Name<'t> {
    pub written: &'t str,
    pub prefix: &'t str,
    pub local: &'t str,
    /// Empty for a name in no namespace, and `None` if the prefix is not declared.
    pub namespace: Option<&'t str>,
}

pub struct Element<'t> {
    pub name: Name<'t>,
    /// All but the declarations of namespaces.
    pub attributes: Vec<(Name<'t>, Cow<'t, str>)>,
    /// The prefixes that it declares, with their namespaces.
    pub declared: Vec<(&'t str, Cow<'t, str>)>,
}

/// The namespace of each prefix, where an element's declarations end with it.
#[derive(Default)]
pub struct Scopes {
    namespaces: HashMap<String, Vec<String>>,
    /// The prefixes that each open element has declared.
    declared: Vec<Vec<String>>,
}

impl Scopes {
    pub fn open<'t>(&mut self, declarations: impl Iterator<Item = (&'t str, &'t str)>) {
        let declared = declarations.map(|(prefix, namespace)| {
            self.namespaces.entry_ref(prefix).or_default().push(namespace.into());
            prefix.to_owned()
        });
        self.declared.push(declared.collect());
    }

    pub fn close(&mut self) {
        for prefix in self.declared.pop().unwrap_or_default() {
            self.namespaces.get_mut(&prefix).and_then(Vec::pop);
        }
    }

    pub fn depth(&self) -> usize {
        self.declared.len()
    }

    pub fn get(&self, prefix: &str) -> Option<&str> {
        let declared = self.namespaces.get(prefix).and_then(|stack| stack.last());
        declared.map(String::as_str).or(match prefix {
            "" => Some(""),
            "xml" => Some(XML),
            _ => None,
        })
    }

    fn name<'t>(&'t self, written: &'t str, is_attribute: bool) -> Name<'t> {
        let (prefix, local) = written.split_once(':').unwrap_or(("", written));
        let namespace = if is_attribute && prefix.is_empty() { Some("") } else { self.get(prefix) };
        Name { written, prefix, local, namespace }
    }
}

pub struct Reader<'a, 's> {
    pub grammar: Grammar<'a, 's>,
    doctype: Doctype<'a>,
    scopes: Scopes,
    /// The names of the open elements.
    open: Vec<String>,
    has_root: bool,
}

impl<'a, 's> Reader<'a, 's> {
    pub fn new(grammar: Grammar<'a, 's>, monitor: &'a Monitor) -> Self {
        Self { grammar, doctype: Doctype::new(monitor), scopes: Scopes::default(), open: Vec::new(), has_root: false }
    }

    pub fn is_complete(&self) -> bool {
        self.has_root && self.open.is_empty()
    }

    pub fn read(&mut self, token: &str, place: &dyn Fn() -> Place) -> Result<(), Error> {
        self.doctype.count(token);
        self.token(token, 0, place)
    }

    /// `depth` counts the entities that the token stands in.
    fn token(&mut self, token: &str, depth: usize, place: &dyn Fn() -> Place) -> Result<(), Error> {
        match token.as_bytes() {
            [b'<', b'!', b'-', b'-', ..] | [b'<', b'?', ..] => self.grammar.remark(token),
            [b'<', b'!', b'D' | b'd', ..] if self.open.is_empty() => self.doctype.declare(token),
            [b'<', b'!', ..] => {
                let data = token.strip_prefix("<![CDATA[").and_then(|rest| rest.strip_suffix("]]>"));
                self.grammar.text(data.ok_or_else(|| broken("expected a comment or <![CDATA["))?)
            }
            [b'<', b'/', ..] => self.end(token[2..token.len() - 1].trim_end_matches(is_space), place),
            [b'<', .., b'/', b'>'] => {
                let name = self.start(&token[1..token.len() - 2], place)?;
                self.end(name, place)
            }
            [b'<', ..] => self.start(&token[1..token.len() - 1], place).map(drop),
            // A document that was appended may have a byte order mark.
            _ if self.open.is_empty() => self.grammar.text(token.trim_end_matches('\u{FEFF}')),
            _ => self.text(token, depth, place),
        }
    }

    fn text(&mut self, mut rest: &str, depth: usize, place: &dyn Fn() -> Place) -> Result<(), Error> {
        while let Some(at) = rest.find('&') {
            self.grammar.text(&rest[..at])?;
            let reference;
            (reference, rest) = self.doctype.reference(&rest[at..], depth)?;
            match reference {
                Reference::Character(c) => self.grammar.text(c.encode_utf8(&mut [0; 4]))?,
                Reference::Entity(text) => self.entity(&text, depth + 1, place)?,
            }
        }
        self.grammar.text(rest)
    }

    /// The text of an entity may hold whole elements.
    fn entity(&mut self, mut rest: &str, depth: usize, place: &dyn Fn() -> Place) -> Result<(), Error> {
        let open = self.open.len();
        while let Some(len) = token_len(rest.as_bytes()) {
            self.token(&rest[..len], depth, place)?;
            rest = &rest[len..];
        }
        if rest.starts_with('<') || self.open.len() != open {
            return Err(broken("an entity that is used here holds only a part of an element"));
        }
        self.text(rest, depth, place)
    }

    /// Opens the element of what stands between a tag's brackets, and gives its name.
    fn start<'t>(&mut self, tag: &'t str, place: &dyn Fn() -> Place) -> Result<&'t str, Error> {
        if self.open.len() == MAX_NESTING {
            let message = format!("elements are nested deeper than the limit of {MAX_NESTING}");
            return Err(Error::new(ErrorKind::Limit, message));
        }
        let (name, rest) = tag.split_at(tag.find(is_space).unwrap_or(tag.len()));
        if !is_name(name) {
            return Err(broken("this '<' begins no tag: write it as &lt;"));
        }
        let mut attributes = attributes(rest, &self.doctype)?;
        self.doctype.complete(name, &mut attributes)?;
        let declared = attributes.extract_if(.., |(name, _)| *name == "xmlns" || name.starts_with("xmlns:"));
        let declared: Vec<_> = declared.map(|(name, iri)| (name.get("xmlns:".len()..).unwrap_or(""), iri)).collect();
        self.scopes.open(declared.iter().map(|(prefix, iri)| (*prefix, &**iri)));
        self.open.push(name.into());
        self.has_root = true;
        let attributes = attributes.into_iter().map(|(name, value)| (self.scopes.name(name, true), value)).collect();
        self.grammar.start(&Element { name: self.scopes.name(name, false), attributes, declared }, place)?;
        Ok(name)
    }

    fn end(&mut self, name: &str, place: &dyn Fn() -> Place) -> Result<(), Error> {
        match self.open.pop() {
            Some(open) if open == name => self.scopes.close(),
            Some(open) => return Err(broken(format!("expected </{open}>, found </{name}>"))),
            None => return Err(broken(format!("</{name}> closes no element"))),
        }
        self.grammar.end(name, place)
    }
}

/// This refuses only what shows that a tag was misread. What is no good in an IRI is judged there.
fn is_name(name: &str) -> bool {
    !name.is_empty() && !name.contains(|c| is_space(c) || matches!(c, '<' | '=' | '"' | '\'' | '&'))
}

/// The attributes of a tag, sorted by name.
fn attributes<'t>(mut rest: &'t str, doctype: &Doctype) -> Result<Attributes<'t>, Error> {
    let split = |text: &'t str| {
        let (name, quoted) = text.split_once('=')?;
        let (name, quoted) = (name.trim_matches(is_space), quoted.trim_start_matches(is_space));
        let quote = quoted.chars().next().filter(|c| matches!(c, '"' | '\'') && is_name(name))?;
        Some((name, quoted[1..].split_once(quote)?))
    };
    let mut attributes = Vec::new();
    while !rest.trim_ascii_start().is_empty() {
        let expected = || broken(format!("expected name=\"value\", found `{:.40}`", rest.trim_ascii_start()));
        let (name, (value, after)) = split(rest).ok_or_else(expected)?;
        attributes.push((name, doctype.attribute_value(value)?));
        rest = after;
    }
    attributes.sort_unstable_by_key(|(name, _)| *name);
    match attributes.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(broken(format!("this tag has the attribute {} twice", pair[0].0))),
        None => Ok(attributes),
    }
}
