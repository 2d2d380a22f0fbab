//! A command's arguments as words, paths and terms.

use std::path::PathBuf;

use gsmat::Term;
use gsmat::syntax::parse_term;

use crate::shell::{Failure, Outcome, Session};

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
    session.invent_names()?;
    Ok(match text.strip_prefix("_:") {
        Some(label) => Term::blank(label)?,
        None if is_bare_iri(text) => Term::iri(text)?,
        None => parse_term(text, &session.options)?,
    })
}

pub fn is_bare_iri(text: &str) -> bool {
    text.contains("://") && Term::iri(text).is_ok()
}
