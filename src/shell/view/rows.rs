//! What every layout shows: rows of values, from a query's answer or from a command.

use gsmat::syntax::{abbreviate, is_bare_literal};
use gsmat::{Answer, Prefixes, Term};
use oxrdf::vocab::xsd;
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

pub enum Rows {
    Answer(Answer),
    /// What a command lists: the names of the columns, and the values row by row.
    Listed(Vec<String>, Vec<Value>),
}

impl Rows {
    pub fn new<const N: usize>(columns: [&str; N], rows: impl IntoIterator<Item = [Value; N]>) -> Self {
        Self::Listed(columns.map(String::from).into(), rows.into_iter().flatten().collect())
    }

    pub fn of_triples(triples: Vec<[Term; 3]>) -> Self {
        Self::new(["subject", "predicate", "object"], triples.into_iter().map(|triple| triple.map(Value::Term)))
    }

    pub fn columns(&self) -> &[String] {
        match self {
            Self::Answer(answer) => answer.variables(),
            Self::Listed(columns, _) => columns,
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Answer(answer) => answer.len(),
            Self::Listed(columns, values) => values.len() / columns.len(),
        }
    }

    pub fn value(&self, row: usize, column: usize) -> Value {
        match self {
            Self::Answer(answer) => answer.get(row, column).map_or(Value::Unbound, Value::Term),
            Self::Listed(columns, values) => values[row * columns.len() + column].clone(),
        }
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
        match self {
            Self::Unbound => None,
            Self::Term(term) => Some(term),
            Self::Text(text) => Some(text.into()),
            Self::Count(number) | Self::Bytes(number) => Some(number.into()),
            Self::Measure(number, _) => Term::typed(&format!("{number:e}"), xsd::DOUBLE.as_str()).ok(),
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
            Self::Term(term) if term.is_numeric() => number(term.value().into()),
            Self::Term(term) if term.is_iri() => words(spell(term, prefixes), style::IRI),
            Self::Term(term) if term.is_blank() => words(spell(term, prefixes), style::FAINT),
            Self::Term(term) => words(spell_start(term, prefixes, most_bytes), style::PLAIN),
        }
    }
}

/// The term as a query would spell it, with a prefixed name where there is one.
pub fn spell(term: &Term, prefixes: &Prefixes) -> String {
    spell_start(term, prefixes, usize::MAX)
}

fn spell_start(term: &Term, prefixes: &Prefixes, most_bytes: usize) -> String {
    let iri = |iri: &str| abbreviate(iri, prefixes).unwrap_or_else(|| format!("<{iri}>"));
    let quoted = |value: &str| {
        let start = &value[..value.floor_char_boundary(most_bytes)];
        let rest = if start.len() < value.len() { "…" } else { "" };
        format!("\"{}{rest}\"", start.replace('\\', "\\\\").replace('"', "\\\""))
    };
    let spelled = match (term.datatype(), term.language()) {
        (None, _) if term.is_iri() => iri(term.value()),
        (None, _) => term.to_string(),
        (_, Some(language)) => format!("{}@{language}", quoted(term.value())),
        (Some(datatype), _) if datatype == xsd::STRING.as_str() => quoted(term.value()),
        _ if is_bare_literal(term) => term.value().into(),
        (Some(datatype), _) => format!("{}^^{}", quoted(term.value()), iri(datatype)),
    };
    text::escape(&spelled).into()
}
