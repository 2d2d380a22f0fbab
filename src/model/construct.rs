//! The ways to make a [`Term`]: from its parts, from a Rust value, from N-Triples and from `oxrdf`.

use std::fmt::Display;
use std::str::FromStr;

use super::vocabulary::{RDF_LANG_STRING, XSD_INTEGER};
use super::{Term, TermRef};
use crate::base::{Error, ErrorKind};

fn refusal(text: &str, wanted: &str, cause: impl Display) -> Error {
    Error::new(ErrorKind::Syntax, format!("`{text}` is not {wanted}: {cause}"))
}

impl Term {
    /// An IRI. It must be absolute and valid, and has no angle brackets.
    pub fn iri(iri: &str) -> Result<Self, Error> {
        oxrdf::NamedNodeRef::new(iri).map(Self::from).map_err(|cause| refusal(iri, "an IRI", cause))
    }

    /// The blank node with this label, which has no `_:`. Within one dataset, one label is one node, and loads and
    /// updates label theirs `b0`, `b1` and so on. [`Self::fresh_blank`] gives a node that is none of those.
    pub fn blank(label: &str) -> Result<Self, Error> {
        // `oxrdf` allows a colon, which Turtle and SPARQL cannot write.
        let node = oxrdf::BlankNodeRef::new(label).ok().filter(|_| !label.contains(':')).map(Self::from);
        node.ok_or_else(|| refusal(label, "a blank node's label", "use letters, digits, `_`, `-` and inner dots"))
    }

    /// A blank node with a random label of 128 bits.
    pub fn fresh_blank() -> Self {
        oxrdf::BlankNode::default().into()
    }

    /// A literal of type `xsd:string`.
    pub fn string(value: &str) -> Self {
        TermRef::String(value).into()
    }

    /// A literal with a BCP 47 language tag, which is put in lower case.
    pub fn language_tagged(value: &str, language: &str) -> Result<Self, Error> {
        let literal = oxrdf::Literal::new_language_tagged_literal(value, language);
        literal.map(Self::from).map_err(|cause| refusal(language, "a language tag", cause))
    }

    /// A literal with the IRI of its datatype. As in RDF, the value need not be one that the datatype allows.
    pub fn typed(value: &str, datatype: &str) -> Result<Self, Error> {
        if datatype == RDF_LANG_STRING {
            return Err(refusal(datatype, "a datatype for this literal", "it needs a language tag"));
        }
        Ok(TermRef::typed(value, Self::iri(datatype)?.value()).into())
    }
}

/// Reads a term as N-Triples writes it. A number or a Boolean may also stand without quotes, as in Turtle.
impl FromStr for Term {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.parse().map_err(|cause| refusal(text, "an RDF term", cause))? {
            oxrdf::Term::BlankNode(node) => Self::blank(node.as_str()),
            term => Ok(term.into()),
        }
    }
}

/// The term is not validated again. Only what the `_unchecked` constructors let through and the dictionary could not
/// hold is changed: a `"` in a datatype is percent-encoded, and a language tag is cut down to the characters of one.
impl From<oxrdf::TermRef<'_>> for Term {
    fn from(term: oxrdf::TermRef<'_>) -> Self {
        match TermRef::from(term) {
            TermRef::Typed { value, datatype } => TermRef::typed(value, &datatype.replace('"', "%22")).into(),
            TermRef::LangString { value, language } => {
                let language = language.replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', "").to_lowercase();
                TermRef::LangString { value, language: &language }.into()
            }
            term => term.into(),
        }
    }
}

impl<'a> From<&'a Term> for oxrdf::TermRef<'a> {
    fn from(term: &'a Term) -> Self {
        TermRef::from(term).into()
    }
}

impl From<Term> for oxrdf::Term {
    fn from(term: Term) -> Self {
        oxrdf::TermRef::from(&term).into_owned()
    }
}

macro_rules! term_from {
    ($($source:ty),+ => |$value:ident| $term:expr) => {$(
        impl From<$source> for Term {
            fn from($value: $source) -> Self {
                $term
            }
        }
    )+};
}

term_from!(oxrdf::NamedNodeRef<'_>, oxrdf::BlankNodeRef<'_>, oxrdf::LiteralRef<'_>, oxrdf::NamedOrBlankNodeRef<'_>
    => |term| oxrdf::TermRef::from(term).into());
term_from!(oxrdf::NamedNode, oxrdf::BlankNode, oxrdf::Literal, oxrdf::NamedOrBlankNode, oxrdf::Term
    => |term| term.as_ref().into());
term_from!(bool, f32, f64 => |value| oxrdf::Literal::from(value).into());
term_from!(&str => |value| Self::string(value));
term_from!(String => |value| Self::string(&value));
term_from!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize
    => |value| TermRef::typed(&value.to_string(), XSD_INTEGER).into());
