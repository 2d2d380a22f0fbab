//! Errors about files, and how damage that is found in the middle of a query reaches its caller.
//!
//! A snapshot is verified part by part, by accessors that are too hot to return a `Result`. One that meets a damaged
//! part unwinds with the error, so nothing is ever computed from that part, and [`catch_damage`] returns it.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::{fmt, io};

use crate::base::{Error, ErrorKind, Place};

/// Runs work that reads a store, and fails where it meets a damaged part of a snapshot.
pub fn catch_damage<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| match payload.downcast::<Error>() {
        Ok(error) => Err(*error),
        Err(panic) => resume_unwind(panic),
    })
}

impl Error {
    /// Names the file, unless the error already names one.
    pub(crate) fn in_file(self, name: impl fmt::Display) -> Self {
        let file = self.place().file.clone().or_else(|| Some(name.to_string()));
        let place = Place { file, ..self.place().clone() };
        self.at(place)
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
}
