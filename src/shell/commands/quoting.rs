//! Cuts a command's arguments into words.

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

/// `None` if a quote is not closed.
pub fn split(text: &str) -> Option<Vec<String>> {
    let (characters, is_open) = unquote(text);
    if is_open {
        return None;
    }
    let words = characters.split(|&(_, character, quoted)| character.is_whitespace() && !quoted);
    Some(words.filter(|word| !word.is_empty()).map(|word| word.iter().map(|found| found.1).collect()).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_and_backslashes_keep_a_word_whole() {
        let words = split(r#""my data.ttl" it's.nt a\ b C:\rdf\x.nt --graph='a b'"#).unwrap();
        assert_eq!(words, ["my data.ttl", "it's.nt", "a b", r"C:\rdf\x.nt", "--graph=a b"]);
        assert!(split("\"open").is_none());
    }

    #[test]
    fn a_comment_starts_only_outside_words_and_quotes() {
        assert_eq!(without_ending("<http://a#b> \"c # d\"; # e"), "<http://a#b> \"c # d\"");
        assert_eq!(without_ending("# all"), "");
    }
}
