//! RDF and answers as bytes: `read` turns bytes into triples, and `write` turns rows and triples into bytes.

pub mod read;
mod syntax;
pub mod write;
