//! What a DOCTYPE declares: entities, and the types and defaults of attributes. It bounds the text that they add. Only
//! the internal subset is read, so nothing is fetched.

use std::borrow::Cow;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::rc::Rc;

use hashbrown::HashMap;

use super::is_space;
use super::tokens::token_len;
use crate::base::{Error, ErrorKind};
use crate::io::read::document::broken;
use crate::io::read::stream::Monitor;

/// Entities and defaults may add this much text to a document, and [`GREATEST_RATIO`] times its own size.
const ALWAYS_ALLOWED: usize = 16 << 20;
const GREATEST_RATIO: usize = 20;
/// How deep entities may be defined through each other. A circle ends here too.
const MAX_NESTING: usize = 32;

pub struct Doctype<'a> {
    /// The replacement texts. The name of a parameter entity has its `%`.
    entities: HashMap<String, Rc<str>>,
    elements: HashMap<String, AttributeList>,
    monitor: &'a Monitor,
    read: usize,
    added: Cell<usize>,
    added_before_token: usize,
}

#[derive(Default)]
struct AttributeList {
    /// Whether each is of a type other than CDATA, in which runs of spaces collapse.
    is_tokenized: HashMap<String, bool>,
    defaults: BTreeMap<String, String>,
}

/// What `&name;` stands for.
pub enum Reference {
    Character(char),
    Entity(Rc<str>),
}

pub type Attributes<'t> = Vec<(&'t str, Cow<'t, str>)>;

impl<'a> Doctype<'a> {
    pub fn new(monitor: &'a Monitor) -> Self {
        let (entities, elements, added) = Default::default();
        Self { entities, elements, monitor, read: 0, added, added_before_token: 0 }
    }

    /// Takes the declarations of a whole `<!DOCTYPE …>`, in place of any earlier ones.
    pub fn declare(&mut self, token: &str) -> Result<(), Error> {
        (self.entities, self.elements) = Default::default();
        let mut rest = token;
        while let Some(at) = rest.find(['[', '"', '\'']) {
            match rest[at..].split_at(1) {
                ("[", subset) => return self.declarations(subset, 0),
                (quote, after) => rest = after.split_once(quote).unwrap_or_default().1,
            }
        }
        Ok(())
    }

    fn declarations(&mut self, mut rest: &str, depth: usize) -> Result<(), Error> {
        while let Some(at) = rest.find(['<', '%']) {
            rest = &rest[at..];
            let len = if rest.starts_with('%') { rest.find(';').map(|at| at + 1) } else { token_len(rest.as_bytes()) };
            let token;
            (token, rest) = rest.split_at(len.ok_or_else(|| broken("a declaration of this DOCTYPE has no end"))?);
            let inside = &token[..token.len() - 1];
            if let Some(declaration) = inside.strip_prefix("<!ENTITY") {
                self.declare_entity(declaration)?;
            } else if let Some(declaration) = inside.strip_prefix("<!ATTLIST") {
                self.declare_attributes(declaration)?;
            } else if self.entities.contains_key(inside) {
                self.declarations(&self.entity(inside, depth)?, depth + 1)?;
            }
        }
        Ok(())
    }

