//! The results, and the descriptions that were opened from them. Only the rows in view ever become text.

use std::sync::Arc;

use gsmat::{QueryOptions, Term};
use rayon::prelude::*;
use regex::{Regex, RegexBuilder};

use super::cursor::Cursor;
use super::intent::Motion;
use crate::shell::failure::{Failure, Outcome};
use crate::shell::view::{Line, Rows, Value};

pub enum Content {
    Rows(Arc<Rows>),
    Lines(Vec<Line>),
}

pub struct Page {
    pub title: String,
    pub content: Content,
    pub cursor: Cursor,
    pub column: usize,
    pub first_column: usize,
    /// The widest cell of each column that has been in view, so that scrolling does not make columns jump about.
    pub widths: Vec<usize>,
}

impl Page {
    pub fn of_rows(title: String, rows: Rows) -> Self {
        Self { title, content: Content::Rows(rows.into()), ..Self::of_lines(Vec::new()) }
    }

    pub fn of_lines(lines: Vec<Line>) -> Self {
        let (title, content) = ("Results".into(), Content::Lines(lines));
        Self { title, content, cursor: Cursor::default(), column: 0, first_column: 0, widths: Vec::new() }
    }

    pub fn advance(&mut self, motion: Motion) {
        match (&self.content, motion) {
            (Content::Lines(lines), _) => self.cursor.advance(motion, lines.len()),
            (Content::Rows(_), Motion::Left) => self.column = self.column.saturating_sub(1),
            (Content::Rows(rows), Motion::Right) => {
                self.column = (self.column + 1).min(rows.columns().len().saturating_sub(1))
            }
            (Content::Rows(rows), _) => self.cursor.advance(motion, rows.len()),
        }
    }

    pub fn selected(&self) -> Option<Value> {
        let Content::Rows(rows) = &self.content else { return None };
        (self.cursor.at < rows.len() && self.column < rows.columns().len())
            .then(|| rows.value(self.cursor.at, self.column))
    }

    pub fn selected_term(&self) -> Option<Term> {
        if let Some(Value::Term(term)) = self.selected() { Some(term) } else { None }
    }
}

pub struct Results {
    pub page: Page,
    /// The pages to go back to.
    pub earlier: Vec<Page>,
    pub search_text: String,
    /// The columns that the pane was last drawn in.
    pub width: usize,
}

impl Default for Results {
    fn default() -> Self {
        Self { page: Page::of_lines(Vec::new()), earlier: Vec::new(), search_text: String::new(), width: 78 }
    }
}

impl Results {
    pub fn replace(&mut self, page: Page) {
        self.page = page;
        self.earlier.clear();
    }

    pub fn open(&mut self, page: Page) {
        self.earlier.push(std::mem::replace(&mut self.page, page));
    }

    /// Tells whether there was a page to go back to.
    pub fn go_back(&mut self) -> bool {
        self.earlier.pop().map(|page| self.page = page).is_some()
    }

    /// The search for the next cell that holds the sought text, which can run while the results are being drawn.
    pub fn search(&self, backwards: bool) -> Option<impl FnOnce(&QueryOptions) -> Outcome<(usize, usize)> + use<>> {
        let Content::Rows(rows) = &self.page.content else { return None };
        let from = self.page.cursor.at * rows.columns().len() + self.page.column;
        let (rows, text) = (Arc::clone(rows), self.search_text.clone());
        (!text.is_empty()).then_some(move |options: &QueryOptions| search(&rows, &text, from, backwards, options))
    }
}

/// The row and column of the next cell after `from` that holds the text, going row by row and round the end.
fn search(rows: &Rows, text: &str, from: usize, backwards: bool, options: &QueryOptions) -> Outcome<(usize, usize)> {
    const STRETCH: usize = 1 << 17;
    let matcher = RegexBuilder::new(&regex::escape(text)).case_insensitive(true).build();
    let matcher = matcher.map_err(|_| Failure::new("that text is too long to search for"))?;
    let columns = rows.columns().len();
    let cells = rows.len() * columns;
    let place = |step: usize| {
        let cell = if backwards { from + cells - step } else { from + step } % cells;
        (cell / columns, cell % columns)
    };
    // Spelling a term as it is shown is slow, and matters only to a text that could hold a prefix or a tag.
    let seeks_spelling = text.contains([':', '@', '"', '<', '>']);
    let holds = |matcher: &mut Regex, step: usize| {
        let (row, column) = place(step);
        let value = rows.value(row, column);
        let is_shown = || matcher.is_match(&value.cell(&options.prefixes, usize::MAX).text);
        let found = match &value {
            Value::Term(term) => matcher.is_match(term.value()) || seeks_spelling && is_shown(),
            _ => is_shown(),
        };
        found.then_some((row, column))
    };
    for start in (1..=cells).step_by(STRETCH) {
        let steps = (start..(start + STRETCH).min(cells + 1)).into_par_iter();
        if let Some(found) = steps.map_init(|| matcher.clone(), holds).find_map_first(|found| found) {
            return Ok(found);
        }
        if options.interrupt.is_raised() {
            return Err(Failure::new("The search was stopped."));
        }
    }
    Err(Failure::new(format!("No cell holds `{text}`.")))
}
