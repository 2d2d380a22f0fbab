//! The full screen. Keys become `intent`s, which change the `workspace` or ask something of the session; `draw` shows
//! the workspace. A statement runs on this thread, while a second one goes on drawing.

mod cursor;
mod draw;
mod editor;
mod intent;
mod results;
mod terminal;
#[cfg(test)]
mod tests;
mod workspace;

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crossterm::event::Event;
use gsmat::syntax::Statement;
use gsmat::{GpuMode, Planner};
use intent::{Intent, Request};
use ratatui::Terminal;
use ratatui::backend::Backend;
use results::Page;
pub use terminal::require_terminal;
use workspace::{Pane, Run, Workspace};

use super::output::note;
use super::present::Capture;
use super::progress::{LiveStatus, SharedStatus, watching};
use super::view::{Rows, spell, text};
use super::{Failure, FailureKind, Outcome, Session, script};

const FRAME: Duration = Duration::from_millis(50);
const MOST_DESCRIBED: usize = 10_000;

/// Where keys come from.
trait Events: Send {
    /// Waits no longer than `patience`. An error means that no more will come.
    fn next(&mut self, patience: Duration) -> Outcome<Option<Event>>;
}

struct Screen<B: Backend, E> {
    terminal: Terminal<B>,
    events: E,
    /// The events that are not handled yet, such as keys pressed while a statement ran.
    typed_ahead: VecDeque<Event>,
    workspace: Workspace,
}

fn is_query(statement: &Statement) -> bool {
    script::is_query(&statement.text)
}

/// Returns when the user leaves the full screen.
pub fn run(session: &mut Session) -> Outcome {
    if session.presenter.capture.is_some() {
        return Err(Failure::new("the full screen is open already"));
    }
    require_terminal()?;
    let (guard, terminal) = terminal::open(session.presenter.is_interactive)?;
    let outcome = super::failure::catching_panics(|| Screen::new(terminal, &guard, session)?.serve(session));
    session.presenter.capture = None;
    session.options.interrupt.reset();
    outcome
}

impl<B: Backend + Send, E: Events> Screen<B, E> {
    fn new(terminal: Terminal<B>, events: E, session: &mut Session) -> Outcome<Self> {
        Ok(Self { terminal, events, typed_ahead: VecDeque::new(), workspace: Workspace::new(session)? })
    }

    fn serve(&mut self, session: &mut Session) -> Outcome {
        loop {
            self.draw()?;
            while self.typed_ahead.is_empty() {
                self.typed_ahead.extend(self.events.next(4 * FRAME)?);
            }
            let intent = self.typed_ahead.pop_front().and_then(|event| intent::of(&event, self.workspace.is_typing()));
            match intent.and_then(|intent| self.workspace.apply(intent)) {
                Some(Request::Leave) => return Ok(()),
                Some(request) => self.perform(request, session)?,
                None => {}
            }
        }
    }

    fn draw(&mut self) -> Outcome {
        let drawn = self.terminal.draw(|frame| draw::workspace(frame, &mut self.workspace));
        drawn.map(drop).map_err(|error| Failure::new(format!("cannot draw on the terminal: {error}")))
    }

    fn perform(&mut self, request: Request, session: &mut Session) -> Outcome {
        session.options.interrupt.reset();
        let options = &mut session.options;
        match request {
            Request::Leave => return Ok(()),
            Request::Run => return self.run_editor(session),
            Request::SwitchPlanner if options.planner == Planner::Cost => options.planner = Planner::Paper,
            Request::SwitchPlanner => options.planner = Planner::Cost,
            Request::SwitchGpu if options.gpu_mode == GpuMode::On => options.gpu_mode = GpuMode::Off,
            Request::SwitchGpu => options.gpu_mode = GpuMode::On,
            Request::Describe(term) => {
                let (triples, left_out) = session.dataset.catalog().describe(&term, MOST_DESCRIBED)?;
                let title = text::cut_middle(&spell(&term, &session.options.prefixes), 50);
                self.workspace.results.open(Page::of_rows(title, Rows::of_triples(triples)));
                self.workspace.focus = Pane::Results;
                let remark = (left_out > 0).then(|| note(&format!("{} more left out.", text::count(left_out))));
                self.workspace.messages.extend(remark);
                return Ok(());
            }
            Request::Search { backwards } => {
                let Some(search) = self.workspace.results.search(backwards) else { return Ok(()) };
                let live = Arc::new(Mutex::new(LiveStatus { status: "searching · Esc stops".into(), plan: None }));
                match self.while_busy(session, &live, |session| search(&session.options)) {
                    Ok(cell) => (self.workspace.results.page.cursor.at, self.workspace.results.page.column) = cell,
                    Err(failure) => self.workspace.messages.push(note(&failure.message)),
                }
                return Ok(());
            }
        }
        // After a switch of planner or device, only queries run again: anything else may change the data twice.
        self.workspace.refresh(session)?;
        let only_queries = script::statements(self.workspace.editor.text()).iter().all(is_query);
        if only_queries { self.run_editor(session) } else { Ok(()) }
    }

