//! SPARQL text to algebra.

pub mod algebra;

use std::collections::BTreeMap;

use crate::Error;
use crate::store::Term;

/// Namespaces by the name of their prefix.
pub type Prefixes = BTreeMap<String, String>;

/// What a query can use without declaring it.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub base: Option<&'a str>,
    /// The query's own declarations win.
    pub prefixes: &'a Prefixes,
    /// The terms that stand for `$name` variables.
    pub parameters: &'a BTreeMap<String, Term>,
}

pub fn parse(_text: &str, _surroundings: Surroundings<'_>) -> Result<algebra::Query, Error> {
    unimplemented!()
}
