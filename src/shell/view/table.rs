//! The boxed table, fitted to the terminal.

use std::cell::OnceCell;
use std::io::Write;
use std::time::{Duration, Instant};

use gsmat::{Prefixes, QueryOptions};
use unicode_width::UnicodeWidthStr;

use super::{Cell, Line, Rows, Span, Value, style, text};
use crate::shell::{Failure, Outcome};

/// A border and the space on each side of it.
const SEPARATOR: usize = 3;
/// Columns are left out rather than cut to less than this.
const NARROWEST: usize = 10;
/// In a file, a longer cell is cut, or it would pad every row of its column.
const WIDEST: usize = 60_000;

/// The interrupt and the timeout of a statement, which also hold while its rows are drawn.
pub struct Limits<'a> {
    options: &'a QueryOptions,
    deadline: Option<Instant>,
    /// Why rows have been left out.
    cause: OnceCell<String>,
}

impl<'a> Limits<'a> {
    /// For a statement that has run for `spent` already.
    pub fn new(options: &'a QueryOptions, spent: Duration) -> Self {
        let deadline = options.timeout.and_then(|timeout| Instant::now().checked_add(timeout.saturating_sub(spent)));
        Self { options, deadline, cause: OnceCell::new() }
    }

    fn allow_more(&self) -> bool {
        if self.options.interrupt.is_raised() {
            self.cause.get_or_init(|| "interrupted".into());
        } else if self.deadline.is_some_and(|deadline| Instant::now() > deadline) {
            let seconds = self.options.timeout.unwrap_or_default().as_secs_f64();
            self.cause.get_or_init(|| format!("stopped at the timeout of {seconds} s"));
        }
        self.cause.get().is_none()
    }

    /// Fails if rows have been left out.
    pub fn outcome(&self) -> Outcome {
        self.cause.get().map_or(Ok(()), |cause| Err(Failure::new(cause)))
    }
}

/// The rows to show of an answer that has `total`. `rows` holds them all, or at least those at both ends.
#[derive(Clone, Copy)]
pub struct Excerpt<'a> {
    pub rows: &'a Rows,
    pub total: u64,
    /// The most rows to show: half from each end.
    pub most: usize,
    /// They end the rows early. Whoever shows the rows reports that.
    pub limits: &'a Limits<'a>,
    pub prefixes: &'a Prefixes,
}

impl Excerpt<'_> {
    fn shown(&self) -> usize {
        self.rows.len().min(self.most)
    }

    /// Each row to show, with its number in the answer, and `None` in place of those left out.
    pub fn positions(&self) -> impl Iterator<Item = Option<(usize, u64)>> {
        let (kept, shown, total) = (self.rows.len(), self.shown(), self.total);
        let has_gap = (shown as u64) < total;
        let first = if has_gap { shown.div_ceil(2) } else { shown };
        let last = (kept - (shown - first)..kept).map(move |row| Some((row, total - (kept - row) as u64 + 1)));
        let all = (0..first).map(|row| Some((row, row as u64 + 1))).chain(has_gap.then_some(None)).chain(last);
        all.take_while(|_| self.limits.allow_more())
    }

    /// The values of each row to show.
    pub fn values(&self) -> impl Iterator<Item = impl Iterator<Item = Value>> {
        let columns = self.rows.columns().len();
        self.positions().flatten().map(move |(row, _)| (0..columns).map(move |column| self.rows.value(row, column)))
    }

    /// How many rows there are, and how many of them are shown.
    pub fn summary(&self) -> String {
        match text::counted(self.total, "row") {
            total if self.shown() as u64 == self.total => total,
            total => format!("{total}, {} shown (:rows all shows every one)", self.shown()),
        }
    }
}

