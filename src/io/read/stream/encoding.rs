//! Turns UTF-16, and whatever encoding an XML declaration names, into UTF-8.

use std::io::{self, BufRead, BufReader};

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::{Stream, joined, refusal};
use crate::base::ErrorKind;

pub fn to_utf8(mut stream: Stream) -> io::Result<Stream> {
    let (encoding, mark) = match stream.head() {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(refusal(ErrorKind::Unsupported, "this is UTF-32: convert it with `iconv -f UTF-32 -t UTF-8`"));
        }
        head if let Some(marked) = Encoding::for_bom(head) => marked,
        [1..0x80, 0, 1..=0xFF, 0, ..] => (UTF_16LE, 0),
        [0, 1..0x80, 0, 1..=0xFF, ..] => (UTF_16BE, 0),
        head => (declared(head)?, 0),
    };
    stream.head.set_position(mark as u64);
    if encoding == UTF_8 {
        return Ok(stream);
    }
    let (mut source, mut line) = (BufReader::new(stream), 1);
    let mut unfinished = Some(encoding.new_decoder_without_bom_handling());
    Stream::new(joined(move || {
        let Some(decoder) = &mut unfinished else { return Ok(None) };
        let bytes = source.fill_buf()?;
        let (last, mut text) = (bytes.is_empty(), String::with_capacity(3 * bytes.len() + 16));
        let (result, read) = decoder.decode_to_string_without_replacement(bytes, &mut text, last);
        line += memchr::memchr_iter(b'\n', text.as_bytes()).count();
        if let DecoderResult::Malformed(..) = result {
            return Err(refusal(ErrorKind::Syntax, format!("line {line} has bytes that are not {}", encoding.name())));
        }
        source.consume(read);
        unfinished.take_if(|_| last);
        Ok(Some(text.into_bytes()))
    }))
}

fn declared(head: &[u8]) -> io::Result<&'static Encoding> {
    let head = String::from_utf8_lossy(&head[..head.len().min(256)]);
    let declaration = head.trim_start().strip_prefix("<?xml").and_then(|rest| rest.split("?>").next());
    let label = declaration.and_then(|text| text.split_once("encoding")?.1.split(['"', '\'']).nth(1));
    let Some(label) = label else { return Ok(UTF_8) };
    match Encoding::for_label_no_replacement(label.as_bytes()) {
        // The declaration was read as single bytes, so a claim of UTF-16 is left over from before a conversion.
        Some(encoding) => Ok(encoding.output_encoding()),
        None => Err(refusal(ErrorKind::Unsupported, format!("the XML declares the unknown encoding '{label}'"))),
    }
}
