//! The prompt: a line editor, with the results left in the terminal's scrollback.

mod helper;

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use helper::Helper;
use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::{Behavior, ColorMode, CompletionType};

use super::complete::Vocabulary;
use super::failure::catching_panics;
use super::history::{self, History};
use super::view::{Line, Span, style};
use super::{Failure, FailureKind, Outcome, Session, script};

type Editor = rustyline::Editor<Helper, DefaultHistory>;

const PROMPT: &str = "gsmat> ";

/// Readies the session for a person: the history, Ctrl-C and the start-up script.
pub fn prepare(session: &mut Session) -> Outcome {
    session.presenter.is_interactive = true;
    session.history = History::kept();
    let flag = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register(signal_hook::consts::SIGINT, Arc::clone(&flag))?;
    session.options.interrupt = flag.into();

    let name = Span::styled(concat!("gsmat-shell ", env!("CARGO_PKG_VERSION")), style::STRONG);
    let hints = Span::styled(" · :help lists commands · Tab completes · ; ends a query", style::FAINT);
    session.presenter.tell(vec![Line::from(vec![name, hints])]);
    let startup = dirs::config_dir().map(|folder| folder.join("gsmat-shell/startup.gsm")).filter(|path| path.exists());
    if let Some(Err(failure)) = startup.map(|path| script::run_file(session, &path)) {
        report(session, failure)?;
    }
    Ok(())
}

pub fn run(session: &mut Session, opens_ui: bool) -> Outcome {
    let mut editor = editor()?;
    let mut entry = opens_ui.then(|| ":ui".to_owned());
    let mut updates_asked_about = 0;
    loop {
        let outcome = entry.take().map_or_else(|| read(&mut editor, session), Ok);
        match outcome.and_then(|entry| execute(session, &entry)) {
            Err(failure) if failure.kind == FailureKind::Quit => {
                let has_asked =
                    std::mem::replace(&mut updates_asked_about, session.unsaved_updates) == session.unsaved_updates;
                if session.unsaved_updates == 0 || has_asked || agrees_to_lose_updates(&mut editor) {
                    return Ok(());
                }
            }
            Err(failure) => return Err(failure),
            Ok(()) if session.unsaved_updates == 0 => updates_asked_about = 0,
            Ok(()) => {}
        }
    }
}

fn editor() -> Outcome<Editor> {
    let config = history::config()
        .completion_type(CompletionType::List)
        .completion_show_all_if_ambiguous(true)
        .bell_style(rustyline::config::BellStyle::None)
        .color_mode(if style::colour_is_wanted() { ColorMode::Enabled } else { ColorMode::Disabled })
        // Where results are piped on, the prompt must not go with them.
        .behavior(if io::stdout().is_terminal() { Behavior::Stdio } else { Behavior::PreferTerm });
    Editor::with_config(config.build()).map_err(failure_of)
}

fn failure_of(error: ReadlineError) -> Failure {
    Failure::new(format!("cannot read from the terminal: {error}"))
}

fn read(editor: &mut Editor, session: &mut Session) -> Outcome<String> {
    // The editor's history is filled anew, because the full screen may have added entries.
    editor.clear_history().map_err(failure_of)?;
    session.history.entries().try_for_each(|entry| editor.add_history_entry(entry).map(drop)).map_err(failure_of)?;
    editor.set_helper(Some(Helper(catching_panics(|| Vocabulary::of(session)).unwrap_or_default())));
    let prompt = (PROMPT, style::paint(&Line::styled(PROMPT, style::ACCENT.patch(style::STRONG)), true));
    let entry = editor.readline_with_initial(&prompt, (&session.draft.take().unwrap_or_default(), ""));
    // The helper holds a clone of the dataset, which would keep `:clear` from freeing the data.
    editor.set_helper(None);
    match entry {
        Ok(entry) => {
            session.history.add(&entry);
            Ok(entry)
        }
        Err(ReadlineError::Interrupted) => Ok(String::new()),
        Err(ReadlineError::Eof) => Err(Failure::quit()),
        Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
            session.presenter.warn("the terminal sent bytes that are not UTF-8, so the line is dropped");
            Ok(String::new())
        }
        Err(error) => Err(failure_of(error)),
    }
}

/// Runs the statements of an entry up to the first that fails. Only what ends the shell is passed on.
fn execute(session: &mut Session, entry: &str) -> Outcome {
    session.options.interrupt.reset();
    let statements = script::statements(helper::foreign_command(entry).unwrap_or(entry));
    statements.iter().try_for_each(|statement| session.run(statement, None)).or_else(|failure| report(session, failure))
}

fn report(session: &mut Session, failure: Failure) -> Outcome {
    match failure.kind {
        FailureKind::Quit | FailureKind::ClosedPipe => return Err(failure),
        FailureKind::Statement | FailureKind::Usage => session.presenter.tell(failure.lines()),
    }
    Ok(())
}

fn agrees_to_lose_updates(editor: &mut Editor) -> bool {
    match editor.readline("There are unsaved updates, which :save FILE.gsmat would keep. Leave anyway? [y/N] ") {
        Ok(answer) => matches!(answer.trim().to_lowercase().as_str(), "y" | "yes" | ":q" | ":quit"),
        Err(error) => !matches!(error, ReadlineError::Interrupted),
    }
}
