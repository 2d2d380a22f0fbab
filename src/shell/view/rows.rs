//! What every layout shows: rows of values, from a query's answer or from a command.

use gsmat::internal::sparql::{Prefixes, abbreviate};
use gsmat::internal::store::vocabulary::{XSD, XSD_INTEGER};
use gsmat::internal::store::{Kind, SortKey, TermRef};
use gsmat::{Answer, Term};
use ratatui::style::Style;

use super::{style, text};

#[derive(Clone, Debug)]
pub enum Value {
    Unbound,
    Term(Term),
    Text(String),
    Count(u64),
    Bytes(u64),
    /// A number, and how it reads for people.
    Measure(f64, String),
}

/// A value as people read it. The text holds no control character.
pub struct Cell {
    pub text: String,
    pub style: Style,
    pub is_number: bool,
}

pub trait Rows: Send + Sync {
    fn columns(&self) -> &[String];
    fn len(&self) -> usize;
    fn value(&self, row: usize, column: usize) -> Value;
}

impl Rows for Answer {
    fn columns(&self) -> &[String] {
        self.variables()
    }

    fn len(&self) -> usize {
        self.len()
    }

    fn value(&self, row: usize, column: usize) -> Value {
        self.get(row, column).map_or(Value::Unbound, Value::Term)
    }
}

/// The rows that a command lists.
pub struct Listing {
    columns: Vec<String>,
    values: Vec<Value>,
}

impl Listing {
    pub fn new<const N: usize>(columns: [&str; N], rows: impl IntoIterator<Item = [Value; N]>) -> Self {
        Self { columns: columns.map(String::from).into(), values: rows.into_iter().flatten().collect() }
    }
}

impl Rows for Listing {
    fn columns(&self) -> &[String] {
        &self.columns
    }

    fn len(&self) -> usize {
        self.values.len() / self.columns.len()
    }

    fn value(&self, row: usize, column: usize) -> Value {
        self.values[row * self.columns.len() + column].clone()
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl Value {
    /// The value for the formats that programs read.
    pub fn into_term(self) -> Option<Term> {
        let typed = |value: String, datatype: &str| Some(TermRef::typed(&value, datatype).into());
        match self {
            Self::Unbound => None,
            Self::Term(term) => Some(term),
            Self::Text(text) => Some(TermRef::String(&text).into()),
            Self::Count(number) | Self::Bytes(number) => typed(number.to_string(), XSD_INTEGER),
            Self::Measure(number, _) => typed(format!("{number:e}"), &format!("{XSD}double")),
        }
    }

    /// No more than the first `most_bytes` of a literal are shown.
    pub fn cell(&self, prefixes: &Prefixes, most_bytes: usize) -> Cell {
        let number = |text| Cell { text, style: style::PLAIN, is_number: true };
        let words = |text, style| Cell { text, style, is_number: false };
        match self {
            Self::Unbound => words(String::new(), style::PLAIN),
            Self::Text(text) => words(text::escape(text).into(), style::PLAIN),
            Self::Count(count) => number(text::count(*count)),
            Self::Bytes(bytes) => number(text::bytes(*bytes)),
            Self::Measure(_, text) => number(text.clone()),
            Self::Term(term) if is_number(term) => number(term.value().into()),
            Self::Term(term) => {
                let style = match TermRef::from(term) {
                    TermRef::Iri(_) => style::IRI,
                    TermRef::Blank(_) => style::FAINT,
                    _ => style::PLAIN,
                };
                words(spell_start(term.into(), prefixes, most_bytes), style)
            }
        }
    }
}

pub fn is_number(term: &Term) -> bool {
    SortKey::of(term.into()).kind == Kind::Number
}

/// The term as a query would spell it, with a prefixed name where there is one.
pub fn spell<'a>(term: impl Into<TermRef<'a>>, prefixes: &Prefixes) -> String {
    spell_start(term.into(), prefixes, usize::MAX)
}

fn spell_start(term: TermRef<'_>, prefixes: &Prefixes, most_bytes: usize) -> String {
    let iri = |iri: &str| abbreviate(iri, prefixes).unwrap_or_else(|| format!("<{iri}>"));
    let quoted = |value: &str| {
        let start = &value[..value.floor_char_boundary(most_bytes)];
        let rest = if start.len() < value.len() { "…" } else { "" };
        format!("\"{}{rest}\"", start.replace('\\', "\\\\").replace('"', "\\\""))
    };
    let spelled = match term {
        _ if term.is_bare() => term.value().into(),
        TermRef::Iri(name) => iri(name),
        TermRef::Blank(label) => format!("_:{label}"),
        TermRef::String(value) => quoted(value),
        TermRef::LangString { value, language } => format!("{}@{language}", quoted(value)),
        TermRef::Typed { value, datatype } => format!("{}^^{}", quoted(value), iri(datatype)),
    };
    text::escape(&spelled).into()
}
