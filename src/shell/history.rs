//! The statements that were entered, at the prompt or on the full screen, in this run and in earlier ones.

use std::path::PathBuf;

use rustyline::Config;
use rustyline::history::{FileHistory, History as _};

use super::script;

const MOST_ENTRIES: usize = 2000;

#[derive(Default)]
pub struct History {
    entries: FileHistory,
    file: Option<PathBuf>,
}

pub fn config() -> rustyline::config::Builder {
    Config::builder().max_history_size(MOST_ENTRIES).unwrap_or_default()
}

impl History {
    /// The history of earlier runs, to which each new entry is added at once.
    pub fn kept() -> Self {
        let folder = dirs::state_dir().or_else(dirs::data_local_dir).map(|folder| folder.join("gsmat-shell"));
        let file = folder.filter(|folder| std::fs::create_dir_all(folder).is_ok()).map(|folder| folder.join("history"));
        let mut entries = FileHistory::with_config(&config().build());
        if let Some(file) = &file {
            // A first run has no file, and the shell is of use without one.
            let _ = entries.load(file);
        }
        Self { entries, file }
    }

    pub fn add(&mut self, entry: &str) {
        if let (Ok(true), Some(file)) = (self.entries.add(entry.trim()), &self.file) {
            let _ = self.entries.append(file);
        }
    }

    /// The oldest first.
    pub fn entries(&self) -> impl DoubleEndedIterator<Item = &str> {
        self.entries.iter().map(String::as_str)
    }

    /// The last entry that holds SPARQL.
    pub fn last_request(&self) -> Option<&str> {
        self.entries().rfind(|entry| !entry.starts_with(':') || script::is_query(entry))
    }

    pub fn last_query(&self) -> Option<&str> {
        self.entries().rfind(|entry| script::is_query(entry))
    }
}
