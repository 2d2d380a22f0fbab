//! The boxed table, fitted to the terminal.

use comfy_table::{Attribute, CellAlignment, Color, ContentLineStyle, LineStyle, TableStyle};
use gsmat::internal::sparql::Prefixes;
use unicode_width::UnicodeWidthStr;

use super::rows::{Cell, Rows};
use super::{style, text};

const BOX: TableStyle = TableStyle::new()
    .top_border(LineStyle::new('┌', '─', '┬', '┐'))
    .header_lines(ContentLineStyle::new('│', '│', '│'))
    .header_separator(LineStyle::new('├', '─', '┼', '┤'))
    .content_lines(ContentLineStyle::new('│', '│', '│'))
    .bottom_border(LineStyle::new('└', '─', '┴', '┘'));

/// A border and the space on each side of it.
const SEPARATOR: usize = 3;
/// Columns are left out rather than cut to less than this.
const NARROWEST: usize = 10;
/// `comfy-table` counts columns in 16 bits.
const WIDEST: usize = 60_000;

/// The rows to show of an answer that has `total`. `rows` holds them all, or at least those at both ends.
#[derive(Clone, Copy)]
pub struct Excerpt<'a> {
    pub rows: &'a dyn Rows,
    pub total: u64,
    /// The most rows to show: half from each end.
    pub most: usize,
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
        (0..first).map(|row| Some((row, row as u64 + 1))).chain(has_gap.then_some(None)).chain(last)
    }

    /// How many rows there are, and how many of them are shown.
    pub fn summary(&self) -> String {
        match text::counted(self.total, "row") {
            total if self.shown() as u64 == self.total => total,
            total => format!("{total}, {} shown (:rows all shows every one)", self.shown()),
        }
    }
}

/// The table, and a remark where not all its columns fit in `width`.
pub fn render(
    excerpt: Excerpt<'_>,
    prefixes: &Prefixes,
    width: Option<usize>,
    colour: bool,
) -> (String, Option<String>) {
    let names = excerpt.rows.columns();
    let most_bytes = width.map_or(usize::MAX, |width| width * 4);
    let cell = |position: Option<(usize, u64)>, column| match position {
        Some((row, _)) => excerpt.rows.value(row, column).cell(prefixes, most_bytes),
        None => Cell { text: "⋮".into(), style: style::FAINT, is_number: false },
    };
    let header = names.iter().map(|name| Cell { text: name.clone(), style: style::STRONG, is_number: false });
    let body = excerpt.positions().map(|position| (0..names.len()).map(|column| cell(position, column)).collect());
    let cells: Vec<Vec<Cell>> = std::iter::once(header.collect()).chain(body).collect();

    let natural = (0..names.len()).map(|column| cells.iter().map(|row| row[column].text.width()).max().unwrap_or(0));
    let natural: Vec<_> = natural.map(|width| width.min(WIDEST)).collect();
    let widths = match width {
        Some(width) => share_width(&natural, width.saturating_sub(1), SEPARATOR),
        None => natural,
    };

    let mut table = comfy_table::Table::new();
    table.load_style(BOX).force_no_tty().style_text_only();
    if colour {
        table.enforce_styling();
    }
    let mut rows = cells.iter().map(|row| row.iter().zip(&widths).map(boxed_cell).collect::<Vec<_>>());
    table.set_header(rows.next().unwrap_or_default()).add_rows(rows);
    let remark = format!("{} of {} columns (:format vertical shows all)", widths.len(), names.len());
    (table.to_string(), (widths.len() < names.len()).then_some(remark))
}

fn boxed_cell((cell, &width): (&Cell, &usize)) -> comfy_table::Cell {
    let boxed = comfy_table::Cell::new_owned(cut_cell(cell, width));
    match cell.style {
        _ if cell.is_number => boxed.set_alignment(CellAlignment::Right),
        style::IRI => boxed.fg(Color::DarkCyan),
        style::STRONG => boxed.add_attribute(Attribute::Bold),
        style::FAINT => boxed.add_attribute(Attribute::Dim),
        _ => boxed,
    }
}

pub fn cut_cell(cell: &Cell, width: usize) -> String {
    if cell.style == style::IRI { text::cut_middle(&cell.text, width) } else { text::cut(&cell.text, width) }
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
    use super::super::rows::{Listing, Value};
    use super::*;

    #[test]
    fn a_large_answer_shows_its_ends_within_the_width() {
        let rows = (1..=1000).map(|n| [Value::Count(n), "日本語のとても長いテキスト".into(), "left out".into()]);
        let listing = Listing::new(["n", "text", "more"], rows);
        let excerpt = Excerpt { rows: &listing, total: 1000, most: 3 };
        let (table, remark) = render(excerpt, &Prefixes::new(), Some(28), false);
        let expected = "\
┌───────┬─────────────────┐
│ n     │ text            │
├───────┼─────────────────┤
│     1 │ 日本語のとても… │
│     2 │ 日本語のとても… │
│ ⋮     │ ⋮               │
│ 1,000 │ 日本語のとても… │
└───────┴─────────────────┘";
        assert_eq!(table, expected);
        assert!(remark.unwrap().starts_with("2 of 3 columns"));
        assert!(excerpt.summary().starts_with("1,000 rows, 3 shown"));
    }
}
