//! Runs scripts, each statement as soon as it has arrived.

mod lines;

use std::collections::VecDeque;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use gsmat::syntax::{Splitter, Statement, file_url, is_update, tokenize};
use lines::Lines;

use super::failure::Origin;
use super::{Failure, Outcome, Session, commands};

fn splitter() -> Splitter {
    Splitter::new(commands::takes_query)
}

/// The statements of a text that is whole.
pub fn statements(text: &str) -> Vec<Statement> {
    let mut splitter = splitter();
    let mut statements = splitter.push(text);
    statements.extend(splitter.finish());
    statements
}

/// The statement that the text leaves open, if it leaves one.
pub fn unfinished(text: &str) -> Option<Statement> {
    let mut splitter = splitter();
    splitter.push(text);
    splitter.finish()
}

/// Whether the statement is a query, bare or under a command, and so changes nothing.
pub fn is_query(statement: &str) -> bool {
    match statement.strip_prefix(':') {
        Some(command) => command.split_whitespace().next().is_some_and(commands::takes_query),
        None => !is_update(statement),
    }
}

/// The text with a closing `;`, if it lacks only that. After a comment, the `;` goes on a new line.
pub fn terminated(text: &str) -> String {
    let mut endings = ["", ";", "\n;"].into_iter().map(|ending| format!("{text}{ending}"));
    endings.find(|ended| unfinished(ended).is_none()).unwrap_or_else(|| text.into())
}

/// Stops at the first statement that fails.
pub fn run(session: &mut Session, source: impl Read + Send, name: &str) -> Outcome {
    let (mut lines, mut splitter, mut ready, mut has_begun) = (Lines::new(source), splitter(), VecDeque::new(), false);
    let mut next = || {
        while ready.is_empty() {
            let Some(lines) = lines.read(name)? else { return Ok(splitter.finish()) };
            ready.extend(splitter.push(lines));
            // Data is refused at its first line: N-Triples has no `;`, so a whole dump would be read as one statement.
            let first = ready.front().map_or(splitter.pending(), |statement| &statement.text);
            if !has_begun && first.starts_with(['<', '_', '[', '@']) {
                let advice = "data is given as a FILE, or as - if it is on standard input";
                return Err(Failure::new(format!("{name} starts like data, not like a statement: {advice}")));
            }
            has_begun |= !first.is_empty();
        }
        Ok(ready.pop_front())
    };
    // Runs statements until the script ends, which gives true, or `:threads` replaces the session's pool.
    let mut run_on_one_pool = |session: &mut Session| {
        let pool = Arc::clone(&session.pool);
        while Arc::ptr_eq(&pool, &session.pool) {
            let Some(statement) = next()? else { return Ok(true) };
            if session.options.interrupt.is_raised() {
                return Err(Failure::new("interrupted"));
            }
            session.run(&statement, Some(name))?;
        }
        Ok(false)
    };
    // The script is read on a thread of the pool, so that a small query wakes no other thread.
    while !Arc::clone(&session.pool).run(|| run_on_one_pool(session))? {}
    Ok(())
}

/// Runs a script, or the one request that a file with such a name holds.
pub fn run_file(session: &mut Session, path: &Path) -> Outcome {
    if holds_one_request(path) { run_request_file(session, path) } else { within_file(session, path, run) }
}

pub fn holds_one_request(path: &Path) -> bool {
    path.extension().is_some_and(|found| ["rq", "sparql", "ru"].iter().any(|known| found.eq_ignore_ascii_case(known)))
}

/// The file is one query or update, whatever `;` it has between its operations.
fn run_request_file(session: &mut Session, path: &Path) -> Outcome {
    within_file(session, path, |session, file, name| {
        let (mut lines, mut text) = (Lines::new(file), String::new());
        while let Some(more) = lines.read(name)? {
            text.push_str(more);
        }
        let may_be_empty = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("ru"));
        if !may_be_empty && tokenize(&text).all(|token| token.is_blank()) {
            return Err(Failure::new(format!("{name} holds no query")));
        }
        let outcome = session.guarded(|session| session.request(without_terminator(&text)));
        outcome.map_err(|failure| failure.within(Origin { file: Some(name), line: 1, indent: 0 }))
    })
}

/// A query that was saved from the prompt ends in a `;`, which is no part of SPARQL.
fn without_terminator(text: &str) -> &str {
    let last = tokenize(text).filter(|token| !token.is_blank()).last();
    last.filter(|token| token.text(text) == ";").map_or(text, |token| &text[..token.start])
}

/// Opens the file, and makes paths and relative IRIs start from it during `work`.
fn within_file(session: &mut Session, path: &Path, work: impl FnOnce(&mut Session, File, &str) -> Outcome) -> Outcome {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|error| Failure::in_file(&name, error))?;
    let identity = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
    if let Some(start) = session.scripts.iter().position(|script| identity(script) == identity(path)) {
        let cycle: Vec<_> = session.scripts[start..].iter().map(|script| script.display().to_string()).collect();
        return Err(Failure::new(format!("the scripts form a cycle: {} → {name}", cycle.join(" → "))));
    }
    let base = session.load_options.base.clone().or_else(|| file_url(path));
    let outer_base = std::mem::replace(&mut session.options.base, base);
    session.scripts.push(path.into());
    let outcome = work(session, file, &name);
    session.scripts.pop();
    session.options.base = outer_base;
    outcome
}
