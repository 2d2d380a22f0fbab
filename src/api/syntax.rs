//! SPARQL as text, for editors and shells: its tokens, its keywords, where its statements end, and checks that need
//! no data.

pub use crate::io::read::file_url;
pub use crate::model::split_iri;
pub use crate::sparql::{Splitter, Statement, Token, TokenKind, abbreviate, is_keyword, is_update, keywords, tokenize};

use super::QueryOptions;
use crate::base::Error;
use crate::model::{Term, TermRef};
use crate::sparql;

/// Fails if the text is not a query, under the base, the prefixes and the parameters of `options`.
pub fn check_query(text: &str, options: &QueryOptions) -> Result<(), Error> {
    sparql::with_stack_for(text, || sparql::parse(text, options.surroundings()).map(drop))
}

/// Sentences for the user on likely mistakes in a valid query, such as a variable that nothing binds.
pub fn remarks(text: &str, options: &QueryOptions) -> Vec<String> {
    sparql::remarks(text, options.surroundings())
}

/// The name and namespace of each prefix that a query or an update declares, as far as its prologue can be read.
pub fn declared_prefixes(text: &str, options: &QueryOptions) -> Vec<(String, String)> {
    sparql::declared_prefixes(text, options.surroundings())
}

/// Reads one IRI, prefixed name, literal or blank node, as a query would write it.
pub fn parse_term(text: &str, options: &QueryOptions) -> Result<Term, Error> {
    sparql::parse_term(text, options.surroundings())
}

/// Whether SPARQL and Turtle can write this literal as its value alone, as they do `1`, `2.5` and `true`.
pub fn is_bare_literal(term: &Term) -> bool {
    TermRef::from(term).is_bare()
}
