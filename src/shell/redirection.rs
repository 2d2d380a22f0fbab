//! The file that `:output` names. Results go to a draft until one answer is whole, so a failure leaves the old file.

use std::fs::{self, File};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::output::Output;
use super::{Failure, Outcome};

const DRAFT_SUFFIX: &str = ".gsmat-draft";

pub struct Redirection {
    pub output: Output,
    name: String,
    /// `None` once the file is replaced, and for a device or a pipe.
    draft: Option<Draft>,
    /// Whether the running statement has shown something, even an answer of no bytes.
    pub has_answer: bool,
    has_failed: bool,
}

struct Draft {
    file: NamedTempFile,
    target: PathBuf,
}

impl Redirection {
    pub fn open(path: &Path) -> Outcome<Self> {
        let name = path.display().to_string();
        let failed = |error| Failure::in_file(&name, error);
        let draft = is_replaceable(path).then(|| Draft::of(path)).transpose().map_err(failed)?;
        let file = draft.as_ref().map_or_else(|| File::create(path), |draft| draft.file.as_file().try_clone());
        Ok(Self { output: Output::new(file.map_err(failed)?), name, draft, has_answer: false, has_failed: false })
    }

    pub fn flush(&mut self) -> Outcome {
        self.output.finish().map_err(|error| Failure::in_file(&self.name, error))
    }

    /// Replaces the file after the first whole answer. Until then, what a failed statement has written is dropped.
    pub fn end_statement(&mut self, has_succeeded: bool) -> Outcome {
        self.has_failed |= !has_succeeded;
        let outcome = match (std::mem::take(&mut self.has_answer), has_succeeded) {
            (false, _) => Ok(()),
            (true, true) => self.replace(),
            (true, false) => self.start_again(),
        };
        outcome.map_err(|error| Failure::in_file(&self.name, error))
    }

    /// Empties a file that has had no answer, unless something has failed. In that case it returns the file's name.
    pub fn close(mut self) -> Outcome<Option<String>> {
        if self.has_failed && self.draft.is_some() {
            return Ok(Some(self.name));
        }
        self.replace().map(|()| None).map_err(|error| Failure::in_file(&self.name, error))
    }

    fn replace(&mut self) -> io::Result<()> {
        let Some(Draft { file, target }) = self.draft.take() else { return Ok(()) };
        // A file that is mounted, has other names or lies in a read-only folder can only be written in place.
        let renamed = if has_other_names(&target) { Err(file) } else { file.persist(&target).map_err(|own| own.file) };
        match renamed {
            Ok(file) => _ = file.unlock(),
            Err(mut draft) => {
                let mut file = File::create(target)?;
                self.output = Output::new(file.try_clone()?);
                draft.rewind()?;
                io::copy(draft.as_file_mut(), &mut file)?;
            }
        }
        Ok(())
    }

    fn start_again(&mut self) -> io::Result<()> {
        let Some(Draft { file, .. }) = &mut self.draft else { return Ok(()) };
        // The old writer may still hold bytes that a full disk has refused.
        self.output = Output::new(file.as_file().try_clone()?);
        file.as_file().set_len(0)?;
        file.rewind()
    }
}

impl Draft {
    fn of(path: &Path) -> io::Result<Self> {
        // A link stays, and the file that it leads to is replaced.
        let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let old = target.exists().then(|| File::options().write(true).open(&target)?.metadata()).transpose()?;
        let folder = target.parent().unwrap_or(&target);
        let name: String = target.file_name().unwrap_or_default().to_string_lossy().chars().take(48).collect();
        let prefix = format!(".{name}.");
        remove_abandoned_drafts(folder, &prefix);
        let create = |draft: &Path| File::create_new(draft);
        let file = match tempfile::Builder::new().prefix(&prefix).suffix(DRAFT_SUFFIX).make_in(folder, create) {
            Err(_) if old.is_some() => NamedTempFile::new()?,
            file => file?,
        };
        // A file system may have neither locks nor permissions, and the results are right without them.
        let _ = file.as_file().try_lock();
        let _ = old.map(|old| file.as_file().set_permissions(old.permissions()));
        Ok(Self { file, target })
    }
}

/// Whether the path names a plain file, or nothing yet. `/dev/stdout` and its like stand for a file that is open already.
fn is_replaceable(path: &Path) -> bool {
    let is_descriptor =
        path.parent() == Some(Path::new("/dev")) || path.starts_with("/dev/fd") || path.starts_with("/proc");
    let is_new_file = || !path.is_symlink() && !path.to_string_lossy().ends_with(std::path::is_separator);
    !is_descriptor && fs::metadata(path).map_or_else(|_| is_new_file(), |old| old.is_file())
}

#[cfg(unix)]
fn has_other_names(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|file| std::os::unix::fs::MetadataExt::nlink(&file) > 1)
}

#[cfg(not(unix))]
fn has_other_names(_: &Path) -> bool {
    false
}

/// A shell holds a lock on its draft, so one that can be locked was left by a shell that was killed.
fn remove_abandoned_drafts(folder: &Path, prefix: &str) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let is_draft =
            entry.file_name().to_str().is_some_and(|name| name.starts_with(prefix) && name.ends_with(DRAFT_SUFFIX));
        if is_draft && File::open(entry.path()).is_ok_and(|draft| draft.try_lock().is_ok()) {
            let _ = fs::remove_file(entry.path());
        }
    }
}
