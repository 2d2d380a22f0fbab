//! The query editor: a text that wraps at its pane's edge, a cursor, the history and a menu of completions.

use std::ops::Range;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::cursor::Cursor;
use super::intent::Motion;
use crate::shell::complete::Completions;
use crate::shell::view::text;

#[derive(Default)]
pub struct Editor {
    /// It holds no control character but the line feed.
    text: String,
    /// In bytes.
    cursor: usize,
    /// The columns that it was last drawn in.
    pub width: usize,
    pub scroll: Cursor,
    pub menu: Option<Menu>,
    /// The oldest first.
    history: Vec<String>,
    /// Which entry is shown, and what was typed before going into the history.
    recalled: Option<(usize, String)>,
}

pub struct Menu {
    pub completions: Completions,
    pub cursor: Cursor,
}

impl Editor {
    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn set_history(&mut self, history: Vec<String>) {
        (self.history, self.recalled) = (history, None);
    }

    pub fn set_text(&mut self, text: &str) {
        self.replace(0..self.text.len(), text);
    }

    /// Empties the editor, leaving its text one step back in the history.
    pub fn put_away(&mut self) {
        if !self.text.trim().is_empty() && self.history.last() != Some(&self.text) {
            self.history.push(self.text.clone());
        }
        self.recalled = None;
        self.set_text("");
    }

    pub fn insert(&mut self, text: &str) {
        self.replace(self.cursor..self.cursor, text);
    }

    fn replace(&mut self, range: Range<usize>, text: &str) {
        let safe_line = |line: &str| text::escape(&line.replace('\t', "    ")).into_owned();
        let safe = text.split('\n').map(safe_line).collect::<Vec<_>>().join("\n");
        self.cursor = range.start + safe.len();
        self.text.replace_range(range, &safe);
    }

    pub fn erase(&mut self, motion: Motion) {
        let target = self.target(motion).unwrap_or(self.cursor);
        self.replace(target.min(self.cursor)..target.max(self.cursor), "");
    }

    pub fn advance(&mut self, motion: Motion) {
        match self.target(motion) {
            Some(target) => self.cursor = target,
            None => self.recall(motion == Motion::Up),
        }
    }

    /// Where a motion leads, unless that is above or below the text.
    fn target(&self, motion: Motion) -> Option<usize> {
        let (before, after) = self.text.split_at(self.cursor);
        let is_in_word = |character: char| !character.is_whitespace();
        Some(match motion {
            Motion::Left => self.cursor - before.chars().next_back().map_or(0, char::len_utf8),
            Motion::Right => self.cursor + after.chars().next().map_or(0, char::len_utf8),
            Motion::WordLeft => before.trim_end().trim_end_matches(is_in_word).len(),
            Motion::WordRight => self.text.len() - after.trim_start().trim_start_matches(is_in_word).len(),
            Motion::Start => before.rfind('\n').map_or(0, |at| at + 1),
            Motion::End => self.cursor + after.find('\n').unwrap_or(after.len()),
            Motion::PageUp => 0,
            Motion::PageDown => self.text.len(),
            Motion::Up | Motion::Down => {
                let rows = self.rows();
                let (row, column) = self.place(&rows);
                let other = rows.get(if motion == Motion::Up { row.checked_sub(1)? } else { row + 1 })?;
                let line = &self.text[other.clone()];
                let is_wrapped = self.text[other.end..].starts_with(|next| next != '\n');
                let stops = line.char_indices().map(|(at, _)| at).chain((!is_wrapped).then_some(line.len()));
                other.start + stops.take_while(|&at| line[..at].width() <= column).last().unwrap_or(0)
            }
        })
    }

    fn recall(&mut self, is_backwards: bool) {
        let (shown, draft) = self.recalled.take().unwrap_or_else(|| (self.history.len(), self.text.clone()));
        let differs = |&entry: &usize| self.history[entry] != self.text;
        let wanted = if is_backwards {
            (0..shown).rfind(differs).or(Some(shown))
        } else {
            (shown + 1..self.history.len()).find(differs)
        };
        match wanted.filter(|&entry| entry < self.history.len()) {
            Some(entry) => {
                self.set_text(&self.history[entry].clone());
                self.recalled = Some((entry, draft));
            }
            None => self.set_text(&draft),
        }
    }

    /// The bytes of each row on the screen. A long line wraps after a space where it can.
    pub fn rows(&self) -> Vec<Range<usize>> {
        let (mut rows, mut start, mut columns) = (Vec::new(), 0, 0);
        for (at, character) in self.text.char_indices() {
            let width = character.width().unwrap_or(0);
            if character == '\n' {
                rows.push(start..at);
                (start, columns) = (at + 1, 0);
                continue;
            }
            if columns + width >= self.width.max(4) {
                let end = self.text[start..at].rfind(' ').map_or(at, |space| start + space + 1);
                rows.push(start..end);
                (start, columns) = (end, self.text[end..at].width());
            }
            columns += width;
        }
        rows.push(start..self.text.len());
        rows
    }

    /// The cursor's row and column on the screen.
    pub fn place(&self, rows: &[Range<usize>]) -> (usize, usize) {
        let row = rows.partition_point(|row| row.start <= self.cursor) - 1;
        (row, self.text[rows[row].start..self.cursor].width())
    }

    /// Takes a sole completion, or else opens the menu.
    pub fn complete(&mut self, complete: impl Fn(&str, usize) -> Completions) {
        let completions = complete(&self.text, self.cursor);
        let is_sole = completions.candidates.len() == 1;
        self.menu = (!completions.candidates.is_empty()).then(|| Menu { completions, cursor: Cursor::default() });
        if is_sole {
            self.accept_completion();
        }
    }

    /// Narrows an open menu to what has been typed since.
    pub fn follow_typing(&mut self, complete: impl Fn(&str, usize) -> Completions) {
        self.menu = self.menu.take().and_then(|menu| {
            let completions = complete(&self.text, self.cursor);
            let is_same_word = completions.start == menu.completions.start && !completions.candidates.is_empty();
            is_same_word.then(|| Menu { completions, cursor: Cursor::default() })
        });
    }

    pub fn accept_completion(&mut self) {
        if let Some(Menu { completions, cursor }) = self.menu.take() {
            self.replace(completions.start..self.cursor, &completions.candidates[cursor.at]);
        }
    }
}
