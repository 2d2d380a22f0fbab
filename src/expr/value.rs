//! What an expression gives for one solution.

use std::borrow::Cow;

use crate::base::Error;
use crate::model::{Number, RDF_LANG_STRING, TermRef, XSD, XSD_BOOLEAN, XSD_STRING};

pub type Text<'a> = Cow<'a, str>;

/// A stored literal stays `Typed`, and so keeps its spelling, until an operator asks for its value.
#[derive(Clone, Debug)]
pub enum Value<'a> {
    Blank(Text<'a>),
    Iri(Text<'a>),
    String(Text<'a>),
    /// The text and its language.
    LangString(Text<'a>, Text<'a>),
    /// The lexical form and the datatype.
    Typed(Text<'a>, Text<'a>),
    Boolean(bool),
    Number(Number),
}

/// Why an expression has no value.
#[derive(Debug)]
pub enum Fault {
    /// SPARQL's type error, which concerns this solution alone.
    Type,
    /// Ends the query.
    Fatal(Error),
}

pub type Outcome<T> = Result<T, Fault>;

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}

/// Catches a type error, and no other.
#[inline]
pub fn catch<T>(outcome: Outcome<T>) -> Result<Option<T>, Error> {
    match outcome {
        Ok(value) => Ok(Some(value)),
        Err(Fault::Type) => Ok(None),
        Err(Fault::Fatal(error)) => Err(error),
    }
}

impl<'a> From<TermRef<'a>> for Value<'a> {
    #[inline]
    fn from(term: TermRef<'a>) -> Self {
        match term {
            TermRef::Blank(label) => Self::Blank(label.into()),
            TermRef::Iri(iri) => Self::Iri(iri.into()),
            TermRef::String(value) => Self::String(value.into()),
            TermRef::LangString { value, language } => Self::LangString(value.into(), language.into()),
            TermRef::Typed { value, datatype } => Self::Typed(value.into(), datatype.into()),
        }
    }
}

impl<'a> Value<'a> {
    pub fn integer(value: impl Into<i128>) -> Self {
        Self::Number(Number::Integer(value.into()))
    }

    /// A literal of the XSD type with this name.
    pub fn xsd(lexical: impl ToString, name: &str) -> Self {
        Self::Typed(lexical.to_string().into(), [XSD, name].concat().into())
    }

    pub fn with_language(text: Text<'a>, language: Option<Text<'a>>) -> Self {
        match language {
            Some(language) => Self::LangString(text, language),
            None => Self::String(text),
        }
    }

    pub fn with_term<R>(&self, work: impl FnOnce(TermRef<'_>) -> R) -> R {
        let spelled;
        work(match self {
            Self::Blank(label) => TermRef::Blank(label),
            Self::Iri(iri) => TermRef::Iri(iri),
            Self::String(value) => TermRef::String(value),
            Self::LangString(value, language) => TermRef::LangString { value, language },
            Self::Typed(value, datatype) => TermRef::Typed { value, datatype },
            Self::Boolean(value) => TermRef::Typed { value: spell_boolean(*value), datatype: XSD_BOOLEAN },
            Self::Number(number) => {
                spelled = number.to_string();
                TermRef::Typed { value: &spelled, datatype: number.datatype() }
            }
        })
    }

    pub fn is_same_term(&self, other: &Value<'_>) -> bool {
        self.with_term(|own| other.with_term(|other| own == other))
    }

    pub fn is_literal(&self) -> bool {
        !matches!(self, Self::Blank(_) | Self::Iri(_))
    }

    /// What `STR` gives.
    pub fn into_lexical(self) -> Outcome<Text<'a>> {
        match self {
            Self::Blank(_) => Err(Fault::Type),
            Self::Iri(text) | Self::String(text) | Self::LangString(text, _) | Self::Typed(text, _) => Ok(text),
            Self::Boolean(value) => Ok(spell_boolean(value).into()),
            Self::Number(number) => Ok(number.to_string().into()),
        }
    }

    pub fn into_datatype(self) -> Outcome<Text<'a>> {
        match self {
            Self::Blank(_) | Self::Iri(_) => Err(Fault::Type),
            Self::String(_) => Ok(XSD_STRING.into()),
            Self::LangString(..) => Ok(RDF_LANG_STRING.into()),
            Self::Typed(_, datatype) => Ok(datatype),
            Self::Boolean(_) => Ok(XSD_BOOLEAN.into()),
            Self::Number(number) => Ok(number.datatype().into()),
        }
    }

    /// The text of a string without a language.
    pub fn into_simple(self) -> Outcome<Text<'a>> {
        if let Self::String(text) = self { Ok(text) } else { Err(Fault::Type) }
    }

    /// The text of any string, and its language.
    #[inline]
    pub fn into_string(self) -> Outcome<(Text<'a>, Option<Text<'a>>)> {
        match self {
            Self::String(text) => Ok((text, None)),
            Self::LangString(text, language) => Ok((text, Some(language))),
            _ => Err(Fault::Type),
        }
    }

    /// The lexical form of a `Typed` literal of XSD, and the name of its type.
    pub fn as_xsd(&self) -> Option<(&str, &str)> {
        let Self::Typed(lexical, datatype) = self else { return None };
        Some((lexical, datatype.strip_prefix(XSD)?))
    }

    #[inline]
    pub fn number(&self) -> Option<Number> {
        match self {
            Self::Number(number) => Some(*number),
            Self::Typed(lexical, datatype) => Number::parse(lexical, datatype),
            _ => None,
        }
    }

    pub fn boolean(&self) -> Option<bool> {
        match self {
            Self::Boolean(value) => Some(*value),
            Self::Typed(lexical, datatype) if datatype == XSD_BOOLEAN => parse_boolean(lexical),
            _ => None,
        }
    }

    /// The effective Boolean value.
    #[inline]
    pub fn truth(&self) -> Outcome<bool> {
        match self {
            Self::Boolean(value) => Ok(*value),
            Self::Number(number) => Ok(number.is_true()),
            Self::String(text) | Self::LangString(text, _) => Ok(!text.is_empty()),
            _ => match self.as_xsd() {
                Some((lexical, "boolean")) => Ok(parse_boolean(lexical) == Some(true)),
                Some((_, name)) if Number::is_type(name) => {
                    // Zero is never long.
                    Ok(self.number().map_or_else(|| self.long_number().is_some(), Number::is_true))
                }
                _ => Err(Fault::Type),
            },
        }
    }

    /// The spelling of a valid integer or decimal of any length, for where [`Self::number`] gives none.
    pub fn long_number(&self) -> Option<&str> {
        self.as_xsd().filter(|(lexical, name)| Number::is_exact_of(lexical, name)).map(|(lexical, _)| lexical)
    }

    pub fn is_numeric(&self) -> bool {
        self.number().is_some() || self.long_number().is_some()
    }

    /// Any number, with a long one rounded to a double.
    #[inline]
    pub fn approximation(&self) -> Option<Number> {
        self.number().or_else(|| self.long_number().map(Number::nearest))
    }
}

pub fn parse_boolean(lexical: &str) -> Option<bool> {
    match lexical {
        "true" | "1" => Some(true),
        "false" | "0" => Some(false),
        _ => None,
    }
}

fn spell_boolean(value: bool) -> &'static str {
    if value { "true" } else { "false" }
}
