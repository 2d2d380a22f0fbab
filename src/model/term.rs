//! RDF terms, and the one string that stands for a term in the dictionary.
//!
//! That string, the *encoded* form, is N-Triples without escapes: `<iri>`, `_:label`, `"text"`, `"text"@en` or
//! `"text"^^<iri>`. It is read from its end, so the text may hold anything. A datatype never holds a `"`.

use std::fmt;

use super::order::{Kind, NumberShape, SortKey};
use super::vocabulary::{RDF_LANG_STRING, XSD, XSD_STRING};

/// An IRI's namespace and local name. The namespace ends at the last `/` or `#`, or else at the last `:`.
pub fn split_iri(iri: &str) -> (&str, &str) {
    iri.split_at(iri.rfind(['/', '#']).or(iri.rfind(':')).map_or(0, |at| at + 1))
}

/// A borrowed term, taken apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TermRef<'a> {
    /// The label has no `_:`.
    Blank(&'a str),
    /// The IRI has no angle brackets.
    Iri(&'a str),
    /// A literal of type `xsd:string`.
    String(&'a str),
    /// The language tag is in lower case.
    LangString { value: &'a str, language: &'a str },
    /// Never of type `xsd:string`: see [`TermRef::typed`].
    Typed { value: &'a str, datatype: &'a str },
}

impl<'a> TermRef<'a> {
    pub fn typed(value: &'a str, datatype: &'a str) -> Self {
        if datatype == XSD_STRING { Self::String(value) } else { Self::Typed { value, datatype } }
    }

    #[inline]
    pub fn decode(encoded: &'a str) -> Self {
        let bytes = encoded.as_bytes();
        let last = bytes.len() - 1;
        match (bytes[0], bytes[last]) {
            (b'<', _) => Self::Iri(&encoded[1..last]),
            (b'_', _) => Self::Blank(&encoded[2..]),
            (_, b'"') => Self::String(&encoded[1..last]),
            (_, end) => {
                let quote = memchr::memrchr(b'"', bytes).expect("an encoded literal has a closing quote");
                let value = &encoded[1..quote];
                if end == b'>' {
                    Self::Typed { value, datatype: &encoded[quote + 4..last] }
                } else {
                    Self::LangString { value, language: &encoded[quote + 2..] }
                }
            }
        }
    }

    /// Appends the encoded form.
    pub fn encode(self, out: &mut String) {
        match self {
            Self::Blank(label) => out.extend(["_:", label]),
            Self::Iri(iri) => out.extend(["<", iri, ">"]),
            Self::String(value) => out.extend(["\"", value, "\""]),
            Self::LangString { value, language } => out.extend(["\"", value, "\"@", language]),
            Self::Typed { value, datatype } => out.extend(["\"", value, "\"^^<", datatype, ">"]),
        }
    }

    /// The IRI, the blank node's label or the literal's lexical form.
    pub fn value(self) -> &'a str {
        let (Self::Blank(value)
        | Self::Iri(value)
        | Self::String(value)
        | Self::LangString { value, .. }
        | Self::Typed { value, .. }) = self;
        value
    }

    /// `None` unless the term is a literal.
    pub fn datatype(self) -> Option<&'a str> {
        match self {
            Self::Blank(_) | Self::Iri(_) => None,
            Self::String(_) => Some(XSD_STRING),
            Self::LangString { .. } => Some(RDF_LANG_STRING),
            Self::Typed { datatype, .. } => Some(datatype),
        }
    }

    /// Whether Turtle and TSV write this literal without quotes, as they do `1`, `2.5` and `true`.
    pub fn is_bare(self) -> bool {
        let Self::Typed { value, datatype } = self else { return false };
        match datatype.strip_prefix(XSD) {
            Some("boolean") => matches!(value, "true" | "false"),
            Some("integer") => NumberShape::of(value) == Some(NumberShape::Integer),
            Some("decimal") => NumberShape::of(value) == Some(NumberShape::Decimal) && !value.ends_with('.'),
            Some("double") => NumberShape::of(value) == Some(NumberShape::Scientific),
            _ => false,
        }
    }

    /// Whether TSV writes the term exactly as it is encoded, so that a writer can copy its bytes.
    pub fn is_verbatim(self) -> bool {
        let is_plain_iri = |iri: &str| !iri.bytes().fold(false, |found, byte| found | Self::is_escaped_in_iri(byte));
        let is_plain_text = |text: &str| {
            memchr::memchr3(b'\t', b'\n', b'\r', text.as_bytes()).is_none()
                && memchr::memchr2(b'"', b'\\', text.as_bytes()).is_none()
        };
        match self {
            Self::Iri(iri) => is_plain_iri(iri),
            Self::Typed { value, datatype } => !self.is_bare() && is_plain_text(value) && is_plain_iri(datatype),
            _ => is_plain_text(self.value()),
        }
    }

    /// Whether N-Triples, Turtle and TSV forbid this byte between angle brackets. No valid IRI has one.
    #[inline(always)]
    pub fn is_escaped_in_iri(byte: u8) -> bool {
        static ESCAPED: [bool; 256] = {
            let (mut escaped, mut at) = ([false; 256], 0);
            while at < 128 {
                escaped[at] = matches!(at as u8, 0..=b' ' | b'<' | b'>' | b'"' | b'{'..=b'}' | b'^' | b'`' | b'\\');
                at += 1;
            }
            escaped
        };
        ESCAPED[usize::from(byte)]
    }
}

