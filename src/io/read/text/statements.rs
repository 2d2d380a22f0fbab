//! From one statement to the next: which syntax each is read in, and where reading goes on after a broken one.

use super::{Halt, Mode, Parser, Step};
use crate::base::ErrorKind;
use crate::io::read::position::Position;
use crate::store::build::Mark;

/// A bad line is given this many bytes to turn out the start of a Turtle statement.
const TURTLE_LOOKAHEAD: usize = 1 << 20;

/// The state before a statement, which a failure goes back to.
#[derive(Clone, Copy)]
struct Start {
    at: usize,
    batch: Mark,
    irregular: usize,
}

impl Parser<'_> {
    /// Reads statements until the text ends or one stops it. `at` is then the end of the last whole one.
    pub(super) fn statements(&mut self) -> Step<()> {
        while self.reach_statement()? {
            let start = Start { at: self.at, batch: self.batch.mark(), irregular: self.irregular.len() };
            let first_try = if self.declared.mode == Mode::Turtle { self.turtle_statement() } else { self.line() };
            if let Err(stop) = first_try {
                self.try_otherwise(start, stop).or_else(|stop| self.skip_statement(start, stop))?;
            } else if self.declared.mode == Mode::Unknown {
                self.declared.mode = Mode::Lines;
            }
        }
        match self.declared.open_graph {
            Some(_) => Err(self.cut_off(self.text.trim_end().len(), "before the '}' of a graph")),
            None => Ok(()),
        }
    }

    /// Passes what may stand between statements, and tells whether one follows.
    #[inline(always)]
    fn reach_statement(&mut self) -> Step<bool> {
        loop {
            self.at += match self.rest() {
                [] => return Ok(false),
                [b' ' | b'\t' | b'\n' | b'\r', ..] => 1,
                [b'#', ..] if self.line_end(self.at) == self.text.len() && !self.is_last => {
                    return Err(Halt::Unfinished);
                }
                [b'#', ..] => self.line_end(self.at) - self.at,
                // The byte order mark of a file that was appended, and the end-of-file mark of DOS.
                [0xEF, 0xBB, 0xBF, ..] => 3,
                [0x1A, ..] if !self.options.strict => 1,
                _ => return Ok(true),
            };
        }
    }

    fn rewind(&mut self, start: Start) {
        (self.at, self.depth, self.latest) = (start.at, 0, Default::default());
        self.batch.rewind(start.batch);
        self.irregular.truncate(start.irregular);
    }

    /// Where the content decides, a statement that fails in one family of syntaxes may show the file to be in the other.
    #[cold]
    fn try_otherwise(&mut self, start: Start, stop: Halt) -> Step<()> {
        let Halt::Failed(error, at) = stop else { return Err(stop) };
        let was_turtle = self.declared.mode == Mode::Turtle;
        let is_surely_turtle = !self.declared.prefixes.is_empty() || self.declared.open_graph.is_some();
        if self.options.syntax.is_some() || error.kind() != ErrorKind::Syntax || is_surely_turtle {
            return Err(Halt::Failed(error, at));
        }
        self.rewind(start);
        // Among lines, a Turtle statement alone changes nothing for the rest; a directive or a graph does.
        let quads = self.batch.len();
        let second_try = if was_turtle { self.line() } else { self.turtle_statement() };
        let stays_lines = self.declared.mode == Mode::Lines && self.batch.len() > quads;
        match second_try.and_then(|()| if stays_lines { self.end_of_line() } else { Ok(()) }) {
            Ok(()) => {
                // A line that Turtle refuses has a graph's name, so the file is N-Quads.
                self.declared.mode = if was_turtle || stays_lines { Mode::Lines } else { Mode::Turtle };
                Ok(())
            }
            Err(Halt::Unfinished) if self.declared.mode != Mode::Lines => Err(Halt::Unfinished),
            Err(Halt::Unfinished) if self.text.len() - start.at < TURTLE_LOOKAHEAD => Err(Halt::Unfinished),
            Err(other @ Halt::Failed(_, further)) if further >= at && self.may_be_turtle(at) => Err(other),
            Err(_) => Err(Halt::Failed(error, at)),
        }
    }

    /// Whether the syntax is still open, and what stopped a line here would not stop Turtle.
    fn may_be_turtle(&self, at: usize) -> bool {
        self.declared.mode == Mode::Unknown && !matches!(self.text.as_bytes().get(at), Some(b'\n' | b'\r'))
    }

    /// Leaves a broken statement out if the rules allow, and counts its lines.
    #[cold]
    fn skip_statement(&mut self, start: Start, stop: Halt) -> Step<()> {
        self.rewind(start);
        match stop {
            Halt::Failed(error, at) if self.options.skip_bad_lines && error.kind() == ErrorKind::Syntax => {
                self.at =
                    if self.declared.mode == Mode::Turtle { self.next_statement(at)? } else { self.next_line(at)? };
                let skipped = self.text[start.at..self.at].trim_ascii_end();
                self.skipped.get_or_insert((0, error, at)).0 += Position::after(skipped.as_bytes()).lines + 1;
                Ok(())
            }
            stop => Err(stop),
        }
    }

    fn next_line(&self, from: usize) -> Step<usize> {
        let from = if self.declared.mode == Mode::Turtle { from } else { self.at };
        match self.line_end(from) {
            end if end < self.text.len() => Ok(end + 1),
            end if self.is_last => Ok(end),
            _ => Err(Halt::Unfinished),
        }
    }

    /// Where a statement most likely begins after the broken one here, whose fault is at `fault`: on the first line
    /// from there, outside long strings, that follows a final '.', closes the graph or is not indented.
    fn next_statement(&self, fault: usize) -> Step<usize> {
        let (mut line, mut in_long_string) = (self.at, false);
        loop {
            let next = self.next_line(line)?;
            let text = &self.text[line..next];
            in_long_string ^= text.matches("\"\"\"").count() % 2 == 1;
            let following = &self.text[next..self.next_line(next)?];
            let begins = text.trim_ascii_end().ends_with('.')
                || following.trim_ascii_start().starts_with('}')
                || following.starts_with(|c: char| !c.is_ascii_whitespace() && !"#.;,])\"'".contains(c));
            let reaches_fault = next + following.len() - following.trim_ascii_start().len() >= fault;
            if next == self.text.len() || (begins && reaches_fault && !in_long_string) {
                return Ok(next);
            }
            line = next;
        }
    }
}
