//! Cuts a script into statements as its lines arrive, looking at each byte once.
//!
//! A statement is a `:command` to the end of its line, or SPARQL up to a `;` outside brackets, strings and comments.

use super::token::{Token, TokenKind, Tokens, long_string_end};

/// Room for most statements, so that their text need not move as it grows.
const USUAL_BYTES: usize = 512;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statement {
    /// Without its `;`, and without the space and comments before it. A command keeps its `:`.
    pub text: String,
    /// Where in the script the text starts, counted from 1.
    pub line: u64,
    pub column: u64,
}

impl Statement {
    pub fn is_command(&self) -> bool {
        self.text.starts_with(':')
    }
}

pub struct Splitter {
    takes_query: fn(&str) -> bool,
    lines: u64,
    /// The statement that has begun, with its text from earlier lines.
    open: Option<Statement>,
    brackets: Brackets,
    /// The quote of the long string in which the last line ended.
    long_string: Option<u8>,
}

impl Splitter {
    /// `takes_query` tells by a command's name, without its `:`, whether a query follows and runs on to its `;`.
    pub fn new(takes_query: fn(&str) -> bool) -> Self {
        Self { takes_query, lines: 0, open: None, brackets: Brackets::default(), long_string: None }
    }

    /// Takes one or more whole lines, and returns the statements that they complete.
    pub fn push(&mut self, lines: &str) -> Vec<Statement> {
        let mut complete = Vec::new();
        for line in lines.split_inclusive('\n').chain(lines.is_empty().then_some("")) {
            self.push_line(line, &mut complete);
        }
        complete
    }

    /// The text of the statement that has begun and not ended. It is empty between statements.
    pub fn pending(&self) -> &str {
        self.open.as_ref().map_or("", |statement| &statement.text)
    }

    /// Ends the statement that has begun, as the end of the input does.
    pub fn finish(&mut self) -> Option<Statement> {
        self.brackets = Brackets::default();
        self.long_string = None;
        let mut statement = self.open.take()?;
        statement.text.truncate(statement.text.trim_end().len());
        (!statement.text.is_empty()).then_some(statement)
    }

    fn push_line(&mut self, line: &str, complete: &mut Vec<Statement>) {
        self.lines += 1;
        let mut tokens = Tokens::starting_at(line, self.leave_long_string(line));
        // Where the open statement's part of this line starts, and its column.
        let (mut start, mut column) = (0, 1);
        let has_escapes = line.contains('\\');
        loop {
            if self.open.is_some() && !has_escapes {
                tokens.skip_to_structure();
            }
            let Some(token) = tokens.next() else { break };
            let mut end = None;
            if self.open.is_none() {
                if token.is_blank() {
                    continue;
                }
                column += line[start..token.start].chars().count() as u64;
                start = token.start;
                self.open = Some(Statement { text: String::with_capacity(USUAL_BYTES), line: self.lines, column });
                if token.text(line).strip_prefix(':').is_some_and(|name| !(self.takes_query)(name)) {
                    let line_end = line[start..].find('\r').map_or(line.len(), |found| start + found);
                    tokens = Tokens::starting_at(line, line_end);
                    end = Some(line_end);
                }
            }
            if let Some(end) = end.or_else(|| self.follow(token, line)) {
                self.append(&line[start..end]);
                complete.extend(self.finish());
            }
        }
        self.append(&line[start..]);
        if !line.ends_with('\n') {
            self.append("\n");
        }
    }

    fn append(&mut self, text: &str) {
        if let Some(statement) = &mut self.open {
            statement.text.push_str(text);
        }
    }

    /// The position in `line` at which tokens start again.
    fn leave_long_string(&mut self, line: &str) -> usize {
        let Some(quote) = self.long_string else { return 0 };
        let Some(end) = long_string_end(line.as_bytes(), 0, quote) else { return line.len() };
        self.long_string = None;
        end
    }

    /// Notes a token of SPARQL. If it ends the statement, this is where.
    fn follow(&mut self, token: Token, line: &str) -> Option<usize> {
        let text = token.text(line);
        let first = text.as_bytes()[0];
        match token.kind {
            TokenKind::Symbol if first == b';' && self.brackets.open.is_empty() => return Some(token.start),
            TokenKind::Symbol => self.brackets.follow(first),
            TokenKind::UnclosedString if text.as_bytes().starts_with(&[first; 3]) => self.long_string = Some(first),
            // No later line can mend this, so report it now and do not wait for brackets that it swallowed.
            TokenKind::UnclosedString if text.trim_end().ends_with(';') => return Some(token.end),
            _ => {}
        }
        None
    }
}

/// The open brackets. One that closes also closes any left open inside it, so that a slip ends in an error message
/// and not in a statement that never ends.
#[derive(Default)]
struct Brackets {
    open: Vec<u8>,
    counts: [usize; 3],
}

impl Brackets {
    fn follow(&mut self, symbol: u8) {
        if let Some(kind) = b"{([".iter().position(|&opening| opening == symbol) {
            self.open.push(kind as u8);
            self.counts[kind] += 1;
        } else if let Some(kind) = b"})]".iter().position(|&closing| closing == symbol) {
            let left = self.counts[kind].saturating_sub(1);
            while self.counts[kind] > left
                && let Some(closed) = self.open.pop()
            {
                self.counts[usize::from(closed)] -= 1;
            }
        }
    }
}
