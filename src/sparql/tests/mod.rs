//! The tests of the tokenizer, the parser and the writers of text.

mod from_spargebra;
mod split;
mod syntax;

use std::collections::BTreeMap;

use super::Surroundings;
use crate::model::{Prefixes, Term};

impl Default for Surroundings<'_> {
    fn default() -> Self {
        static NO_PREFIXES: Prefixes = Prefixes::new();
        static NO_PARAMETERS: BTreeMap<String, Term> = BTreeMap::new();
        Self { base: None, prefixes: &NO_PREFIXES, parameters: &NO_PARAMETERS }
    }
}
