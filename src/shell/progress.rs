//! Watching work from a second thread while it runs on this one.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use gsmat::{Error, Profile, Query};

use super::output::{Console, terminal_size};
use super::view::plan::RunState;
use super::view::text;

/// Runs `work`, and calls `tick` on another thread every `interval` until it ends.
pub fn watching<T>(interval: Duration, mut tick: impl FnMut() + Send, work: impl FnOnce() -> T) -> T {
    std::thread::scope(|scope| {
        let (_running, ended) = mpsc::channel::<()>();
        scope.spawn(move || {
            while ended.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                tick();
            }
        });
        work()
    })
}

/// What the full screen shows of the running statement.
#[derive(Default)]
pub struct LiveStatus {
    pub status: String,
    pub plan: Option<(Profile, RunState)>,
}

pub type SharedStatus = Arc<Mutex<LiveStatus>>;

/// What shows how far long work has come.
pub enum Progress {
    Hidden,
    /// A line on the terminal, which is erased when the work ends.
    Line(Console),
    Screen(SharedStatus),
}

impl Progress {
    /// Runs `work`. `status` words its progress, given the time that it has taken.
    pub fn during<T>(&self, status: impl Fn(Duration) -> String + Sync, work: impl FnOnce() -> T) -> T {
        const INTERVAL: Duration = Duration::from_millis(80);
        const PATIENCE: Duration = Duration::from_millis(300);
        const ERASE_LINE: &str = "\r\x1b[2K";
        if matches!(self, Self::Hidden) {
            return work();
        }
        let (started, mut is_drawn) = (Instant::now(), false);
        let tick = || match self {
            Self::Line(console) if started.elapsed() > PATIENCE => {
                let line = text::cut(&text::escape(&status(started.elapsed())), terminal_size().0 - 1);
                console.write(&format!("{ERASE_LINE}{line}"));
                is_drawn = true;
            }
            Self::Screen(live) => {
                let status = status(started.elapsed());
                live.lock().unwrap().status = status;
            }
            _ => {}
        };
        let result = watching(INTERVAL, tick, work);
        if let (Self::Line(console), true) = (self, is_drawn) {
            console.write(ERASE_LINE);
        }
        result
    }

    /// For work that cannot tell how far it has come.
    pub fn while_doing<T>(&self, activity: &str, work: impl FnOnce() -> T) -> T {
        self.during(|time| format!("{activity} · {}", text::duration(time)), work)
    }

    pub fn while_running<T>(&self, query: &Query<'_>, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        let status = |time| {
            self.publish(query, RunState::Partial);
            let rows = text::counted(query.profile().intermediate_rows(), "intermediate row");
            format!("running · {} · {rows} · Ctrl-C stops", text::duration(time))
        };
        let result = self.during(status, work);
        self.publish(query, if result.is_ok() { RunState::Finished } else { RunState::Partial });
        result
    }

    pub fn publish(&self, query: &Query<'_>, state: RunState) {
        if let Self::Screen(live) = self {
            live.lock().unwrap().plan = Some((query.profile(), state));
        }
    }
}
