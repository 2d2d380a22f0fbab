//! Where data comes from: files, folders, globs and streams.

use std::fs;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

use crate::base::{Error, ErrorKind};
use crate::io::syntax::is_rdf_name;
use crate::sparql::has_scheme;

/// Something to load. A path converts into one: it names a file, a folder or a glob such as `dumps/*.nt.gz`.
pub struct Source(Origin);

enum Origin {
    Path(PathBuf),
    Reader(String, Box<dyn Read + Send>),
}

impl Source {
    /// A stream. Messages call it `name`, whose extension is also a hint at its syntax.
    pub fn reader(name: impl Into<String>, reader: impl Read + Send + 'static) -> Self {
        Self(Origin::Reader(name.into(), Box::new(reader)))
    }
}

impl<P: AsRef<Path>> From<P> for Source {
    fn from(path: P) -> Self {
        Self(Origin::Path(path.as_ref().into()))
    }
}

/// One file or stream.
pub struct Input {
    pub name: String,
    /// Known for a regular file only.
    pub size: Option<u64>,
    origin: Origin,
}

impl Input {
    pub fn regular_file(&self) -> Option<&Path> {
        match &self.origin {
            Origin::Path(path) if self.size.is_some() => Some(path),
            _ => None,
        }
    }

    pub fn open(self) -> io::Result<Box<dyn Read + Send>> {
        Ok(match self.origin {
            Origin::Path(path) => Box::new(fs::File::open(path)?),
            Origin::Reader(_, reader) => reader,
        })
    }
}

/// The `file:` URL of a path, without `..` but with links as they are written.
pub fn file_url(path: &Path) -> Option<String> {
    let mut normal = PathBuf::new();
    for component in std::path::absolute(path).ok()?.components() {
        match component {
            Component::ParentDir => _ = normal.pop(),
            _ => normal.push(component),
        }
    }
    let mut url = String::from(if normal.starts_with("/") { "file://" } else { "file:///" });
    for &byte in normal.as_os_str().as_encoded_bytes() {
        match byte {
            _ if char::from(byte) == std::path::MAIN_SEPARATOR => url.push('/'),
            _ if byte.is_ascii_alphanumeric() || b"-._~/:@!$&'()*+,;=".contains(&byte) => url.push(byte.into()),
            _ => url.push_str(&format!("%{byte:02X}")),
        }
    }
    Some(url)
}

/// The file that a `file:` URL or a relative IRI names on this machine.
pub fn local_path(iri: &str) -> Option<PathBuf> {
    let path = match iri.split_at_checked("file:".len()) {
        Some((scheme, rest)) if scheme.eq_ignore_ascii_case("file:") => rest,
        _ if has_scheme(iri) => return None,
        _ => iri,
    };
    let path = match path.strip_prefix("//") {
        Some(rest) => Some(rest.trim_start_matches("localhost")).filter(|path| path.starts_with('/'))?,
        None => path,
    };
    let path = percent_decoded(path.split('#').next()?);
    // Windows reads two slashes as a host, and its drive letters take none before them.
    if cfg!(windows) && path.starts_with(['/', '\\']) {
        return Some(path.trim_start_matches(['/', '\\']).into());
    }
    Some(path.into())
}

fn percent_decoded(text: &str) -> String {
    let mut parts = text.split('%');
    let mut bytes = parts.next().unwrap_or("").as_bytes().to_vec();
    for part in parts {
        match part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].iter().chain(&part.as_bytes()[2..])),
            None => bytes.extend(b"%".iter().chain(part.as_bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The files and streams of these sources, in order.
pub fn expand(sources: Vec<Source>) -> Result<Vec<Input>, Error> {
    let mut inputs = Vec::new();
    for Source(origin) in sources {
        match origin {
            Origin::Reader(ref name, _) => inputs.push(Input { name: name.clone(), size: None, origin }),
            Origin::Path(path) => {
                for path in matches(path)? {
                    let before = inputs.len();
                    add(&path, &mut Vec::new(), &mut inputs)?;
                    if inputs.len() == before {
                        return Err(failure(&path, "this folder holds no file with the extension of an RDF syntax"));
                    }
                }
            }
        }
    }
    Ok(inputs)
}

/// A path that exists stands for itself, even if it looks like a glob.
fn matches(path: PathBuf) -> Result<Vec<PathBuf>, Error> {
    let text = path.to_string_lossy();
    if path.exists() {
        return Ok(vec![path]);
    }
    if text.starts_with("http://") || text.starts_with("https://") {
        return Err(failure(&path, "only local files can be loaded: download it first"));
    }
    if !text.contains(['*', '?', '[']) {
        return Ok(vec![path]);
    }
    let options = glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
    let found = glob::glob_with(&text, options).map_err(|error| failure(&path, error.msg))?;
    let found: Vec<_> = found.collect::<Result<_, _>>().map_err(|error| file_error(error.path(), error.error()))?;
    if found.is_empty() { Err(failure(&path, "no file matches this pattern")) } else { Ok(found) }
}

/// Adds a file, or the RDF files anywhere in a folder. `ancestors` keeps a link from leading in a circle.
fn add(path: &Path, ancestors: &mut Vec<PathBuf>, inputs: &mut Vec<Input>) -> Result<(), Error> {
    let failed = |error| file_error(path, &error);
    let metadata = fs::metadata(path).map_err(failed)?;
    if !metadata.is_dir() {
        let size = metadata.is_file().then_some(metadata.len());
        inputs.push(Input { name: path.display().to_string(), size, origin: Origin::Path(path.into()) });
        return Ok(());
    }
    let real = path.canonicalize().map_err(failed)?;
    if ancestors.contains(&real) {
        return Ok(());
    }
    let mut entries: Vec<_> = fs::read_dir(path).and_then(Iterator::collect).map_err(failed)?;
    entries.sort_by_cached_key(fs::DirEntry::file_name);
    ancestors.push(real);
    for entry in entries {
        let name = entry.file_name().to_string_lossy().into_owned();
        if !name.starts_with('.') && (is_rdf_name(&name) || entry.path().is_dir()) {
            add(&entry.path(), ancestors, inputs)?;
        }
    }
    ancestors.pop();
    Ok(())
}

fn failure(path: &Path, message: &str) -> Error {
    Error::new(ErrorKind::Io, message).in_file(path.display())
}

fn file_error(path: &Path, error: &io::Error) -> Error {
    Error::of_io(error).in_file(path.display())
}
