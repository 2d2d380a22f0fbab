//! Text that is safe to show and fits its place, and numbers as people read them.

use std::borrow::Cow;
use std::time::Duration;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// Whether a terminal would obey the character rather than show it: the controls, and the marks that reorder text.
pub fn is_unsafe(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The text on one line, with an escape as in SPARQL for each character that [`is_unsafe`].
pub fn escape(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unsafe) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len() + 8);
    for character in text.chars() {
        match character {
            '\n' | '\r' | '\t' => escaped.extend(character.escape_default()),
            _ if is_unsafe(character) => escaped.push_str(&format!("\\u{:04X}", u32::from(character))),
            _ => escaped.push(character),
        }
    }
    escaped.into()
}

/// The text in at most `columns` columns, ending in an ellipsis where it is cut.
pub fn cut(text: &str, columns: usize) -> String {
    cut_keeping_end(text, columns, 0)
}

/// As [`cut`], but the cut is in the middle: IRIs differ at their ends.
pub fn cut_middle(text: &str, columns: usize) -> String {
    cut_keeping_end(text, columns, columns * 2 / 3)
}

fn cut_keeping_end(text: &str, columns: usize, end_columns: usize) -> String {
    fn bytes_within(characters: impl Iterator<Item = char>, columns: usize) -> usize {
        let mut used = 0;
        let fitting = characters.take_while(|&character| {
            // This selector widens the character before it into an emoji.
            used += if character == '\u{fe0f}' { 1 } else { character.width().unwrap_or(0) };
            used <= columns
        });
        fitting.map(char::len_utf8).sum()
    }
    if text.width() <= columns {
        return text.into();
    }
    let Some(room) = columns.checked_sub(1) else { return String::new() };
    let end = if end_columns == 0 { "" } else { &text[text.len() - bytes_within(text.chars().rev(), end_columns)..] };
    format!("{}…{end}", &text[..bytes_within(text.chars(), room.saturating_sub(end.width()))])
}

/// The text in exactly `columns` columns.
pub fn fit(text: &str, columns: usize) -> String {
    pad(cut(text, columns), columns)
}

pub fn pad(text: String, columns: usize) -> String {
    let spaces = " ".repeat(columns.saturating_sub(text.width()));
    text + &spaces
}

/// Breaks prose into lines at its spaces.
pub fn wrap(text: &str, columns: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.width() + 1 + word.width() <= columns => line.extend([" ", word]),
            _ => lines.push(word.into()),
        }
    }
    lines
}

/// `1,234,567`
pub fn count(number: u64) -> String {
    let digits = number.to_string();
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    groups.collect::<Vec<_>>().join(",")
}

/// `1 row`, `2 rows`
pub fn counted(number: u64, noun: &str) -> String {
    let ending = match number {
        1 => "",
        _ if noun.ends_with(['s', 'h']) && !noun.ends_with("ph") => "es",
        _ => "s",
    };
    format!("{} {noun}{ending}", count(number))
}

/// A number in at most five columns: `987`, `12.3k`, `4.6M`.
pub fn rough(number: f64) -> String {
    let units = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")];
    match units.into_iter().find(|(unit, _)| number >= unit * 0.9995) {
        _ if number >= 1e15 => format!("{number:.0e}"),
        Some((unit, name)) if number < unit * 99.95 => format!("{:.1}{name}", number / unit),
        Some((unit, name)) => format!("{:.0}{name}", number / unit),
        None if number > 0.0 && number < 0.5 => "<1".into(),
        None => format!("{number:.0}"),
    }
}

pub fn bytes(number: u64) -> String {
    let units = [(40, "TiB"), (30, "GiB"), (20, "MiB"), (10, "KiB")];
    match units.into_iter().find(|(bits, _)| number >> bits > 0) {
        Some((bits, name)) => format!("{:.1} {name}", number as f64 / (1u64 << bits) as f64),
        None => format!("{number} B"),
    }
}

pub fn duration(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds if seconds < 1e-3 => format!("{:.0} µs", seconds * 1e6),
        seconds if seconds < 1.0 => format!("{:.1} ms", seconds * 1e3),
        seconds if seconds < 120.0 => format!("{seconds:.1} s"),
        _ => format!("{} min {} s", time.as_secs() / 60, time.as_secs() % 60),
    }
}

/// The candidate that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let distance = |candidate: &str| match candidate.starts_with(&word) {
        true => 1,
        false => strsim::damerau_levenshtein(&word, candidate),
    };
    let (distance, candidate) = candidates.into_iter().map(|name| (distance(name), name)).min_by_key(|pair| pair.0)?;
    (distance <= word.len().div_ceil(3).min(3)).then_some(candidate)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cuts_count_columns_not_characters() {
        assert_eq!(cut("日本語のテキスト", 8), "日本語…");
        assert_eq!(fit("日本語のテキスト", 8), "日本語… ");
        assert_eq!(cut_middle("<http://example.org/thing>", 12), "<ht…g/thing>");
        for columns in 0..12 {
            for text in ["a❤\u{fe0f}b❤\u{fe0f}c❤\u{fe0f}d❤\u{fe0f}e", "日本語のテキスト", "e\u{301}e\u{301}e\u{301}"]
            {
                assert!(cut(text, columns).width() <= columns && cut_middle(text, columns).width() <= columns);
            }
        }
    }

    #[test]
    fn controls_become_escapes() {
        assert_eq!(escape("a\x1b[2J\n\u{9b}\u{202e}é"), "a\\u001B[2J\\n\\u009B\\u202Eé");
    }

    #[test]
    fn numbers_read_well() {
        assert_eq!([0, 999, 1000, 1_234_567].map(count), ["0", "999", "1,000", "1,234,567"]);
        assert_eq!([0.2, 987.0, 12_345.0, 999_999.0, 2e17].map(rough), ["<1", "987", "12.3k", "1.0M", "2e17"]);
        assert_eq!([1023, 1536].map(bytes), ["1023 B", "1.5 KiB"]);
    }
}
