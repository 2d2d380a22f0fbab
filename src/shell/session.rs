//! All that lasts from one statement to the next, and the running of one statement.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use gsmat::syntax::{Statement, is_update};
use gsmat::{Dataset, LoadOptions, QueryOptions};

use super::failure::{Origin, Outcome, catching_panics};
use super::history::History;
use super::names::Names;
use super::parameters::UnusedParameters;
use super::pool::Pool;
use super::present::Presenter;
use super::{commands, memory, request};

pub struct Session {
    pub dataset: Dataset,
    /// The prefixes here are those of `names` and of the dataset, merged at each change and not for each query.
    pub options: QueryOptions,
    pub load_options: LoadOptions,
    pub names: Names,
    has_invented_names: bool,
    /// The name and text of each `--set` that is not parsed yet, because its prefix may come with data that loads later.
    pub deferred_parameters: Vec<(String, String)>,
    pub unused_parameters: UnusedParameters,
    pub presenter: Presenter,
    pub pool: Arc<Pool>,
    pub history: History,
    /// The scripts that are running, the innermost last.
    pub scripts: Vec<PathBuf>,
    /// Whether statements come from standard input, so that `:load -` cannot read data there.
    pub reads_standard_input: bool,
    pub last_change: Option<Change>,
    /// Counts the updates since the data was last written to a file.
    pub unsaved_updates: u64,
    /// What `:edit` leaves for the next prompt.
    pub draft: Option<String>,
}

/// What `:undo` takes back.
pub struct Change {
    pub kind: ChangeKind,
    pub before: Dataset,
    pub unsaved_before: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChangeKind {
    Load,
    Update { inserted: u64, deleted: u64 },
    Clear,
}

impl ChangeKind {
    pub const EMPTY_UPDATE: Self = Self::Update { inserted: 0, deleted: 0 };
}

impl Session {
    pub fn new() -> Outcome<Self> {
        let mut session = Self {
            dataset: Dataset::new(),
            options: QueryOptions::default(),
            load_options: LoadOptions::default(),
            names: Names::default(),
            has_invented_names: false,
            deferred_parameters: Vec::new(),
            unused_parameters: UnusedParameters::default(),
            presenter: Presenter::new()?,
            pool: Arc::new(Pool::new(0)?),
            history: History::default(),
            scripts: Vec::new(),
            reads_standard_input: false,
            last_change: None,
            unsaved_updates: 0,
            draft: None,
        };
        session.options.memory_limit = memory::default_limit();
        session.merge_prefixes();
        Ok(session)
    }

    /// `file` names the script that the statement is from.
    pub fn run(&mut self, statement: &Statement, file: Option<&str>) -> Outcome {
        let run = if statement.is_command() { commands::run } else { Self::request };
        let origin = Origin { file, line: statement.line, indent: statement.column - 1 };
        self.guarded(|session| run(session, &statement.text)).map_err(|failure| failure.within(origin))
    }

    /// Runs a query or an update. A query whose answer would be dropped is only read, for its prefixes and its errors.
    pub fn request(&mut self, text: &str) -> Outcome {
        self.check_parameters(text)?;
        if self.presenter.drops_answers() && !is_update(text) {
            return request::with_query(self, text, |_| Ok(()));
        }
        request::run(self, text)
    }

    /// Does the work of one statement on the session's threads, and flushes its output. A panic fails only that
    /// statement.
    pub fn guarded(&mut self, work: impl FnOnce(&mut Self) -> Outcome + Send) -> Outcome {
        let outcome = catching_panics(|| Arc::clone(&self.pool).run(|| work(self)));
        self.presenter.end_statement(outcome)
    }

    /// Replaces the data, keeping the old for `:undo`.
    pub fn commit(&mut self, dataset: Dataset, kind: ChangeKind) {
        let unsaved_before = self.unsaved_updates;
        self.last_change = None;
        let before = self.replace_data(dataset);
        self.last_change = Some(Change { kind, before, unsaved_before });
        match kind {
            ChangeKind::Load | ChangeKind::EMPTY_UPDATE => {}
            ChangeKind::Update { .. } => self.unsaved_updates += 1,
            ChangeKind::Clear => self.unsaved_updates = 0,
        }
    }

    pub fn replace_data(&mut self, dataset: Dataset) -> Dataset {
        let before = std::mem::replace(&mut self.dataset, dataset);
        self.has_invented_names = false;
        self.options.gpu.keep_only(&self.dataset);
        if before.prefixes() != self.dataset.prefixes() {
            self.merge_prefixes();
        }
        before
    }

    pub fn declare_prefix(&mut self, name: String, namespace: String) {
        if self.names.declared.get(&name) != Some(&namespace) {
            self.options.prefixes.insert(name.clone(), namespace.clone());
            self.names.declared.insert(name, namespace);
        }
    }

    fn merge_prefixes(&mut self) {
        self.options.prefixes = self.names.in_force(&self.dataset);
    }

    /// Gives prefixes to the data's frequent namespaces, unless that is done, and returns whether it ran. Its sample
    /// touches the whole dictionary, so it is put off until a term is shown or a query has an unknown prefix.
    pub fn invent_names(&mut self) -> Outcome<bool> {
        let is_due = !std::mem::replace(&mut self.has_invented_names, true);
        if is_due {
            self.names.invent(&self.dataset)?;
            self.merge_prefixes();
        }
        Ok(is_due)
    }

    /// A path in a script is relative to that script.
    pub fn resolve(&self, path: impl AsRef<Path>) -> PathBuf {
        self.scripts.last().and_then(|script| script.parent()).unwrap_or(Path::new("")).join(path)
    }
}

#[cfg(test)]
mod tests {
    impl super::Session {
        pub fn with_sample_data() -> Self {
            let (mut session, mut dataset) = (Self::new().unwrap(), gsmat::Dataset::new());
            dataset.load([concat!(env!("CARGO_MANIFEST_DIR"), "/sample-data/solar.ttl")], &Default::default()).unwrap();
            session.replace_data(dataset);
            session
        }
    }
}
