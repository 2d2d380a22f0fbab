//! Lines and columns in text that passes by a piece at a time. A line ends at LF, CRLF or CR.

use crate::base::Place;

/// The lines that have ended, and the characters since.
#[derive(Clone, Copy, Default)]
pub struct Position {
    pub lines: u64,
    columns: u64,
}

fn line_start(text: &[u8]) -> usize {
    memchr::memrchr2(b'\n', b'\r', text).map_or(0, |end| end + 1)
}

impl Position {
    /// The end of a text that does not stop between the two bytes of a CRLF.
    pub fn after(text: &[u8]) -> Self {
        let lone_returns = memchr::memchr_iter(b'\r', text).filter(|&at| text.get(at + 1) != Some(&b'\n'));
        let characters = text[line_start(text)..].iter().filter(|&&byte| byte & 0xC0 != 0x80);
        let lines = memchr::memchr_iter(b'\n', text).count() + lone_returns.count();
        Self { lines: lines as u64, columns: characters.count() as u64 }
    }

    pub fn then(self, more: Self) -> Self {
        Self { lines: self.lines + more.lines, columns: more.columns + if more.lines == 0 { self.columns } else { 0 } }
    }

    /// The place of a byte of `text`, which begins here.
    pub fn place(self, file: &str, text: &[u8], at: usize) -> Place {
        /// More than an excerpt shows on either side.
        const CONTEXT_BYTES: usize = 1024;
        let (before, after) = text.split_at(at.min(text.len()));
        let position = self.then(Self::after(before));
        let before = &before[line_start(before).max(before.len().saturating_sub(CONTEXT_BYTES))..];
        let after = &after[..memchr::memchr2(b'\n', b'\r', after).unwrap_or(after.len()).min(CONTEXT_BYTES)];
        let [before, after] = [before, after].map(String::from_utf8_lossy);
        let place = Place::in_line(position.lines + 1, &format!("{before}{after}"), before.len());
        Place { file: Some(file.into()), column: Some(position.columns + 1), ..place }
    }
}
