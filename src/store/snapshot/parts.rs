//! What a snapshot is made of: parts, each a run of bytes with a checksum, and the fields of the directory.

use std::io::{self, Write};
use std::sync::Arc;

use bytemuck::Pod;
use memmap2::Mmap;

use crate::base::{Control, DamageLog, Error, ErrorKind};
use crate::store::Array;

/// Parts start at multiples of a cache line.
pub const PART_ALIGNMENT: usize = 64;
const FIELD_ALIGNMENT: usize = 8;

pub struct SnapshotFile {
    pub name: String,
    pub map: Arc<Mmap>,
    pub log: Arc<DamageLog>,
}

impl SnapshotFile {
    pub fn damage(&self, what: &str) -> Error {
        let message = format!("this snapshot is damaged in {what}: restore it from a copy, or load the data again");
        Error::new(ErrorKind::Syntax, message).in_file(&self.name)
    }

    /// Records that a reader is given a placeholder for this part.
    pub fn record_damage(&self, what: &str) {
        self.log.record(self.damage(what));
    }
}

/// The offset, the length and the CRC-32 of a part.
pub type Extent = [u64; 3];

#[derive(Clone)]
pub struct Part {
    pub file: Arc<SnapshotFile>,
    start: usize,
    end: usize,
    checksum: u64,
}

impl Part {
    /// `None` unless the part lies within the file.
    pub fn new(file: Arc<SnapshotFile>, [start, len, checksum]: Extent) -> Option<Self> {
        let end = start.checked_add(len).filter(|&end| end <= file.map.len() as u64)?;
        Some(Self { file, start: start as usize, end: end as usize, checksum })
    }

    pub fn bytes(&self) -> usize {
        self.end - self.start
    }

    /// The part as one array, whose items the caller verifies before it trusts them.
    pub fn unverified<T: Pod + Send + Sync>(&self) -> Option<Array<T>> {
        Array::mapped(&self.file.map, self.start..self.end)
    }

    /// `None` unless the part has its checksum.
    pub fn fields(&self) -> Option<Fields> {
        let checksum = crc32fast::hash(&self.file.map[self.start..self.end]);
        (u64::from(checksum) == self.checksum).then(|| Fields(self.clone()))
    }

    pub fn verified<T: Pod + Send + Sync>(&self) -> Option<Array<T>> {
        self.fields().and_then(|_| self.unverified())
    }
}

/// Reads a verified part from its start. Each method gives `None` where the part does not hold such a field.
pub struct Fields(Part);

impl Fields {
    pub fn file(&self) -> &Arc<SnapshotFile> {
        &self.0.file
    }

    /// The next items, which have no length before them and no padding after.
    pub fn items<T: Pod + Send + Sync>(&mut self, len: usize) -> Option<Array<T>> {
        let Part { file, start, end, .. } = &mut self.0;
        let next = start.checked_add(len.checked_mul(size_of::<T>())?).filter(|next| next <= end)?;
        Array::mapped(&file.map, std::mem::replace(start, next)..next)
    }

    pub fn number(&mut self) -> Option<u64> {
        Some(self.items(1)?[0])
    }

    /// A number that fits 32 bits.
    pub fn count(&mut self) -> Option<usize> {
        Some(u32::try_from(self.number()?).ok()? as usize)
    }

    pub fn array<T: Pod + Send + Sync>(&mut self) -> Option<Array<T>> {
        let len = self.count()?;
        let array = self.items(len)?;
        self.0.start = self.0.start.next_multiple_of(FIELD_ALIGNMENT);
        Some(array)
    }

    pub fn text(&mut self) -> Option<String> {
        String::from_utf8(self.array()?.to_vec()).ok()
    }

    pub fn part(&mut self) -> Option<Part> {
        Part::new(self.file().clone(), [self.number()?, self.number()?, self.number()?])
    }
}

/// Writes parts to the file, and what [`Fields`] reads to the directory.
pub struct SnapshotWriter<'a> {
    pub out: &'a mut dyn Write,
    pub written: usize,
    pub directory: Vec<u8>,
    pub control: &'a Control,
}

impl SnapshotWriter<'_> {
    pub fn number(&mut self, number: u64) {
        self.directory.extend(number.to_le_bytes());
    }

    pub fn array<T: Pod>(&mut self, items: &[T]) {
        self.number(items.len() as u64);
        self.directory.extend_from_slice(bytemuck::cast_slice(items));
        self.directory.resize(self.directory.len().next_multiple_of(FIELD_ALIGNMENT), 0);
    }

    /// Writes a part that is these pieces, end to end, and lists it in the directory.
    pub fn part(&mut self, pieces: &[&[u8]]) -> io::Result<Extent> {
        let start = self.written.next_multiple_of(PART_ALIGNMENT);
        self.out.write_all(&[0; PART_ALIGNMENT][..start - self.written])?;
        self.written = start;
        let mut checksum = crc32fast::Hasher::new();
        for bytes in pieces.iter().flat_map(|piece| piece.chunks(1 << 20)) {
            self.control.check().map_err(io::Error::other)?;
            checksum.update(bytes);
            self.out.write_all(bytes)?;
            self.written += bytes.len();
        }
        let extent = [start as u64, (self.written - start) as u64, checksum.finalize().into()];
        extent.into_iter().for_each(|number| self.number(number));
        Ok(extent)
    }
}