    fn run_editor(&mut self, session: &mut Session) -> Outcome {
        let text = self.workspace.editor.text().trim_end().to_owned();
        let statements = script::statements(&text);
        if statements.is_empty() {
            return Ok(());
        }
        session.history.add(&script::terminated(&text));
        let capture = Capture { width: self.workspace.results.width, ..Capture::default() };
        let live = Arc::clone(&capture.live);
        session.presenter.capture = Some(capture);
        let run_all = |session: &mut Session| statements.iter().try_for_each(|statement| session.run(statement, None));
        let outcome = self.while_busy(session, &live, run_all);
        let Capture { rows, lines, messages, .. } = session.presenter.capture.take().unwrap_or_default();

        let workspace = &mut self.workspace;
        workspace.messages = messages;
        match rows {
            Some(rows) => workspace.results.replace(Page::of_rows("Results".into(), rows)),
            None if !lines.is_empty() => workspace.results.replace(Page::of_lines(lines)),
            // The rows of an earlier query must not pass for those of this one.
            None if outcome.is_err() => workspace.results.replace(Page::of_lines(Vec::new())),
            None => {}
        }
        workspace.refresh(session)?;
        match outcome {
            Err(failure) if failure.kind == FailureKind::Quit => return Err(failure),
            Err(failure) => workspace.messages.extend(failure.lines()),
            // A query stays to be worked on. Anything else makes room for the next statement.
            Ok(()) if !statements.iter().any(is_query) => workspace.editor.put_away(),
            Ok(()) => {}
        }
        Ok(())
    }

    /// Does `work`, meanwhile drawing what `live` shows of it and watching for the keys that stop it.
    fn while_busy<T>(&mut self, session: &mut Session, live: &SharedStatus, work: impl FnOnce(&mut Session) -> T) -> T {
        let (interrupt, gpu_mode) = (session.options.interrupt.clone(), session.options.gpu_mode);
        let mut is_new_run = true;
        let mut show = |workspace: &mut Workspace| {
            let mut live = live.lock().unwrap();
            workspace.activity = Some(live.status.clone());
            if let Some((profile, state)) = live.plan.take() {
                let before = workspace.run.replace(Run { profile, state, gpu_mode });
                if std::mem::take(&mut is_new_run) {
                    workspace.run_before = before;
                }
            }
        };
        let tick = || {
            show(&mut self.workspace);
            if self.draw().and_then(|()| self.take_keys()).unwrap_or(true) {
                interrupt.raise();
            }
        };
        let result = watching(FRAME, tick, || work(session));
        show(&mut self.workspace);
        self.workspace.activity = None;
        result
    }

    /// Queues the keys that have been pressed, and returns whether one of them asks to stop.
    fn take_keys(&mut self) -> Outcome<bool> {
        while let Some(event) = self.events.next(Duration::ZERO)? {
            match intent::of(&event, self.workspace.is_typing()) {
                Some(Intent::Cancel | Intent::Back) => return Ok(true),
                Some(Intent::Ask(Request::Leave)) => {
                    self.typed_ahead.push_back(event);
                    return Ok(true);
                }
                _ => self.typed_ahead.push_back(event),
            }
        }
        Ok(false)
    }
}
