//! Writes a file so that a kill, a crash or a full disk at any moment leaves either the old one or the new one, whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read};
use std::path::Path;

use crate::base::{Control, Error, ErrorKind};
use crate::io::syntax::named_by;
use crate::model::Prefixes;
use crate::store::{Store, snapshot};

const DRAFT_SUFFIX: &str = ".gsmat-draft";

/// Writes a snapshot, and returns its size.
pub fn save(store: &Store, prefixes: &Prefixes, path: &Path, control: &Control) -> Result<u64, Error> {
    if let (Some(syntax), _) = named_by(&path.to_string_lossy()) {
        let message = format!("this name is that of {syntax}: export to it, or name the snapshot FILE.gsmat");
        return Err(Error::new(ErrorKind::Io, message).in_file(path.display()));
    }
    let is_snapshot = || {
        let mut head = [0; snapshot::MAGIC.len()];
        File::open(path).and_then(|mut file| file.read_exact(&mut head)).is_ok() && head == snapshot::MAGIC
    };
    replace(path, "a snapshot", is_snapshot, |out| snapshot::save(store, prefixes, out, control))
}

/// Writes a draft beside `path`, flushes it to the disk and renames it. A file that is already there, and is not
/// empty, must be of the same `kind`.
pub(super) fn replace<T>(
    path: &Path,
    kind: &str,
    is_same_kind: impl FnOnce() -> bool,
    write: impl FnOnce(&mut BufWriter<&File>) -> Result<T, Error>,
) -> Result<T, Error> {
    let failed = |error: io::Error| Error::of_io(&error).in_file(path.display());
    let refused = |reason: String| Err(Error::new(ErrorKind::Io, reason).in_file(path.display()));
    // A link stays, and the file that it leads to is replaced.
    let target = path.canonicalize().or_else(|_| std::path::absolute(path)).map_err(failed)?;
    let old = fs::metadata(&target).ok();
    match &old {
        Some(old) if !old.is_file() => return refused("this is a folder or a device, not a file".into()),
        Some(old) if old.permissions().readonly() => return refused("this file is read-only".into()),
        Some(old) if old.len() > 0 && !is_same_kind() => {
            let reason = format!("this file exists and is not {kind}, so it stays: remove it, or choose another name");
            return refused(reason);
        }
        _ => {}
    }
    let folder = target.parent().unwrap_or(&target);
    let name: String = target.file_name().unwrap_or_default().to_string_lossy().chars().take(48).collect();
    let prefix = format!(".{name}.");
    remove_abandoned_drafts(folder, &prefix);
    let create = |draft: &Path| File::create_new(draft);
    let draft =
        tempfile::Builder::new().prefix(&prefix).suffix(DRAFT_SUFFIX).make_in(folder, create).map_err(failed)?;
    // Where the file system has no locks, drafts are merely never taken for abandoned.
    let _ = draft.as_file().try_lock();
    old.map_or(Ok(()), |old| draft.as_file().set_permissions(old.permissions())).map_err(failed)?;
    let mut out = BufWriter::with_capacity(1 << 18, draft.as_file());
    let written = write(&mut out).map_err(|error| error.in_file(path.display()))?;
    out.into_inner().map_err(io::IntoInnerError::into_error).and_then(File::sync_all).map_err(failed)?;
    draft.persist(&target).map_err(|error| failed(error.error))?;
    if cfg!(unix) {
        File::open(folder).and_then(|folder| folder.sync_all()).map_err(failed)?;
    }
    Ok(written)
}

/// A writer holds a lock on its draft, so one that can be locked was left by a process that was killed.
fn remove_abandoned_drafts(folder: &Path, prefix: &str) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let is_draft =
            entry.file_name().to_str().is_some_and(|name| name.starts_with(prefix) && name.ends_with(DRAFT_SUFFIX));
        if is_draft && File::open(entry.path()).is_ok_and(|draft| draft.try_lock().is_ok()) {
            // One that cannot be removed is no reason to fail.
            let _ = fs::remove_file(entry.path());
        }
    }
}