/// Writes the table, and returns how many of its columns fit in `width`. One that is stopped has no lower border.
pub fn write(excerpt: Excerpt<'_>, width: Option<usize>, colour: bool, out: &mut dyn Write) -> Outcome<usize> {
    let names = excerpt.rows.columns();
    let most_bytes = width.map_or(usize::MAX, |width| width * 4);
    let cell = |position: Option<(usize, u64)>, column| match position {
        Some((row, _)) => excerpt.rows.value(row, column).cell(excerpt.prefixes, most_bytes),
        None => Cell { text: "⋮".into(), style: style::FAINT, is_number: false },
    };
    let natural = names.iter().enumerate().map(|(column, name)| {
        let widths = excerpt.positions().map(|position| cell(position, column).text.width());
        widths.fold(name.width(), usize::max).min(WIDEST)
    });
    let widths = match width {
        Some(width) => share_width(&natural.collect::<Vec<_>>(), width.saturating_sub(1), SEPARATOR),
        None => natural.collect(),
    };
    excerpt.limits.outcome()?;
    let rule = |joint| widths.iter().map(|width| "─".repeat(width + 2)).collect::<Vec<_>>().join(joint);
    let row = |cell: &dyn Fn(usize) -> Cell| {
        let cells = widths.iter().enumerate().map(|(column, &width)| (cell(column), width));
        let spans = cells.flat_map(|(cell, width)| [Span::styled(fit_cell(&cell, width), cell.style), " │ ".into()]);
        format!("│ {}", style::paint(&spans.collect::<Line>(), colour).trim_end())
    };
    let header = row(&|column| Cell { text: names[column].clone(), style: style::STRONG, is_number: false });
    writeln!(out, "┌{}┐\n{header}\n├{}┤", rule("┬"), rule("┼"))?;
    excerpt.positions().try_for_each(|position| writeln!(out, "{}", row(&|column| cell(position, column))))?;
    excerpt.limits.outcome()?;
    writeln!(out, "└{}┘", rule("┴"))?;
    Ok(widths.len())
}

/// The cell's text in exactly `width` columns, a number to the right.
pub fn fit_cell(cell: &Cell, width: usize) -> String {
    let cut = if cell.style == style::IRI { text::cut_middle(&cell.text, width) } else { text::cut(&cell.text, width) };
    if cell.is_number { " ".repeat(width.saturating_sub(cut.width())) + &cut } else { text::pad(cut, width) }
}

/// The widths of as many leading columns as fit in `room`, each taking `separator` more. The widest are cut first.
pub fn share_width(natural: &[usize], room: usize, separator: usize) -> Vec<usize> {
    let needed = |columns: &[usize], cap: usize| columns.iter().map(|width| cap.min(*width) + separator).sum::<usize>();
    let fitting = (1..=natural.len()).take_while(|&count| count == 1 || needed(&natural[..count], NARROWEST) <= room);
    let columns = &natural[..fitting.count()];
    let cap = (1..=room).take_while(|&cap| needed(columns, cap) <= room).last().unwrap_or(1);
    columns.iter().map(|width| cap.min(*width)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_answer_shows_its_ends_within_the_width() {
        let rows = (1..=1000).map(|n| [Value::Count(n), "日本語のとても長いテキスト".into(), "left out".into()]);
        let rows = Rows::new(["n", "text", "more"], rows);
        let options = QueryOptions::default();
        let limits = &Limits::new(&options, Duration::ZERO);
        let excerpt = Excerpt { rows: &rows, total: 1000, most: 3, limits, prefixes: &options.prefixes };
        let mut table = Vec::new();
        assert_eq!(write(excerpt, Some(28), false, &mut table).unwrap(), 2);
        let expected = "\
┌───────┬──────────────────┐
│ n     │ text             │
├───────┼──────────────────┤
│     1 │ 日本語のとても…  │
│     2 │ 日本語のとても…  │
│ ⋮     │ ⋮                │
│ 1,000 │ 日本語のとても…  │
└───────┴──────────────────┘
";
        assert_eq!(String::from_utf8(table).unwrap(), expected);
        assert!(excerpt.summary().starts_with("1,000 rows, 3 shown"));
    }
}
