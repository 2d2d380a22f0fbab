//! The shell. A statement comes from a `script`, the `prompt` or the full screen (`ui`), and goes to the one `session`,
//! which hands it to `commands` or, if it is SPARQL, to `request`. What they find is laid out by `view`.

mod advice;
mod allocator;
mod arguments;
mod commands;
mod complete;
mod failure;
mod generate;
mod history;
mod memory;
mod names;
mod output;
mod parameters;
mod pool;
mod present;
mod progress;
mod prompt;
mod redirection;
mod request;
mod script;
mod session;
mod settings;
mod ui;
mod view;

use std::io::{self, IsTerminal};

pub use allocator::Allocator;
use arguments::{Input, Invocation};
use commands::load;
pub use failure::FailureKind;
use failure::{Failure, Outcome};
pub use output::Console;
use session::Session;

/// Does what the command line asks.
pub fn run() -> Outcome {
    let call = Invocation::read();
    failure::defer_panic_messages();
    failure::catching_panics(|| match &call.generate {
        Some(what) => arguments::generate(what),
        // The system frees the data faster than its destructors would.
        None => serve(&call, &mut std::mem::ManuallyDrop::new(Session::new()?)),
    })
}

fn serve(call: &Invocation, session: &mut Session) -> Outcome {
    let outcome =
        run_inputs(call, session).or_else(|end| if end.kind == FailureKind::Quit { Ok(()) } else { Err(end) });
    // A run that has failed might have used them later.
    if outcome.is_ok() {
        session.warn_of_unused_options();
    }
    // A script can also fail between its statements, where its text cannot be read.
    session.presenter.end_statement(outcome).and(session.presenter.redirect(None))
}

fn run_inputs(call: &Invocation, session: &mut Session) -> Outcome {
    let has_statements = call.inputs.iter().any(|(input, _)| !matches!(input, Input::Data(_)));
    if call.opens_ui {
        ui::require_terminal().map_err(|failure| failure.of_option("ui"))?;
    }
    let is_interactive = call.opens_ui || !has_statements && io::stdin().is_terminal();
    if is_interactive {
        prompt::prepare(session)?;
    }
    session.reads_standard_input = is_interactive || !has_statements;
    call.configure(session)?;
    for (input, graph) in &call.inputs {
        if !call.has_data() {
            session.load_options.graph.clone_from(graph);
        }
        match input {
            Input::Data(paths) => {
                let mut options = call.load_options.clone();
                options.graph.clone_from(graph);
                session.guarded(|session| load::files(session, paths, options))?;
            }
            Input::Script(path) => script::run_file(session, path)?,
            Input::Text(text) => script::run(session, text.as_bytes(), "-c")?,
        }
    }
    if is_interactive {
        prompt::run(session, call.opens_ui)
    } else if has_statements {
        Ok(())
    } else {
        script::run(session, io::stdin(), "stdin")
    }
}
