//! A store as one file that is mapped, not parsed. `docs/snapshots.md` describes the format.
//!
//! Opening reads the header and the directory. Every other part is verified when it is first used.

mod parts;
mod stored_csr;

use std::fs::File;
use std::io::{self, Seek, Write};
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use memmap2::Mmap;

use parts::Extent;
pub(super) use parts::{Fields, Part, SnapshotFile, SnapshotWriter};
pub(super) use stored_csr::StoredCsr;

use super::{Dictionary, End, LazyCsr, Matrix, Predicate, PredicateSets, Store, TermId};
use crate::base::{Control, Error, ErrorKind};
use crate::model::Prefixes;

/// What a snapshot begins with. No text begins so, and a transfer that changes line ends is caught.
pub const MAGIC: [u8; 8] = *b"\x89GSMAT\r\n";
const VERSION: u64 = 2;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    magic: [u8; 8],
    version: u64,
    file_len: u64,
    directory: Extent,
    reserved: u64,
    /// Of the bytes before it.
    checksum: u64,
}

impl Header {
    fn checksum(&self) -> u64 {
        crc32fast::hash(&bytemuck::bytes_of(self)[..std::mem::offset_of!(Self, checksum)]).into()
    }
}

fn check_byte_order() -> Result<(), Error> {
    let refusal = || Error::new(ErrorKind::Unsupported, "snapshots need a little-endian processor");
    if cfg!(target_endian = "little") { Ok(()) } else { Err(refusal()) }
}

/// Writes a snapshot from the start of `out`, and returns its size.
pub fn save(store: &Store, prefixes: &Prefixes, mut out: impl Write + Seek, control: &Control) -> Result<u64, Error> {
    check_byte_order()?;
    // Sorting also leaves out the terms that no triple has any longer.
    let sorted = if store.edited { store.sorted_if_it_fits(control)? } else { None };
    let written = sorted.as_ref().unwrap_or(store);
    store.verified(|| write(written, prefixes, &mut out, control).map_err(|error| Error::of_io(&error)))
}

fn write(store: &Store, prefixes: &Prefixes, out: &mut (impl Write + Seek), control: &Control) -> io::Result<u64> {
    let mut header = Header { magic: MAGIC, version: VERSION, ..Header::zeroed() };
    out.write_all(bytemuck::bytes_of(&header))?;
    let writer = &mut SnapshotWriter { out, written: size_of::<Header>(), directory: Vec::new(), control };
    store.dictionary.save(writer)?;
    writer.number(store.predicates.len() as u64);
    for predicate in &store.predicates {
        writer.number(predicate.id().0.into());
        for matrix in [predicate.default_graph(), predicate.named_graphs()] {
            writer.number(matrix.is_some().into());
            for csr in matrix.into_iter().flat_map(|matrix| End::BOTH.map(|end| matrix.by(end))) {
                StoredCsr::save(csr, writer)?;
            }
        }
    }
    store.sets.iter().try_for_each(|sets| sets.save(writer))?;
    StoredCsr::save(store.graph_subjects(), writer)?;
    writer.number(prefixes.len() as u64);
    prefixes.iter().flat_map(<[_; 2]>::from).for_each(|text| writer.array(text.as_bytes()));
    let directory = std::mem::take(&mut writer.directory);
    header.directory = writer.part(&[&directory])?;
    header.file_len = writer.written as u64;
    header.checksum = header.checksum();
    out.rewind()?;
    out.write_all(bytemuck::bytes_of(&header))?;
    Ok(header.file_len)
}

