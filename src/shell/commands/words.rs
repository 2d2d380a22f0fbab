//! A command's arguments as words, paths and terms.

use std::path::PathBuf;

use gsmat::Term;
use gsmat::syntax::parse_term;

use crate::shell::{Failure, Outcome, Session};

/// Each character with its position, and whether it is quoted. The quotes themselves, and each backslash that protects
/// a character, are left out. Any other backslash is kept, for the paths of Windows. Also tells if a quote is left open.
fn unquote(text: &str) -> (Vec<(usize, char, bool)>, bool) {
    let (mut plain, mut quote, mut is_in_word) = (Vec::new(), None, false);
    let mut characters = text.char_indices().peekable();
    while let Some((at, character)) = characters.next() {
        match character {
            '\\' if let Some((at, next)) = characters.next_if(|(_, next)| " \"'#".contains(*next)) => {
                plain.push((at, next, true));
            }
            _ if quote == Some(character) => quote = None,
            '"' | '\'' if quote.is_none() && (!is_in_word || text[..at].ends_with('=')) => quote = Some(character),
            _ => plain.push((at, character, quote.is_some())),
        }
        is_in_word = !character.is_whitespace();
    }
    (plain, quote.is_some())
}

/// The arguments without a comment after them, or a `;` that was typed from habit.
pub fn without_ending(text: &str) -> &str {
    let characters = unquote(text).0;
    let starts_comment = |at: usize| at == 0 || text[..at].ends_with([' ', '\t', ';']);
    let comment = characters.iter().find(|&&(at, character, quoted)| character == '#' && !quoted && starts_comment(at));
    text[..comment.map_or(text.len(), |found| found.0)].trim_end().trim_end_matches(';').trim_end()
}

pub fn split(text: &str) -> Outcome<Vec<String>> {
    let (characters, is_open) = unquote(text);
    if is_open {
        return Err(Failure::new("a quote is not closed"));
    }
    let words = characters.split(|&(_, character, quoted)| character.is_whitespace() && !quoted);
    Ok(words.filter(|word| !word.is_empty()).map(|word| word.iter().map(|found| found.1).collect()).collect())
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
    session.unused_parameters.note_uses_in(text);
    Ok(match text.strip_prefix("_:") {
        Some(label) => Term::blank(label)?,
        None if is_bare_iri(text) => Term::iri(text)?,
        None => parse_term(text, &session.options)?,
    })
}

pub fn is_bare_iri(text: &str) -> bool {
    text.contains("://") && Term::iri(text).is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_and_backslashes_keep_a_word_whole() {
        let words = split(r#""my data.ttl" it's.nt a\ b C:\rdf\x.nt --graph='a b'"#).unwrap();
        assert_eq!(words, ["my data.ttl", "it's.nt", "a b", r"C:\rdf\x.nt", "--graph=a b"]);
        assert!(split("\"open").is_err());
    }

    #[test]
    fn a_comment_starts_only_outside_words_and_quotes() {
        assert_eq!(without_ending("<http://a#b> \"c # d\"; # e"), "<http://a#b> \"c # d\"");
        assert_eq!(without_ending("# all"), "");
    }
}
