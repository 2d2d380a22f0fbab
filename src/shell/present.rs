//! Sends what a statement has to show to the right place, in the layout that is in force.

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use gsmat::{Format, QueryOptions};

use super::output::{self, Console, Output};
use super::progress::{Progress, SharedStatus};
use super::redirection::Redirection;
use super::settings::Layout;
use super::view::table::{self, Excerpt, Limits};
use super::view::{Line, Rows, layouts, style, text};
use super::{FailureKind, Outcome, Session};

const ROWS_ON_A_TERMINAL: usize = 40;
const WIDTH_OF_A_FILE: usize = 160;

pub struct Presenter {
    standard: Output,
    /// Where `:output` has sent the results.
    redirected: Option<Redirection>,
    console: Console,
    /// Where this or `most_rows` is `None`, the default depends on whether the results go to a terminal.
    pub layout: Option<Layout>,
    pub most_rows: Option<usize>,
    pub timer: bool,
    pub is_interactive: bool,
    /// While the full screen is open, this collects what would otherwise go to the terminal.
    pub capture: Option<Capture>,
}

#[derive(Default)]
pub struct Capture {
    pub rows: Option<Rows>,
    pub lines: Vec<Line>,
    pub messages: Vec<Line>,
    pub width: usize,
    pub live: SharedStatus,
}

impl Presenter {
    pub fn new() -> Outcome<Self> {
        Ok(Self {
            standard: Output::standard()?,
            redirected: None,
            console: Console::open(),
            layout: None,
            most_rows: None,
            timer: false,
            is_interactive: false,
            capture: None,
        })
    }

    pub fn output(&mut self) -> &mut Output {
        let Some(redirection) = &mut self.redirected else { return &mut self.standard };
        redirection.has_answer = true;
        &mut redirection.output
    }

    /// Closes the file that has had the results, and sends them to this one or to standard output.
    pub fn redirect(&mut self, to: Option<Redirection>) -> Outcome {
        let Some(old) = std::mem::replace(&mut self.redirected, to) else { return Ok(()) };
        if let Some(name) = old.close()? {
            self.note(&format!("Nothing was written to {name}, since no answer was whole."));
        }
        Ok(())
    }

    /// Whether the reader of the results has gone, so that no answer is worth finding.
    pub fn drops_answers(&self) -> bool {
        self.destination().is_closed() && !self.captures_results()
    }

    fn destination(&self) -> &Output {
        self.redirected.as_ref().map_or(&self.standard, |redirection| &redirection.output)
    }

    fn captures_results(&self) -> bool {
        self.capture.is_some() && self.redirected.is_none()
    }

    pub fn layout(&self) -> Layout {
        match self.layout {
            _ if self.captures_results() => Layout::Table,
            Some(layout) => layout,
            None if self.destination().is_terminal => Layout::Table,
            None => Layout::Standard(Format::Tsv),
        }
    }

    /// How many rows of a large answer are shown, unless all are.
    pub fn most_rows(&self) -> Option<usize> {
        let most = self.most_rows.or(self.destination().is_terminal.then_some(ROWS_ON_A_TERMINAL));
        let may_cut = matches!(self.layout(), Layout::Table | Layout::Vertical) && !self.captures_results();
        most.filter(|&most| may_cut && most < usize::MAX)
    }

    /// An answer that has to be cut anyway is cut to the terminal's height, which keeps its header in view.
    fn rows_to_show(&self, total: u64, columns: usize) -> usize {
        const LINES_AROUND: usize = 8;
        match self.most_rows() {
            Some(most) if self.most_rows.is_none() && total > most as u64 => {
                let lines_of_a_row = if self.layout() == Layout::Vertical { columns + 1 } else { 1 };
                (output::terminal_size().1.saturating_sub(LINES_AROUND) / lines_of_a_row).clamp(4, most)
            }
            most => most.unwrap_or(usize::MAX),
        }
    }

    pub fn width(&self) -> usize {
        let captured = self.capture.as_ref().map(|capture| capture.width);
        captured.or_else(|| self.destination().width()).unwrap_or(WIDTH_OF_A_FILE)
    }

    /// Whether someone is likely to read remarks that a program would have no use for.
    pub fn has_reader(&self) -> bool {
        self.is_interactive || self.console.is_terminal || self.layout() == Layout::Table
    }

    pub fn progress(&self) -> Progress {
        match &self.capture {
            Some(capture) => Progress::Screen(Arc::clone(&capture.live)),
            None if self.console.is_terminal => Progress::Line(self.console),
            None => Progress::Hidden,
        }
    }

