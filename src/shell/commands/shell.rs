//! The commands that act on the shell itself.

use std::io::Write;

use super::{Command, Takes, words};
use crate::shell::{Failure, Outcome, Session, script, ui};

pub const UI: Command = Command {
    usage: ":ui",
    takes: Takes::Nothing,
    summary: "Open the full screen: editor, matrices, live plan and results",
    details: "It shares the prompt's data, settings and history. There, F1 lists the keys and Ctrl-Q comes back. The \
        option `--ui` starts in it.",
    example: ":ui",
    run: |session, _| ui::run(session),
};

pub const EDIT: Command = Command {
    usage: ":edit",
    takes: Takes::Nothing,
    summary: "Edit the last query in $VISUAL or $EDITOR",
    details: "What you save comes back to the prompt, where Enter runs it.",
    example: ":edit",
    run: edit,
};

pub const QUIT: Command = Command {
    usage: ":quit",
    takes: Takes::Nothing,
    summary: "Leave the shell",
    details: "So does Ctrl-D. The prompt asks once if there are unsaved updates.",
    example: ":quit",
    run: |_, _| Err(Failure::quit()),
};

fn edit(session: &mut Session, _: &str) -> Outcome {
    if !session.presenter.is_interactive || session.presenter.capture.is_some() {
        return Err(Failure::new(":edit works only at the prompt"));
    }
    let named = |variable| std::env::var(variable).ok().filter(|editor| !editor.trim().is_empty());
    let editor = named("VISUAL").or(named("EDITOR")).unwrap_or(if cfg!(windows) { "notepad" } else { "vi" }.into());
    let words = words::split(&editor)?;
    let (program, arguments) = words.split_first().ok_or(Failure::new("$EDITOR names no program"))?;

    let mut file = tempfile::Builder::new().prefix("gsmat-").suffix(".rq").tempfile()?;
    writeln!(file, "{}", session.history.last_request().unwrap_or_default())?;
    let path = file.into_temp_path();
    let status = std::process::Command::new(program).args(arguments).arg(&path).status();
    if !status.map_err(|error| Failure::in_file(program, error))?.success() {
        return Err(Failure::new(format!("{program} failed, so the edit is dropped")));
    }
    session.draft = Some(script::terminated(std::fs::read_to_string(&path)?.replace("\r\n", "\n").trim()));
    Ok(())
}
