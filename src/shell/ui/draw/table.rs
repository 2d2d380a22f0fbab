//! Draws the results.

use std::sync::Arc;

use gsmat::Prefixes;
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::widgets::Paragraph;
use unicode_width::UnicodeWidthStr;

use super::border;
use crate::shell::ui::results::{Content, Page};
use crate::shell::ui::workspace::{Pane, Workspace};
use crate::shell::view::table::{fit_cell, share_width};
use crate::shell::view::{Cell, Line, Rows, Span, highlight, style, text};

const GAP: usize = 2;

pub fn results(frame: &mut Frame<'_>, workspace: &mut Workspace, area: Rect) {
    let has_focus = workspace.focus == Pane::Results;
    let [width, height] = [area.width, area.height].map(|side| usize::from(side).saturating_sub(2));
    workspace.results.width = width;
    let (page, prefixes) = (&mut workspace.results.page, &workspace.vocabulary.options.prefixes);
    let (lines, remark) = match &page.content {
        Content::Lines(lines) => {
            let view = page.cursor.page(height, lines.len());
            let remark = (view.len() < lines.len()).then(|| format!("{} of {} lines", view.end, lines.len()));
            (lines[view].to_vec(), remark.unwrap_or_default())
        }
        Content::Rows(rows) => table(page, &Arc::clone(rows), prefixes, [width, height], has_focus),
    };
    let title = format!("{}{}", "‹ ".repeat(workspace.results.earlier.len().min(5)), page.title);
    let inside = border(frame, area, has_focus, &title, &remark);
    frame.render_widget(Paragraph::new(lines), inside);
}

/// The selected cell with a whole line to itself, after its label: many IRIs say nothing to a reader.
pub fn selection(workspace: &Workspace, width: usize) -> Line {
    let (page, vocabulary) = (&workspace.results.page, &workspace.vocabulary);
    let label = page.selected_term().and_then(|term| vocabulary.dataset.catalog().label(&term).ok()?);
    let label = label.map(|label| Span::styled(text::cut(&text::escape(label.value()), width) + "  ", style::STRONG));
    let cell = page.selected().map(|value| value.cell(&Prefixes::new(), width * 4));
    highlight::fit(label.into_iter().chain(cell.map(|cell| Span::styled(cell.text, cell.style))).collect(), width)
}

/// The lines in view, and where they are in the whole.
fn table(page: &mut Page, rows: &Rows, prefixes: &Prefixes, room: [usize; 2], has_focus: bool) -> (Vec<Line>, String) {
    let [width, height] = room;
    let names = rows.columns();
    let view = page.cursor.view(height.saturating_sub(1), rows.len());
    let row_of_cells = |row| (0..names.len()).map(|column| rows.value(row, column).cell(prefixes, width * 4)).collect();
    let cells: Vec<Vec<Cell>> = view.clone().map(row_of_cells).collect();
    page.widths.resize(names.len(), 0);
    for (column, widest) in page.widths.iter_mut().enumerate() {
        *widest = cells.iter().map(|row| row[column].text.width()).fold(names[column].width().max(*widest), usize::max);
    }
    page.first_column = page.first_column.min(page.column);
    let widths = loop {
        let widths = share_width(&page.widths[page.first_column..], width, GAP);
        if page.column < page.first_column + widths.len().max(1) {
            break widths;
        }
        page.first_column += 1;
    };
    let columns = || (page.first_column..).zip(&widths);
    let title = |(column, &width): (usize, &usize)| format!(" {} ", text::fit(&names[column], width));
    let mut lines = vec![Line::styled(columns().map(title).collect::<String>(), style::STRONG)];
    for (row, cells) in view.zip(&cells) {
        let span = |(column, &width): (usize, &usize)| {
            let (cell, is_selected) = (&cells[column], has_focus && (row, column) == (page.cursor.at, page.column));
            Span::styled(format!(" {} ", fit_cell(cell, width)), if is_selected { style::SELECTED } else { cell.style })
        };
        lines.push(columns().map(span).collect());
    }
    let mut remark = match rows.len() as u64 {
        total @ 1.. if has_focus => format!("row {} of {}", text::count(page.cursor.at as u64 + 1), text::count(total)),
        total => text::counted(total, "row"),
    };
    if widths.len() < names.len() {
        remark +=
            &format!(" · columns {}–{} of {}", page.first_column + 1, page.first_column + widths.len(), names.len());
    }
    (lines, remark)
}