/// Maps a file that begins with [`MAGIC`]. Messages call it `name`. The store must go through [`Store::in_term_order`]
/// before a term is looked up in it.
pub fn open(file: &File, name: &str) -> Result<(Store, Prefixes), Error> {
    check_byte_order()?;
    // SAFETY: a save replaces a snapshot by renaming, so the mapped bytes never change under us. Another program that
    // writes into the open file breaks that, as it would for any mapped file; the manual says so.
    let map = unsafe { Mmap::map(file) }.map_err(|error| Error::of_io(&error).in_file(name))?;
    let file = Arc::new(SnapshotFile { name: name.into(), map: Arc::new(map), log: Arc::default() });
    let refusal = |kind, message: String| Err(Error::new(kind, message).in_file(name));
    let len = file.map.len() as u64;
    let Some(header) = file.map.get(..size_of::<Header>()).map(bytemuck::pod_read_unaligned::<Header>) else {
        return refusal(ErrorKind::Syntax, format!("this snapshot is cut short: it has only {len} bytes"));
    };
    if header.version > VERSION {
        let versions = format!("format version {}, and this release reads up to version {VERSION}", header.version);
        return refusal(ErrorKind::Unsupported, format!("this snapshot has {versions}: open it with a newer gsmat"));
    }
    if header.checksum != header.checksum() {
        return Err(file.damage("its header"));
    }
    if len < header.file_len {
        let message = format!("this snapshot is cut short: it has {len} of its {} bytes", header.file_len);
        return refusal(ErrorKind::Syntax, message);
    }
    if len > header.file_len {
        return Err(file.damage("its length"));
    }
    let directory = Part::new(file.clone(), header.directory).and_then(|part| part.fields());
    directory.and_then(|mut directory| read(&mut directory, header.version)).ok_or_else(|| file.damage("its directory"))
}

impl Store {
    /// The same triples, with ids that follow the order of terms. Only a snapshot of format 1 may have others.
    pub fn in_term_order(self, control: &Control) -> Result<Self, Error> {
        if !self.dictionary.is_format_1() {
            return Ok(self);
        }
        self.verified(|| {
            let dictionary = match self.dictionary.first_misplaced(control)? {
                None => self.dictionary.with_new_sections(),
                Some(first) => match self.sorted_if_it_fits(control)? {
                    Some(sorted) => return Ok(sorted),
                    None => self.dictionary.unsorted_from(first, control)?,
                },
            };
            let Self { predicates, sets, graph_subjects, .. } = self.clone();
            let store = Self::new(Arc::new(dictionary), predicates, sets, graph_subjects);
            Ok(Self { edited: store.has_unsorted_terms(), ..store })
        })
    }
}

fn read(directory: &mut Fields, version: u64) -> Option<(Store, Prefixes)> {
    let dictionary = Dictionary::open(directory, version == 1)?;
    let end = dictionary.end();
    let csr = |directory: &mut Fields| StoredCsr::listed(directory, end).map(LazyCsr::stored);
    let mut predicates: Vec<Arc<Predicate>> = Vec::new();
    for _ in 0..directory.count()? {
        let id = TermId(directory.count()? as u32);
        let mut matrices = [None, None];
        for (matrix, in_default_graph) in matrices.iter_mut().zip([true, false]) {
            if directory.number()? != 0 {
                let orientations = Some([csr(directory)?, csr(directory)?]).filter(|[a, b]| a.len() == b.len())?;
                *matrix = Some(Matrix { orientations, in_default_graph });
            }
        }
        let [default_graph, named_graphs] = matrices;
        let predicate = Predicate::new(id, default_graph, named_graphs);
        let in_order = id < end && id > predicates.last().map_or(TermId::UNBOUND, |last| last.id());
        predicates.push((in_order && !predicate.is_empty()).then(|| Arc::new(predicate))?);
    }
    let sets = [PredicateSets::open(directory, predicates.len())?, PredicateSets::open(directory, predicates.len())?];
    let graph_subjects = csr(directory)?;
    let prefixes = (0..directory.count()?).map(|_| Some((directory.text()?, directory.text()?)));
    let prefixes = prefixes.collect::<Option<_>>()?;
    let store = Store::new(Arc::new(dictionary), predicates, sets, graph_subjects);
    Some((Store { edited: store.has_unsorted_terms(), ..store }, prefixes))
}
