//! Why a statement ended early, and how that is shown.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Mutex;

use gsmat::{ErrorKind, Place};
use unicode_width::UnicodeWidthStr;

use super::view::{Line, Span, style, text};

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub struct Failure {
    pub kind: FailureKind,
    pub message: String,
    place: Box<Place>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FailureKind {
    /// A statement or a load failed.
    Statement,
    /// The command line is wrong.
    Usage,
    /// The reader of the output has gone.
    ClosedPipe,
    /// Nothing is wrong: the user has asked to leave.
    Quit,
}

/// Where a piece of a script starts.
#[derive(Clone, Copy, Debug)]
pub struct Origin<'a> {
    /// `None` at the prompt.
    pub file: Option<&'a str>,
    pub line: u64,
    /// The characters that precede the piece on its first line.
    pub indent: u64,
}

impl Failure {
    pub fn new(message: impl Into<String>) -> Self {
        Self { kind: FailureKind::Statement, message: message.into(), place: Box::default() }
    }

    pub fn quit() -> Self {
        Self { kind: FailureKind::Quit, ..Self::new("") }
    }

    /// Reports the failure as a wrong value of this option of the command line.
    pub fn of_option(self, name: &str) -> Self {
        Self { kind: FailureKind::Usage, ..Self::new(format!("--{name}: {}", self.message)) }
    }

    /// The failure of reading or writing a file.
    pub fn in_file(file: impl ToString, error: std::io::Error) -> Self {
        let mut failure = Self::from(error);
        failure.place.file = Some(file.to_string());
        failure
    }

    /// Turns a place in a statement that starts at `origin` into a place in its script. A failure in another file keeps
    /// its own place, and the script's is added to the message.
    pub fn within(mut self, origin: Origin<'_>) -> Self {
        match (&self.place.file, origin.file) {
            (Some(_), Some(script)) => self.message += &format!(" (from {script}:{})", origin.line),
            (Some(_), None) => {}
            (None, script) => {
                let place = &mut self.place;
                if place.line == Some(1) {
                    place.column = place.column.map(|column| column + origin.indent);
                }
                place.line = place.line.or(script.map(|_| 1)).map(|line| line + origin.line - 1);
                place.file = script.map(String::from);
            }
        }
        self
    }

    /// Turns a place in a command's argument into a place in the command, in which `passed` precedes that argument.
    pub fn after(self, passed: &str) -> Self {
        let line = 1 + passed.matches('\n').count() as u64;
        let indent = passed.chars().rev().take_while(|&character| character != '\n').count() as u64;
        if self.place.line.is_none() { self } else { self.within(Origin { file: None, line, indent }) }
    }

    pub fn lines(&self) -> Vec<Line> {
        let Place { file, line, column, excerpt, .. } = &*self.place;
        let place = match (file, line, column) {
            (Some(file), Some(line), Some(column)) => format!("{file}:{line}:{column}: "),
            (Some(file), Some(line), None) => format!("{file}:{line}: "),
            (Some(file), None, _) => format!("{file}: "),
            (None, Some(line), Some(column)) => format!("line {line}, column {column}: "),
            (None, Some(line), None) => format!("line {line}: "),
            (None, None, _) => String::new(),
        };
        let message = text::escape(&(place + &self.message)).into_owned();
        let mut lines = vec![Line::from(vec![Span::styled("error: ", style::ERROR), message.into()])];
        if let Some((excerpt, before)) = excerpt {
            let shown = |part: &str| text::escape(&part.replace('\t', " ")).into_owned();
            let indent = shown(&excerpt.chars().take(*before).collect::<String>()).width();
            let margin = || Span::styled("  │ ", style::FAINT);
            lines.push(Line::from(vec![margin(), shown(excerpt.trim_end()).into()]));
            lines.push(Line::from(vec![margin(), " ".repeat(indent).into(), Span::styled("^", style::ERROR)]));
        }
        lines
    }
}

impl From<gsmat::Error> for Failure {
    fn from(error: gsmat::Error) -> Self {
        let kind = if error.kind() == ErrorKind::ClosedPipe { FailureKind::ClosedPipe } else { FailureKind::Statement };
        Self { kind, message: error.message().into(), place: Box::new(error.place().clone()) }
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        let mut failure = Self::from(gsmat::Error::from(error));
        failure.message.truncate(failure.message.find(" (os error").unwrap_or(failure.message.len()));
        failure
    }
}

static LAST_PANIC: Mutex<String> = Mutex::new(String::new());

/// Makes a panic silent until [`catching_panics`] reports it, by when the terminal has been restored.
pub fn defer_panic_messages() {
    if std::env::var_os("RUST_BACKTRACE").is_none_or(|value| value == "0") {
        panic::set_hook(Box::new(|panic| {
            if let (Ok(mut last), Some(location)) = (LAST_PANIC.lock(), panic.location()) {
                *last = format!(" at {location}");
            }
        }));
    }
}

/// Turns a panic into a failure. The data is never changed in place, so it is whole afterwards.
pub fn catching_panics<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let cause = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
        let location = LAST_PANIC.lock().map(|last| last.clone()).unwrap_or_default();
        Err(Failure::new(format!("internal error{location}: {}", cause.unwrap_or("a panic"))))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_on_any_thread_becomes_a_failure() {
        let outcome: Outcome = catching_panics(|| rayon::join(|| Ok(()), || panic!("lost {}", "row")).0);
        let failure = outcome.unwrap_err();
        assert_eq!((failure.kind, failure.message.as_str()), (FailureKind::Statement, "internal error: lost row"));
    }
}
