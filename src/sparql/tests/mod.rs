//! The tests of the tokenizer, the parser and the writers of text.

mod from_spargebra;
mod split;
mod syntax;
