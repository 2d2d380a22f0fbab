//! Takes over the terminal, and gives it back however the full screen ends.

use std::io::{self, BufWriter, IsTerminal, Stdout};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use crossterm::event::{self, DisableBracketedPaste, EnableBracketedPaste, Event};
use crossterm::terminal::{EnterAlternateScreen, LeaveAlternateScreen, disable_raw_mode, enable_raw_mode};
use crossterm::{cursor, execute};
use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;
use signal_hook::consts::{SIGINT, TERM_SIGNALS};
use signal_hook::{SigId, flag, low_level};

use super::Events;
use crate::shell::failure::{Failure, Outcome};

pub fn require_terminal() -> Outcome {
    match io::stdin().is_terminal() && io::stdout().is_terminal() {
        true => Ok(()),
        false => Err(Failure::new("the full screen needs a terminal on standard input and output")),
    }
}

/// Reads the keys, and restores the terminal when it is dropped, which unwinding also does.
pub struct Guard {
    /// The signal that has asked the process to end, or zero. It is obeyed once the terminal is restored.
    signal: Arc<AtomicUsize>,
    handlers: Vec<SigId>,
    has_default_actions: &'static AtomicBool,
}

type Display = Terminal<CrosstermBackend<BufWriter<Stdout>>>;

/// Whether the signals that end a process do so at once, as they do outside the full screen. A signal that has had a
/// handler is ignored without one, so its default action has to be imitated.
static HAS_DEFAULT_ACTIONS: OnceLock<Arc<AtomicBool>> = OnceLock::new();

/// `has_prompt` says that the interrupt signal is taken: it then stops a statement, not the process.
pub fn open(has_prompt: bool) -> Outcome<(Guard, Display)> {
    let signals = || TERM_SIGNALS.iter().copied().filter(|&signal| signal != SIGINT || !has_prompt);
    let has_default_actions = HAS_DEFAULT_ACTIONS.get_or_init(|| {
        let condition = Arc::new(AtomicBool::new(true));
        signals().for_each(|signal| drop(flag::register_conditional_default(signal, Arc::clone(&condition))));
        condition
    });
    let mut guard = Guard { signal: Arc::default(), handlers: Vec::new(), has_default_actions };
    for signal in signals() {
        guard.handlers.push(flag::register_usize(signal, Arc::clone(&guard.signal), signal as usize)?);
    }
    has_default_actions.store(false, SeqCst);
    enable_raw_mode()?;
    execute!(io::stdout(), EnterAlternateScreen, EnableBracketedPaste)?;
    Ok((guard, Terminal::new(CrosstermBackend::new(BufWriter::with_capacity(1 << 16, io::stdout())))?))
}

impl Drop for Guard {
    fn drop(&mut self) {
        // A terminal that cannot be written to has nothing left to restore.
        let _ = execute!(io::stdout(), DisableBracketedPaste, LeaveAlternateScreen, cursor::Show);
        let _ = disable_raw_mode();
        self.has_default_actions.store(true, SeqCst);
        for handler in self.handlers.drain(..) {
            low_level::unregister(handler);
        }
        if let signal @ 1.. = self.signal.load(SeqCst) {
            let _ = low_level::emulate_default_handler(signal as i32);
        }
    }
}

impl Events for &Guard {
    fn next(&mut self, patience: Duration) -> Outcome<Option<Event>> {
        if self.signal.load(SeqCst) != 0 {
            return Err(Failure::quit());
        }
        Ok(if event::poll(patience)? { Some(event::read()?) } else { None })
    }
}