/// N-Triples.
impl fmt::Display for TermRef<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        oxrdf::TermRef::from(*self).fmt(f)
    }
}

impl<'a> From<oxrdf::TermRef<'a>> for TermRef<'a> {
    fn from(term: oxrdf::TermRef<'a>) -> Self {
        match term {
            oxrdf::TermRef::NamedNode(node) => Self::Iri(node.as_str()),
            oxrdf::TermRef::BlankNode(node) => Self::Blank(node.as_str()),
            oxrdf::TermRef::Literal(literal) => match literal.language() {
                Some(language) => Self::LangString { value: literal.value(), language },
                None => Self::typed(literal.value(), literal.datatype().as_str()),
            },
        }
    }
}

impl<'a> From<TermRef<'a>> for oxrdf::TermRef<'a> {
    fn from(term: TermRef<'a>) -> Self {
        use oxrdf::{BlankNodeRef, LiteralRef, NamedNodeRef};
        match term {
            TermRef::Blank(label) => BlankNodeRef::new_unchecked(label).into(),
            TermRef::Iri(iri) => NamedNodeRef::new_unchecked(iri).into(),
            TermRef::String(value) => LiteralRef::new_simple_literal(value).into(),
            TermRef::LangString { value, language } => {
                LiteralRef::new_language_tagged_literal_unchecked(value, language).into()
            }
            TermRef::Typed { value, datatype } => {
                LiteralRef::new_typed_literal(value, NamedNodeRef::new_unchecked(datatype)).into()
            }
        }
    }
}

/// An RDF term: an IRI, a blank node or a literal. It displays as N-Triples, and is parsed from that.
///
/// Rust's strings, Booleans, integers, `f32` and `f64` convert into literals of type `xsd:string`, `xsd:boolean`,
/// `xsd:integer`, `xsd:float` and `xsd:double`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Term(Box<str>);

impl Term {
    pub(crate) fn encoded(&self) -> &str {
        &self.0
    }

    /// The IRI, the blank node's label or the literal's lexical form.
    pub fn value(&self) -> &str {
        TermRef::from(self).value()
    }

    /// Whether the term is an IRI.
    pub fn is_iri(&self) -> bool {
        matches!(self.into(), TermRef::Iri(_))
    }

    /// Whether the term is a blank node.
    pub fn is_blank(&self) -> bool {
        matches!(self.into(), TermRef::Blank(_))
    }

    /// Whether the term is a literal of a numeric type of XSD, with a value that is written as that type asks.
    pub fn is_numeric(&self) -> bool {
        SortKey::of(self.into()).kind == Kind::Number
    }

    /// The IRI of a literal's datatype; `None` for any other term.
    pub fn datatype(&self) -> Option<&str> {
        TermRef::from(self).datatype()
    }

    /// A literal's language tag, in lower case.
    pub fn language(&self) -> Option<&str> {
        if let TermRef::LangString { language, .. } = self.into() { Some(language) } else { None }
    }
}

impl<'a> From<&'a Term> for TermRef<'a> {
    fn from(term: &'a Term) -> Self {
        Self::decode(&term.0)
    }
}

impl From<TermRef<'_>> for Term {
    fn from(term: TermRef<'_>) -> Self {
        let mut encoded = String::with_capacity(term.value().len() + 2);
        term.encode(&mut encoded);
        Self(encoded.into())
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        TermRef::from(self).fmt(f)
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
