//! A file or pipe to UTF-8 of a known kind: unpacked, decoded and recognised by its first bytes.

mod compression;
mod encoding;
mod pump;
mod recognise;

use std::fs::File;
use std::io::{self, BufRead, Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

pub use recognise::{Content, WEB_PAGE, not_rdf_ontology};

use super::source::Input;
use super::{LoadOptions, LoadProgress, Syntax};
use crate::base::{Control, Error, ErrorKind};
use crate::io::syntax::Compression;
use crate::store::snapshot;

/// How much of a stream is looked at to tell what it is.
const HEAD_BYTES: usize = 4096;
/// Downloads are sometimes packed twice. An archive can also be made to hold itself.
const MOST_LAYERS: usize = 4;

type Reader = Box<dyn Read + Send>;

/// The limits and the progress of one load, which all its streams share.
pub struct Monitor {
    pub control: Control,
    pub progress: LoadProgress,
    /// Raised once the load has failed, so that nothing waits for more input.
    pub abandoned: AtomicBool,
}

impl Monitor {
    pub fn new(control: Control, progress: LoadProgress) -> Arc<Self> {
        Arc::new(Self { control, progress, abandoned: false.into() })
    }

    fn check(&self) -> io::Result<()> {
        if self.abandoned.load(Relaxed) {
            return Err(io::Error::other("the load has failed"));
        }
        self.control.check().map_err(io::Error::other)
    }

    /// Fails unless the memory limit leaves room for a buffer of this size.
    pub fn check_room(&self, bytes: usize) -> Result<(), Error> {
        self.control.reserve(bytes, "loading").map(|()| self.control.release(bytes))
    }
}

/// A reader whose first bytes can be looked at.
pub struct Stream {
    head: Cursor<Vec<u8>>,
    rest: Reader,
}

impl Stream {
    fn new(mut reader: Reader) -> io::Result<Self> {
        let mut head = vec![0; HEAD_BYTES];
        let len = fill(&mut reader, &mut head)?;
        head.truncate(len);
        Ok(Self { head: Cursor::new(head), rest: if len < HEAD_BYTES { Box::new(io::empty()) } else { reader } })
    }

    pub fn head(&self) -> &[u8] {
        &self.head.get_ref()[self.head.position() as usize..]
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.head().is_empty() { self.rest.read(buffer) } else { self.head.read(buffer) }
    }
}

/// Reads until the buffer is full or the reader ends.
pub fn fill(reader: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match reader.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(len) => filled += len,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}

/// A function as a reader.
pub struct ReadWith<F>(pub F);

impl<F: FnMut(&mut [u8]) -> io::Result<usize>> Read for ReadWith<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0(buffer)
    }
}

/// Reads the pieces that `next` gives, until it gives none.
fn joined(mut next: impl FnMut() -> io::Result<Option<Vec<u8>>> + Send + 'static) -> Reader {
    let mut piece = Some(Cursor::default());
    Box::new(ReadWith(move |buffer: &mut [u8]| {
        while let Some(current) = &mut piece
            && current.fill_buf()?.is_empty()
        {
            piece = next()?.map(Cursor::new);
        }
        piece.as_mut().map_or(Ok(0), |piece| piece.read(buffer))
    }))
}

pub enum Opened {
    Snapshot(File),
    Rdf(Content, Stream),
}

/// `hint` is the syntax that the name suggests.
pub fn open(input: Input, options: &LoadOptions, hint: Option<Syntax>, monitor: &Arc<Monitor>) -> io::Result<Opened> {
    let &LoadOptions { syntax: told, copy_snapshots, .. } = options;
    let is_named_snapshot = input.name.to_lowercase().ends_with(".gsmat");
    let path = input.regular_file().map(ToOwned::to_owned);
    let mut reader = if path.is_some() { input.open()? } else { pump::pump(|| input.open(), monitor) };
    let packed_bytes = Arc::new(AtomicU64::new(0));
    let (bytes, own_monitor) = (packed_bytes.clone(), monitor.clone());
    let counted = ReadWith(move |buffer: &mut [u8]| {
        let len = own_monitor.check().and_then(|()| reader.read(buffer))?;
        bytes.fetch_add(len as u64, Relaxed);
        own_monitor.progress.add_bytes(len);
        Ok(len)
    });
    let (mut stream, mut layers) = (Stream::new(Box::new(counted))?, 0);
    while let Some(compression) = Compression::of(stream.head()) {
        layers += 1;
        if layers > MOST_LAYERS {
            return Err(refusal(ErrorKind::Limit, format!("this is compressed more than {MOST_LAYERS} times over")));
        }
        stream = Stream::new(compression.unpack(stream, packed_bytes.clone(), monitor.clone())?)?;
    }
    if stream.head().starts_with(&snapshot::MAGIC[..6]) {
        // Only a file can be mapped.
        let spooled = || tempfile::tempfile().and_then(|mut file| io::copy(&mut stream, &mut file).map(|_| file));
        let in_place = path.filter(|_| layers == 0 && !copy_snapshots);
        return in_place.map_or_else(spooled, File::open).map(Opened::Snapshot);
    }
    if is_named_snapshot && stream.head().len() <= snapshot::MAGIC.len() {
        let message = format!("this snapshot is cut short: it has only {} bytes", stream.head().len());
        return Err(refusal(ErrorKind::Syntax, message));
    }
    let mut stream = encoding::to_utf8(stream)?;
    let content = recognise::recognise(stream.head(), told, hint).map_err(io::Error::other)?;
    if content == Content::Xml && layers > 0 && stream.head().len() > HEAD_BYTES / 2 {
        // One thread parses a whole document, so another unpacks it.
        stream.rest = pump::pump(|| Ok(stream.rest), monitor);
    }
    Ok(Opened::Rdf(content, stream))
}

/// An error of the data, on its way through a reader.
pub fn refusal(kind: ErrorKind, message: impl Into<String>) -> io::Error {
    io::Error::other(Error::new(kind, message))
}
