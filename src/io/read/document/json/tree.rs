//! JSON as a tree that borrows from its text. Numbers keep their digits, and a key that is repeated keeps each value.

use std::borrow::Cow;

use json_event_parser::{JsonEvent, JsonSyntaxError, SliceJsonParser};

use super::MAX_NESTING;
use crate::base::{Control, Error, ErrorKind, Place, Reservation};
use crate::io::read::document::broken;
use crate::io::read::position::Position;

#[derive(PartialEq)]
pub enum Json<'t> {
    Null,
    Boolean(bool),
    Number(Cow<'t, str>),
    String(Cow<'t, str>),
    Array(Box<[Self]>),
    /// Sorted by key.
    Object(Box<[(Cow<'t, str>, Self)]>),
}

impl Json<'_> {
    pub fn as_str(&self) -> Option<&str> {
        if let Self::String(text) = self { Some(text) } else { None }
    }

    pub fn is_object(&self) -> bool {
        matches!(self, Self::Object(_))
    }

    /// The items of an array. Any other value stands for itself.
    pub fn items(&self) -> &[Self] {
        if let Self::Array(items) = self { items } else { std::slice::from_ref(self) }
    }

    /// Only an object has any.
    pub fn entries(&self) -> impl Iterator<Item = (&str, &Self)> {
        let entries = if let Self::Object(entries) = self { &**entries } else { &[] };
        entries.iter().map(|(key, value)| (&**key, value))
    }

    /// The last entry with this key.
    pub fn entry(&self, key: &str) -> Option<(&str, &Self)> {
        let Self::Object(entries) = self else { return None };
        let (found, value) = entries[..entries.partition_point(|(other, _)| **other <= *key)].last()?;
        (found == key).then_some((found, value))
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        self.entry(key).map(|(_, value)| value)
    }
}

/// A document's text, and the limits of reading it.
#[derive(Clone, Copy)]
pub struct Source<'t> {
    pub name: &'t str,
    pub text: &'t [u8],
    pub control: &'t Control,
    pub memory: &'t Reservation<'t>,
}

impl<'t> Source<'t> {
    pub fn parse(self) -> Result<Json<'t>, Error> {
        let mut parser = Parser { source: self, events: SliceJsonParser::new(self.text), count: 0, key: "" };
        let first = parser.next()?;
        let root = parser.value(first, 0)?;
        parser.next().map(|_| root)
    }

    /// The place of a key or a string of the tree. One that has escapes is a copy, and is known only by its file.
    pub fn place(self, part: &str) -> Place {
        match part.as_ptr().addr().checked_sub(self.text.as_ptr().addr()).filter(|&at| at < self.text.len()) {
            Some(at) => Position::default().place(self.name, self.text, at.saturating_sub(1)),
            None => Place { file: Some(self.name.into()), ..Place::default() },
        }
    }

    fn explain(self, error: &JsonSyntaxError) -> Error {
        let location = error.location();
        let hint = if location.end.offset as usize >= self.text.len() { " (the file may be cut off)" } else { "" };
        let place = Position::default().place(self.name, self.text, location.start.offset as usize);
        broken(format!("{}{hint}", error.message())).at(place)
    }
}

struct Parser<'t> {
    source: Source<'t>,
    events: SliceJsonParser<'t>,
    count: usize,
    /// The latest key, which places an error.
    key: &'t str,
}

impl<'t> Parser<'t> {
    fn next(&mut self) -> Result<JsonEvent<'t>, Error> {
        const EVENTS_AT_ONCE: usize = 1024;
        self.count += 1;
        if self.count.is_multiple_of(EVENTS_AT_ONCE) {
            self.source.control.check()?;
            self.source.memory.grow(EVENTS_AT_ONCE * size_of::<Json>())?;
        }
        self.events.parse_next().map_err(|error| self.source.explain(&error))
    }

    fn value(&mut self, first: JsonEvent<'t>, depth: usize) -> Result<Json<'t>, Error> {
        Ok(match first {
            JsonEvent::Boolean(value) => Json::Boolean(value),
            JsonEvent::Number(digits) => Json::Number(digits),
            JsonEvent::String(text) => Json::String(text),
            JsonEvent::StartArray | JsonEvent::StartObject if depth == MAX_NESTING => {
                let message = format!("brackets are nested deeper than the limit of {MAX_NESTING}");
                return Err(Error::new(ErrorKind::Limit, message).at(self.source.place(self.key)));
            }
            JsonEvent::StartArray => {
                let mut items = Vec::new();
                while let Some(event) = Some(self.next()?).filter(|event| *event != JsonEvent::EndArray) {
                    items.push(self.value(event, depth + 1)?);
                }
                Json::Array(items.into())
            }
            JsonEvent::StartObject => {
                let mut entries = Vec::new();
                while let JsonEvent::ObjectKey(key) = self.next()? {
                    if let Cow::Borrowed(key) = key {
                        self.key = key;
                    }
                    let first = self.next()?;
                    entries.push((key, self.value(first, depth + 1)?));
                }
                entries.sort_by(|a, b| a.0.cmp(&b.0));
                Json::Object(entries.into())
            }
            // The parser lets no other event but `null` begin a value.
            _ => Json::Null,
        })
    }
}