    fn declare_entity(&mut self, declaration: &str) -> Result<(), Error> {
        let (name, value) = match words(declaration).take(3).collect::<Vec<_>>()[..] {
            ["%", name, value] => (format!("%{name}"), value),
            [name, value, ..] => (name.into(), value),
            _ => return Err(broken(format!("<!ENTITY{declaration}> needs a name and a value"))),
        };
        let Some(value) = unquoted(value) else { return Ok(()) };
        // Characters are put in now, and other entities where this one is used.
        let mut pieces = value.split("&#");
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let (number, rest) = piece.split_once(';').ok_or_else(stray_ampersand)?;
            text.push(character(number)?);
            text.push_str(rest);
        }
        // The first declaration of a name is the one that counts.
        self.entities.entry(name).or_insert_with(|| text.into());
        Ok(())
    }

    fn declare_attributes(&mut self, declaration: &str) -> Result<(), Error> {
        let mut words = words(declaration).filter(|&word| word != "#FIXED" && word != "NOTATION");
        let element = words.next().unwrap_or_default();
        while let Some(name) = words.next() {
            // A parameter entity here could stand for any number of words, and the internal subset forbids one.
            let (Some(kind), Some(default), false) = (words.next(), words.next(), name.starts_with('%')) else {
                return Err(broken(format!("in the ATTLIST of {element}, {name} needs a type and a default")));
            };
            let default = unquoted(default).map(|value| self.attribute_value(value)).transpose()?;
            let list = self.elements.entry_ref(element).or_default();
            if !list.is_tokenized.contains_key(name) {
                list.is_tokenized.insert(name.into(), kind != "CDATA");
                list.defaults.extend(default.map(|value| (name.into(), value.into())));
            }
        }
        Ok(())
    }

    /// Applies the ATTLIST of an element to its attributes, which are sorted by name.
    pub fn complete<'t>(&'t self, element: &str, attributes: &mut Attributes<'t>) -> Result<(), Error> {
        let Some(list) = self.elements.get(element) else { return Ok(()) };
        let written = attributes.len();
        for (name, value) in &list.defaults {
            if attributes[..written].binary_search_by_key(&name.as_str(), |(name, _)| name).is_err() {
                self.add(name.len() + value.len())?;
                attributes.push((name, value.into()));
            }
        }
        for (_, value) in attributes.iter_mut().filter(|(name, _)| list.is_tokenized.get(*name) == Some(&true)) {
            *value = value.split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ").into();
        }
        Ok(())
    }

    /// References are replaced, and a tab or a line end that is not written as a reference becomes a space.
    pub fn attribute_value<'t>(&self, written: &'t str) -> Result<Cow<'t, str>, Error> {
        if memchr::memchr3(b'&', b'\n', b'\t', written.as_bytes()).is_none() {
            return Ok(written.into());
        }
        let mut value = String::new();
        self.append_normalised(written, &mut value, 0).map(|()| value.into())
    }

    fn append_normalised(&self, mut rest: &str, value: &mut String, depth: usize) -> Result<(), Error> {
        loop {
            let (plain, after) = rest.split_at(rest.find('&').unwrap_or(rest.len()));
            value.extend(plain.chars().map(|c| if is_space(c) { ' ' } else { c }));
            if after.is_empty() {
                return Ok(());
            }
            let reference;
            (reference, rest) = self.reference(after, depth)?;
            match reference {
                Reference::Character(c) => value.push(c),
                Reference::Entity(text) => self.append_normalised(&text, value, depth + 1)?,
            }
        }
    }

    /// Reads the reference that `text` begins with, within `depth` entities. Also gives what follows it.
    pub fn reference<'t>(&self, text: &'t str, depth: usize) -> Result<(Reference, &'t str), Error> {
        let parts = text[1..].split_once(';').filter(|(name, _)| !name.contains([' ', '\n', '&', '%', '=']));
        let (name, rest) = parts.ok_or_else(stray_ampersand)?;
        let c = match name {
            "lt" => '<',
            "gt" => '>',
            "amp" => '&',
            "apos" => '\'',
            "quot" => '"',
            _ if let Some(number) = name.strip_prefix('#') => character(number)?,
            _ => return Ok((Reference::Entity(self.entity(name, depth)?), rest)),
        };
        Ok((Reference::Character(c), rest))
    }

    fn entity(&self, name: &str, depth: usize) -> Result<Rc<str>, Error> {
        if depth > MAX_NESTING {
            let message = format!("the XML entity &{name}; is defined through itself, or over {MAX_NESTING} others");
            return Err(Error::new(ErrorKind::Limit, message));
        }
        let unknown = || broken(format!("the entity &{name}; has no text in this file, and no other file is read"));
        let text = self.entities.get(name).ok_or_else(unknown)?;
        self.add(text.len()).map(|()| text.clone())
    }

    /// Accounts for a token of the document itself.
    pub fn count(&mut self, token: &str) {
        self.read += token.len();
        self.added_before_token = self.added.get();
    }

    fn add(&self, bytes: usize) -> Result<(), Error> {
        let added = self.added.get() + bytes;
        if added > ALWAYS_ALLOWED + GREATEST_RATIO * self.read {
            let limit = format!("{} MiB and {GREATEST_RATIO} times the document's size", ALWAYS_ALLOWED >> 20);
            let message = format!("XML entities and defaults expand to more than the limit of {limit}");
            return Err(Error::new(ErrorKind::Limit, message));
        }
        if self.added.replace(added) >> 20 != added >> 20 {
            self.monitor.control.check()?;
            self.monitor.check_room(2 * (added - self.added_before_token))?;
        }
        Ok(())
    }
}

fn stray_ampersand() -> Error {
    broken("an '&' here begins no reference: write it as &amp;")
}

/// The character of `&#number;`.
fn character(number: &str) -> Result<char, Error> {
    let (digits, radix) = number.strip_prefix('x').map_or((number, 10), |digits| (digits, 16));
    let code = u32::from_str_radix(digits, radix).ok().filter(|&code| code > 0 && !digits.starts_with('+'));
    code.and_then(char::from_u32).ok_or_else(|| broken(format!("&#{number}; stands for no character")))
}

/// The names, quoted strings and bracketed lists of a declaration.
fn words(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(is_space);
        let len = match rest.chars().next()? {
            quote @ ('"' | '\'') => rest[1..].find(quote).map(|at| at + 2),
            '(' => rest.find(')').map(|at| at + 1),
            _ => rest.find(|c| is_space(c) || matches!(c, '"' | '\'' | '(')),
        };
        let word;
        (word, rest) = rest.split_at(len.unwrap_or(rest.len()));
        Some(word)
    })
}

fn unquoted(word: &str) -> Option<&str> {
    ['"', '\''].into_iter().find_map(|quote| word.strip_prefix(quote)?.strip_suffix(quote))
}
