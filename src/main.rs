//! `gsmat-shell`. All that it does is in `shell`; only the exit status is decided here.

mod shell;

use std::process::ExitCode;

use shell::{Allocator, Console, FailureKind};

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn main() -> ExitCode {
    // SAFETY: no other thread has started, so none can be reading the environment.
    unsafe { gsmat::quiet_drivers() };
    let Err(failure) = shell::run() else { return ExitCode::SUCCESS };
    let status = match failure.kind {
        FailureKind::Quit | FailureKind::ClosedPipe => return ExitCode::SUCCESS,
        FailureKind::Statement => 1,
        FailureKind::Usage => 2,
    };
    Console::open().write_lines(&failure.lines());
    ExitCode::from(status)
}
