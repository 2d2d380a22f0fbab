//! The one error type: what went wrong, and where.

use std::{fmt, io};

/// Why a load or a query failed. It displays as a message for the user, with the place where there is one.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    place: Place,
}

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file could not be read or written.
    Io,
    /// The reader of the output has gone.
    ClosedPipe,
    /// The data or the query is malformed.
    Syntax,
    /// The request is valid, but asks for what the engine does not do.
    Unsupported,
    /// An update names a graph that is not there, or creates one that is.
    Graph,
    /// The work needs more memory than it may have, or passes another limit.
    Limit,
    /// The work ran past its time limit.
    Timeout,
    /// The work was stopped through an [`Interrupt`](crate::base::Interrupt).
    Interrupted,
}

/// Where in a text an [`Error`] lies, as far as that is known.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The file's name.
    pub file: Option<String>,
    /// Counted from 1.
    pub line: Option<u64>,
    /// In characters, counted from 1.
    pub column: Option<u64>,
    /// The line, or the part of a long line around the error, and how many of its characters precede the error.
    pub excerpt: Option<(String, usize)>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, message: message.into(), place: Place::default() }))
    }

    pub(crate) fn at(mut self, place: Place) -> Self {
        self.0.place = place;
        self
    }

    /// Names the file, unless the error already names one.
    pub(crate) fn in_file(mut self, name: impl fmt::Display) -> Self {
        self.0.place.file.get_or_insert_with(|| name.to_string());
        self
    }

    /// The error that a reader or writer of ours wrapped, or else the system's words without their number.
    pub(crate) fn of_io(error: &io::Error) -> Self {
        if let Some(ours) = error.get_ref().and_then(|inner| inner.downcast_ref::<Self>()) {
            return ours.clone();
        }
        let message = error.to_string();
        let kind = if error.kind() == io::ErrorKind::BrokenPipe { ErrorKind::ClosedPipe } else { ErrorKind::Io };
        match message.split_once(" (os error") {
            Some((words, _)) => Self::new(kind, words.to_lowercase()),
            None => Self::new(kind, message),
        }
    }

    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause, without the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Where the error lies.
    pub fn place(&self) -> &Place {
        &self.0.place
    }
}

impl Place {
    /// The place of the character at this byte of `line`, which is line `number` of its text.
    pub(crate) fn in_line(number: u64, line: &str, byte: usize) -> Self {
        const CONTEXT: usize = 80;
        let before = line[..line.floor_char_boundary(byte)].chars().count();
        let skipped = before.saturating_sub(CONTEXT);
        let excerpt = Some((line.chars().skip(skipped).take(2 * CONTEXT).collect(), before - skipped));
        Self { file: None, line: Some(number), column: Some(before as u64 + 1), excerpt }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Place { file, line, column, .. } = self.place();
        let numbers = [line, column].into_iter().flatten().map(u64::to_string);
        let place = file.iter().cloned().chain(numbers).collect::<Vec<_>>().join(":");
        if place.is_empty() { f.write_str(self.message()) } else { write!(f, "{place}: {}", self.message()) }
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        let closed = error.kind() == io::ErrorKind::BrokenPipe;
        Self::new(if closed { ErrorKind::ClosedPipe } else { ErrorKind::Io }, error.to_string())
    }
}
