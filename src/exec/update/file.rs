//! LOAD, which reads local files and never the network.

use std::path::PathBuf;

use super::Transaction;
use crate::base::{Error, ErrorKind};
use crate::io::read::LoadOptions;
use crate::sparql::has_scheme;
use crate::sparql::update::GraphName;

impl Transaction<'_> {
    pub(super) fn load(&mut self, source: &str, into: GraphName) -> Result<(), Error> {
        let path = local_path(source).ok_or_else(|| {
            Error::new(ErrorKind::Unsupported, format!("LOAD reads only local files: download <{source}> first"))
        })?;
        let options = LoadOptions {
            graph: into.map(|name| name.value().to_owned()),
            interrupt: self.options.interrupt.clone(),
            timeout: self.time_left(),
            memory_limit: self.options.memory_limit,
            ..LoadOptions::default()
        };
        let report = self.dataset.load([path], &options)?;
        self.report.inserted += report.added;
        report.warnings.into_iter().for_each(|warning| self.control.warn(warning));
        Ok(())
    }
}

/// The file that a `file:` URL or a relative IRI names on this machine.
fn local_path(iri: &str) -> Option<PathBuf> {
    let path = match iri.split_at_checked("file:".len()) {
        Some((scheme, rest)) if scheme.eq_ignore_ascii_case("file:") => rest,
        _ if has_scheme(iri) => return None,
        _ => iri,
    };
    let path = match path.strip_prefix("//") {
        Some(host_and_path) => {
            Some(host_and_path.trim_start_matches("localhost")).filter(|path| path.starts_with('/'))?
        }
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