    /// Shows an answer of `total` rows. `rows` holds all of them, or only the first and the last few.
    pub fn rows(&mut self, rows: Rows, total: u64, options: &QueryOptions, time: Option<Duration>) -> Outcome {
        if let Some(capture) = self.capture.as_mut().filter(|_| self.redirected.is_none()) {
            capture.rows = Some(rows);
            return Ok(());
        }
        let (prefixes, limits) = (&options.prefixes, &Limits::new(options, time.unwrap_or_default()));
        let columns = rows.columns().len();
        let excerpt = Excerpt { rows: &rows, total, most: self.rows_to_show(total, columns), limits, prefixes };
        let (layout, time) = (self.layout(), time.filter(|_| self.is_interactive && !self.timer));
        let output = self.output();
        let (width, colour) = (output.width(), output.has_colour);
        let mut fitting = columns;
        match layout {
            Layout::Table if columns == 0 => {}
            Layout::Table => fitting = table::write(excerpt, width, colour, output.verbatim())?,
            Layout::Vertical => layouts::vertical(excerpt, colour, output.verbatim())?,
            Layout::Markdown => layouts::markdown(excerpt, output)?,
            Layout::Spreadsheet => layouts::spreadsheet(excerpt, output)?,
            Layout::Standard(format) => layouts::standard(excerpt, format, output)?,
        }
        limits.outcome()?;
        if !matches!(layout, Layout::Table | Layout::Vertical) {
            return Ok(());
        }
        let mut footer = vec![excerpt.summary()];
        if fitting < columns {
            footer.push(format!("{fitting} of {columns} columns (:format vertical shows all)"));
        }
        footer.extend(time.filter(|_| output.is_terminal).map(text::duration));
        let footer = text::wrap(&footer.join(" · "), width.unwrap_or(usize::MAX));
        self.lines(footer.into_iter().map(|line| Line::styled(line, style::FAINT)).collect())
    }

    pub fn lines(&mut self, lines: Vec<Line>) -> Outcome {
        match self.capture.as_mut().filter(|_| self.redirected.is_none()) {
            Some(capture) => capture.lines.extend(lines),
            None => self.output().write_lines(&lines)?,
        }
        Ok(())
    }

    pub fn line(&mut self, text: &str) -> Outcome {
        self.lines(vec![output::note(text)])
    }

    /// Goes to standard output wherever the results go.
    pub fn echo(&mut self, text: &str) -> Outcome {
        match &mut self.capture {
            Some(capture) => capture.lines.push(output::note(text)),
            None => writeln!(self.standard, "{text}")?,
        }
        Ok(())
    }

    pub fn note(&mut self, message: &str) {
        self.tell(vec![output::note(message)]);
    }

    pub fn warn(&mut self, message: &str) {
        self.tell(vec![output::warning(message)]);
    }

    pub fn tell(&mut self, lines: Vec<Line>) {
        // Results are flushed before a message. If that fails, the flush at the end of the statement reports it.
        let _ = self.flush();
        match &mut self.capture {
            Some(capture) => capture.messages.extend(lines),
            None => self.console.write_lines(&lines),
        }
    }

    fn flush(&mut self) -> Outcome {
        let standard = self.standard.finish();
        self.redirected.as_mut().map_or(Ok(()), Redirection::flush).and(Ok(standard?))
    }

    /// Flushes what a statement has shown. A closed pipe is no failure, since later statements may change or save data.
    pub fn end_statement(&mut self, outcome: Outcome) -> Outcome {
        let unless_closed = |outcome: Outcome| match outcome {
            Err(failure) if failure.kind == FailureKind::ClosedPipe => Ok(()),
            outcome => outcome,
        };
        let outcome = unless_closed(outcome).and(unless_closed(self.flush()));
        let has_succeeded = outcome.as_ref().err().is_none_or(|failure| failure.kind == FailureKind::Quit);
        let replaced = self.redirected.as_mut().map_or(Ok(()), |file| file.end_statement(has_succeeded));
        if self.is_interactive && self.drops_answers() {
            self.warn(match self.redirected.is_some() {
                true => "the reader of :output has gone, so results come back here",
                false => "the reader of standard output has gone, so results are dropped; :output FILE keeps them",
            });
            self.redirected = None;
        }
        outcome.and(replaced)
    }
}

impl Session {
    /// Shows the rows that a command has listed.
    pub fn show(&mut self, rows: Rows) -> Outcome {
        self.invent_names()?;
        let total = rows.len() as u64;
        self.presenter.rows(rows, total, &self.options, None)
    }
}
