//! SPARQL text to algebra.
//!
//! `token` cuts the text, `parser` descends over the tokens and builds the [`algebra`] as it goes, and [`display`]
//! writes parts of that back as text. `split` cuts a script into statements over the same tokens.

pub mod algebra;
mod analysis;
pub mod characters;
pub mod display;
mod from_spargebra;
mod keywords;
mod parser;
mod rename;
mod split;
#[cfg(test)]
mod tests;
mod token;
pub mod update;
mod variables;

use std::collections::BTreeMap;

pub use algebra::*;
pub use display::{Names, abbreviate};
pub use from_spargebra::from_spargebra;
pub use keywords::{is_keyword, is_update, keywords};
pub use parser::{has_scheme, with_stack_for};
pub use split::{Splitter, Statement};
pub use token::{Token, TokenKind, tokenize};
pub use variables::Variables;

use self::parser::Parser;
use crate::base::Error;
use crate::model::{Prefixes, Term};

/// What a query can use without declaring it.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub base: Option<&'a str>,
    /// The query's own declarations win.
    pub prefixes: &'a Prefixes,
    /// The terms that stand for `$name` variables.
    pub parameters: &'a BTreeMap<String, Term>,
}

pub fn parse(text: &str, surroundings: Surroundings<'_>) -> Result<algebra::Query, Error> {
    Parser::run(text, surroundings, |parser| parser.query())
}

pub fn parse_update(text: &str, surroundings: Surroundings<'_>) -> Result<Vec<update::Operation>, Error> {
    Parser::run(text, surroundings, |parser| parser.update())
}

/// What in a valid query is likely a slip, such as a variable that nothing binds. Each is a sentence for the user.
pub fn remarks(text: &str, surroundings: Surroundings<'_>) -> Vec<String> {
    with_stack_for(text, || parse(text, surroundings).map(|query| query.remarks).unwrap_or_default())
}

/// One IRI, prefixed name, literal or blank node, as a query would write it.
pub fn parse_term(text: &str, surroundings: Surroundings<'_>) -> Result<Term, Error> {
    Parser::run(text, surroundings, |parser| parser.lone_term())
}

/// The prefixes that a query or an update declares at its start, as (name, namespace).
pub fn declared_prefixes(text: &str, surroundings: Surroundings<'_>) -> Vec<(String, String)> {
    Parser::new(text, surroundings).declared_prefixes()
}
