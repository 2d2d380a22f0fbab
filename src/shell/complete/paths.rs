//! Completes the names of files.

use crate::shell::commands::expand_home;
use crate::shell::view::text;

/// The path that the arguments end in, and what it could become.
pub fn complete(arguments: &str) -> (&str, Vec<String>) {
    let is_quoted = arguments.matches('"').count() % 2 == 1;
    let starts_path = |&(at, character): &(usize, char)| match is_quoted {
        true => character == '"',
        false => character == ' ' && !arguments[..at].ends_with('\\'),
    };
    let word = &arguments[arguments.char_indices().rfind(starts_path).map_or(0, |(at, _)| at + 1)..];
    let (folder, start) = word.split_at(word.rfind('/').map_or(0, |at| at + 1));
    let [plain_folder, start] = [folder, start].map(|part| part.replace("\\ ", " "));
    let entries = expand_home(if folder.is_empty() { "." } else { &plain_folder }).read_dir();
    let closing_quote = if is_quoted { "\"" } else { "" };
    let candidate = |entry: std::fs::DirEntry| {
        let name = entry.file_name().into_string().ok()?;
        let is_hidden = name.starts_with('.') && start.is_empty();
        (name.starts_with(&start) && !is_hidden && !name.contains(text::is_unsafe)).then(|| {
            let ending = if entry.path().is_dir() { "/" } else { closing_quote };
            format!("{folder}{}{ending}", if is_quoted { name } else { name.replace(' ', "\\ ") })
        })
    };
    let mut candidates: Vec<_> = entries.into_iter().flatten().flatten().filter_map(candidate).collect();
    candidates.sort();
    (word, candidates)
}
