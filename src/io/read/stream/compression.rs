//! Unpacks gzip, bzip2, xz and zstd, each of any number of members.

use std::io::{self, BufRead, BufReader, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;

use super::{Monitor, ReadWith, Reader, Stream, refusal};
use crate::base::{Error, ErrorKind};
use crate::io::syntax::Compression;

/// A stream may unpack to this much, and beyond that to [`GREATEST_RATIO`] times its size. Real dumps stay below 100.
const ALWAYS_ALLOWED: u64 = 1 << 30;
const GREATEST_RATIO: u64 = 1000;
/// The window of `zstd --long=31`, which is the largest.
const WINDOW_LOG: u32 = if usize::BITS < 64 { 30 } else { 31 };

impl Compression {
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, 0x41 | 0x72, ..] => Some(Self::Bzip2),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            // The second is a skippable frame, which `pzstd` begins with.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    pub fn unpack(self, stream: Stream, packed_bytes: Arc<AtomicU64>, monitor: Arc<Monitor>) -> io::Result<Reader> {
        let packed = BufReader::with_capacity(64 << 10, stream);
        let mut decoder: Reader = match self {
            Self::Gzip => members(packed, GzDecoder::new, GzDecoder::get_mut, GzDecoder::into_inner),
            Self::Bzip2 => members(packed, BzDecoder::new, BzDecoder::get_mut, BzDecoder::into_inner),
            Self::Xz => Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(packed)),
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(packed)?;
                decoder.window_log_max(WINDOW_LOG)?;
                Box::new(decoder)
            }
        };
        let (name, mut bytes) = (format!("{self:?}").to_lowercase(), 0);
        Ok(Box::new(ReadWith(move |buffer: &mut [u8]| {
            monitor.check()?;
            let len = decoder.read(buffer).map_err(|error| explain(error, &name))?;
            bytes += len as u64;
            if bytes > ALWAYS_ALLOWED.max(GREATEST_RATIO * packed_bytes.load(Relaxed)) {
                let limit = format!("over {} GiB and over {GREATEST_RATIO} times its size", ALWAYS_ALLOWED >> 30);
                let message =
                    format!("this unpacks to {limit}, which is the limit: if it is real data, unpack it first");
                return Err(refusal(ErrorKind::Limit, message));
            }
            Ok(len)
        })))
    }
}

type Packed = BufReader<Stream>;

/// Reads one member after another, and passes the zeros that tapes and block devices pad them with.
fn members<D: Read + Send + 'static>(
    packed: Packed,
    open: fn(Packed) -> D,
    source: fn(&mut D) -> &mut Packed,
    close: fn(D) -> Packed,
) -> Reader {
    let mut member = Some(open(packed));
    Box::new(ReadWith(move |buffer: &mut [u8]| {
        while let Some(decoder) = &mut member {
            let len = decoder.read(buffer)?;
            if len > 0 || buffer.is_empty() {
                return Ok(len);
            }
            let has_more = skip_zeros(source(decoder))?;
            member = member.take().filter(|_| has_more).map(close).map(open);
        }
        Ok(0)
    }))
}

/// Gives whether anything follows them.
fn skip_zeros(packed: &mut Packed) -> io::Result<bool> {
    loop {
        let bytes = packed.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => packed.consume(zeros),
        }
    }
}

/// Blames the data, unless the error came from the system or from the reader beneath the decoder.
fn explain(error: io::Error, name: &str) -> io::Error {
    let fault = match error.kind() {
        _ if error.raw_os_error().is_some() || error.get_ref().is_some_and(|inner| inner.is::<Error>()) => {
            return error;
        }
        io::ErrorKind::UnexpectedEof => "cut off before its end, as by an incomplete download: fetch it again".into(),
        _ => format!("damaged: {error}"),
    };
    refusal(ErrorKind::Syntax, format!("the {name} data is {fault}"))
}
