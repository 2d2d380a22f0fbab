//! What the line editor asks while a statement is typed: its colours, its completions, a hint, and whether it is whole.

use std::borrow::Cow;

use gsmat::syntax::{check_query, is_update};
use rustyline::Context;
use rustyline::completion::Completer;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::{Hint, Hinter};
use rustyline::validate::{ValidationContext, ValidationResult, Validator};

use crate::shell::complete::Vocabulary;
use crate::shell::failure::catching_panics;
use crate::shell::script;
use crate::shell::view::{Line, highlight, style};

/// An entry of more bytes than this is neither parsed nor coloured, since that would be done again for each key.
const LONGEST_WATCHED: usize = 8_000;

pub struct Helper(pub Vocabulary);

impl rustyline::Helper for Helper {}

/// Our command for a word such as `exit` or `\q` of other shells, which would otherwise be read as unfinished SPARQL.
pub fn foreign_command(entry: &str) -> Option<&'static str> {
    match entry.trim().trim_start_matches(['.', '\\']).trim_end_matches(';') {
        "help" | "?" => Some(":help"),
        "quit" | "exit" | "q" => Some(":quit"),
        _ => None,
    }
}

impl Validator for Helper {
    fn validate(&self, context: &mut ValidationContext<'_>) -> rustyline::Result<ValidationResult> {
        let is_whole = script::unfinished(context.input()).is_none() || foreign_command(context.input()).is_some();
        Ok(if is_whole { ValidationResult::Valid(None) } else { ValidationResult::Incomplete })
    }
}

impl Completer for Helper {
    type Candidate = String;

    fn complete(&self, line: &str, cursor: usize, _: &Context<'_>) -> rustyline::Result<(usize, Vec<String>)> {
        let completions = catching_panics(|| Ok(self.0.complete(line, cursor))).unwrap_or_default();
        Ok((completions.start, completions.candidates))
    }
}

/// A hint that is only to be read: no key inserts it.
pub struct Remark(&'static str);

impl Hint for Remark {
    fn display(&self) -> &str {
        self.0
    }

    fn completion(&self) -> Option<&str> {
        None
    }
}

impl Hinter for Helper {
    type Hint = Remark;

    fn hint(&self, line: &str, cursor: usize, _: &Context<'_>) -> Option<Remark> {
        if cursor < line.len() {
            return None;
        }
        let open = script::unfinished(line)?;
        let request = if open.is_command() { open.text.split_once(char::is_whitespace)?.1 } else { &open.text };
        let is_whole = || match is_update(request) || request.len() > LONGEST_WATCHED {
            true => request.ends_with('}') && script::unfinished(&format!("{request};")).is_none(),
            false => check_query(request, &self.0.options).is_ok(),
        };
        let is_closed = || line.trim_end().ends_with('}') && script::unfinished(&format!("{line};")).is_none();
        if catching_panics(|| Ok(is_whole())).unwrap_or(false) || line.ends_with('\n') && is_closed() {
            return Some(Remark("  ← end with ; to run"));
        }
        line.ends_with("\n\n").then_some(Remark("  ← close all brackets and end with ; or press Ctrl-C"))
    }
}

impl Highlighter for Helper {
    fn highlight<'a>(&self, line: &'a str, _: usize) -> Cow<'a, str> {
        if line.len() > LONGEST_WATCHED {
            return line.into();
        }
        style::paint(&highlight::part(line, &highlight::styles(line), 0..line.len()), true).into()
    }

    fn highlight_hint<'a>(&self, hint: &'a str) -> Cow<'a, str> {
        style::paint(&Line::styled(hint.to_owned(), style::FAINT), true).into()
    }

    fn highlight_char(&self, line: &str, _: usize, kind: CmdKind) -> bool {
        kind != CmdKind::MoveCursor && line.len() <= LONGEST_WATCHED
    }
}
