//! The entities of an XML DOCTYPE, expanded within limits. Only those that are plain text are known: an external one is
//! never read.

use std::collections::BTreeMap;

use memchr::{memchr, memchr_iter, memmem};

use super::xml_guard::tag_len;
use crate::base::{Error, ErrorKind};

/// Entities may add this much text to a document, and [`GREATEST_RATIO`] times its own size.
const ALWAYS_ALLOWED: usize = 16 << 20;
const GREATEST_RATIO: usize = 20;
/// How deep entities may be defined through each other. A circle ends here too.
const MAX_NESTING: usize = 32;

#[derive(Default)]
pub struct Entities {
    expanded: BTreeMap<String, String>,
    read: usize,
    added: usize,
}

impl Entities {
    /// Reads the DOCTYPE that `text` begins with, if it is whole. Gives its length, and a DOCTYPE of one line that
    /// declares the same entities, each already expanded.
    pub fn declare(&mut self, text: &[u8]) -> Result<Option<(usize, String)>, Error> {
        let mut declared = BTreeMap::new();
        let Some(len) = doctype_len(text, &mut declared) else { return Ok(None) };
        self.expanded.clear();
        let mut doctype = String::from("<!DOCTYPE RDF [");
        for name in declared.keys() {
            self.expand(name, &declared, 0)?;
            let value = self.expanded[name].replace('"', "&quot;").replace('>', "&gt;").replace('\n', "&#10;");
            doctype.push_str(&format!("<!ENTITY {name} \"{value}\">"));
        }
        Ok(Some((len, doctype + "]>")))
    }

    fn expand(&mut self, name: &str, declared: &BTreeMap<String, String>, depth: usize) -> Result<(), Error> {
        if depth > MAX_NESTING {
            let message = format!("the XML entity &{name}; is defined through itself, or over {MAX_NESTING} others");
            return Err(Error::new(ErrorKind::Limit, message));
        }
        if self.expanded.contains_key(name) {
            return Ok(());
        }
        let mut pieces = declared[name].split('&');
        let mut value = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            match piece.split_once(';') {
                Some((other, rest)) if declared.contains_key(other) => {
                    self.expand(other, declared, depth + 1)?;
                    self.add(self.expanded[other].len())?;
                    value.extend([&self.expanded[other], rest]);
                }
                _ => value.extend(["&", piece]),
            }
        }
        self.expanded.insert(name.into(), value);
        Ok(())
    }

    /// Accounts for what the references in a tag or a text will add.
    pub fn count_uses(&mut self, token: &[u8]) -> Result<(), Error> {
        self.read += token.len();
        if self.expanded.is_empty() {
            return Ok(());
        }
        let size = |start: usize| {
            let name = token[start + 1..].split(|&byte| byte == b';' || byte == b'&').next()?;
            Some(self.expanded.get(str::from_utf8(name).ok()?)?.len())
        };
        self.add(memchr_iter(b'&', token).filter_map(size).sum())
    }

    fn add(&mut self, bytes: usize) -> Result<(), Error> {
        self.added = self.added.saturating_add(bytes);
        if self.added <= ALWAYS_ALLOWED + GREATEST_RATIO * self.read {
            return Ok(());
        }
        let limit = format!("{} MiB and {GREATEST_RATIO} times the document's size", ALWAYS_ALLOWED >> 20);
        Err(Error::new(ErrorKind::Limit, format!("XML entities expand to more than the limit of {limit}")))
    }
}

fn doctype_len(text: &[u8], declared: &mut BTreeMap<String, String>) -> Option<usize> {
    let (mut at, mut in_subset) = (1, false);
    loop {
        let rest = &text[at..];
        at += match rest {
            [] => return None,
            [b'>', ..] if !in_subset => return Some(at + 1),
            [quote @ (b'"' | b'\''), after @ ..] => memchr(*quote, after)? + 2,
            [b'<', b'!', b'-', b'-', ..] => memmem::find(rest, b"-->")? + 3,
            [b'<', ..] => {
                let len = tag_len(rest)?;
                if let Some((name, value)) = str::from_utf8(&rest[..len]).ok().and_then(text_entity) {
                    // The first declaration of a name is the one that counts.
                    declared.entry(name.into()).or_insert_with(|| value.into());
                }
                len
            }
            [byte, ..] => {
                in_subset = (in_subset || *byte == b'[') && *byte != b']';
                1
            }
        };
    }
}

/// The name and the value that a declaration gives, if it is of an entity that is plain text.
fn text_entity(declaration: &str) -> Option<(&str, &str)> {
    let (name, rest) = declaration.strip_prefix("<!ENTITY")?.trim_start().split_once(char::is_whitespace)?;
    let rest = rest.trim_start();
    let quote = rest.chars().next().filter(|c| matches!(c, '"' | '\''))?;
    let value = rest[1..].split(quote).next()?;
    (!name.contains(['%', '<', '"', '\'']) && !value.contains('<')).then_some((name, value))
}
