//! A command's arguments as words, paths and terms.

use std::path::PathBuf;

use gsmat::Term;
use gsmat::internal::sparql::parse_term;
use gsmat::internal::store::TermRef;

use crate::shell::failure::{Failure, Outcome};
use crate::shell::session::Session;

pub fn split(text: &str) -> Outcome<Vec<String>> {
    super::quoting::split(text).ok_or_else(|| Failure::new("a quote is not closed"))
}

pub fn expand_home(word: &str) -> PathBuf {
    let below_home = if word == "~" { Some("") } else { word.strip_prefix("~/") };
    below_home.and_then(|rest| Some(dirs::home_dir()?.join(rest))).unwrap_or_else(|| word.into())
}

/// The one path that the arguments name.
pub fn path(session: &Session, text: &str) -> Outcome<PathBuf> {
    match &split(text)?[..] {
        [word] => Ok(session.resolve(expand_home(word))),
        _ => Err(Failure::new("expected one path; put it in quotes if it has spaces")),
    }
}

/// A term as SPARQL writes it, a blank node as the shell shows it, or an IRI without its angle brackets.
pub fn term(session: &mut Session, text: &str) -> Outcome<Term> {
    session.invent_names();
    match text.strip_prefix("_:") {
        Some(label) => Ok(TermRef::Blank(label).into()),
        None if is_bare_iri(text) => Ok(TermRef::Iri(text).into()),
        None => Ok(parse_term(text, session.surroundings())?),
    }
}

pub fn is_bare_iri(text: &str) -> bool {
    text.contains("://") && oxiri::Iri::parse(text).is_ok()
}
