//! Where bytes go: results to standard output or a file, and everything else to standard error.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};

use super::view::{Line, Span, style, text};

/// A destination for results. On a terminal it escapes the control characters that the standard formats let through.
pub struct Output {
    writer: BufWriter<Sink>,
    pub is_terminal: bool,
    pub has_colour: bool,
    /// The start of a character whose other bytes are yet to come.
    unfinished: Vec<u8>,
    is_within_line: bool,
}

/// A file or a pipe. The write that finds a pipe closed fails, which stops its statement, and later ones are dropped.
struct Sink {
    file: File,
    is_closed: bool,
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.is_closed {
            return Ok(bytes.len());
        }
        self.file.write(bytes).inspect_err(|error| self.is_closed = error.kind() == io::ErrorKind::BrokenPipe)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Output {
    /// Bypasses the standard library's handle, which would search all output for line ends.
    pub fn standard() -> io::Result<Self> {
        #[cfg(unix)]
        let handle = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned()?;
        #[cfg(windows)]
        let handle = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned()?;
        Ok(Self::new(handle.into()))
    }

    pub fn new(file: File) -> Self {
        let is_terminal = file.is_terminal();
        let has_colour = is_terminal && style::colour_is_wanted();
        let writer = BufWriter::with_capacity(1 << 15, Sink { file, is_closed: false });
        Self { writer, is_terminal, has_colour, unfinished: Vec::new(), is_within_line: false }
    }

    /// Whether this is a pipe whose reader has gone.
    pub fn is_closed(&self) -> bool {
        self.writer.get_ref().is_closed
    }

    /// The columns of the terminal, if this is one.
    pub fn width(&self) -> Option<usize> {
        self.is_terminal.then(|| terminal_size().0)
    }

    /// A writer that escapes nothing, for text that a view has escaped already and has perhaps coloured.
    pub fn verbatim(&mut self) -> &mut dyn Write {
        &mut self.writer
    }

    pub fn write_lines(&mut self, lines: &[Line]) -> io::Result<()> {
        lines.iter().try_for_each(|line| writeln!(self.writer, "{}", style::paint(line, self.has_colour).trim_end()))
    }

    /// Flushes a statement's output. On a terminal an unfinished line is ended, or the prompt would draw over it.
    pub fn finish(&mut self) -> io::Result<()> {
        if std::mem::take(&mut self.is_within_line) {
            self.unfinished.clear();
            writeln!(self.writer)?;
        }
        self.writer.flush()
    }

    fn write_escaped(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.unfinished.extend_from_slice(bytes);
        let whole = match std::str::from_utf8(&self.unfinished) {
            Err(error) if error.error_len().is_none() => error.valid_up_to(),
            _ => self.unfinished.len(),
        };
        let shown = String::from_utf8_lossy(&self.unfinished[..whole]).replace("\r\n", "\n");
        for piece in shown.split_inclusive(['\t', '\n']) {
            let (field, separator) = piece.split_at(piece.trim_end_matches(['\t', '\n']).len());
            write!(self.writer, "{}{separator}", text::escape(field))?;
            self.is_within_line = !piece.ends_with('\n');
        }
        self.unfinished.drain(..whole);
        Ok(())
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.is_terminal { self.write_escaped(bytes).map(|()| bytes.len()) } else { self.writer.write(bytes) }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// Columns and lines.
pub fn terminal_size() -> (usize, usize) {
    let (columns, lines) = crossterm::terminal::size().ok().filter(|size| size.0 > 0 && size.1 > 0).unwrap_or((80, 24));
    (columns.into(), lines.into())
}

/// Standard error.
#[derive(Clone, Copy)]
pub struct Console {
    pub is_terminal: bool,
    has_colour: bool,
}

impl Console {
    pub fn open() -> Self {
        let is_terminal = io::stderr().is_terminal();
        Self { is_terminal, has_colour: is_terminal && style::colour_is_wanted() }
    }

    pub fn write_lines(self, lines: &[Line]) {
        self.write(&lines.iter().map(|line| style::paint(line, self.has_colour) + "\n").collect::<String>());
    }

    /// A message that cannot be written is dropped: there is nowhere left to say so.
    pub fn write(self, text: &str) {
        let _ = io::stderr().write_all(text.as_bytes());
    }
}

pub fn note(message: &str) -> Line {
    Line::raw(text::escape(message).into_owned())
}

pub fn warning(message: &str) -> Line {
    Line::from(vec![Span::styled("warning: ", style::WARNING), text::escape(message).into_owned().into()])
}
