//! The shell on a real pseudo-terminal of 80 by 24.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus};
use std::ptr::null_mut;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(20);

pub struct Terminal {
    shell: Child,
    keyboard: File,
    output: Receiver<Vec<u8>>,
    /// All that the shell has written, escape sequences included.
    pub raw: Vec<u8>,
    /// How much of that text has been matched.
    matched: usize,
}

impl Terminal {
    pub fn open(mut command: Command) -> Self {
        let (mut ours, mut theirs) = (0, 0);
        let mut size = libc::winsize { ws_row: 24, ws_col: 80, ws_xpixel: 0, ws_ypixel: 0 };
        // SAFETY: the pointers are to live locals, and on success nothing else owns the two descriptors.
        let [ours, theirs] = unsafe {
            assert_eq!(libc::openpty(&mut ours, &mut theirs, null_mut(), null_mut(), &raw mut size), 0);
            // The copies, unlike these, are closed in the children of other tests.
            [ours, theirs].map(|descriptor| File::from_raw_fd(descriptor).try_clone().unwrap())
        };
        command.stdin(theirs.try_clone().unwrap()).stdout(theirs.try_clone().unwrap()).stderr(theirs);
        // SAFETY: both calls are safe between fork and exec. They make this the terminal whose Ctrl-C the shell gets.
        unsafe {
            command.pre_exec(|| {
                libc::setsid();
                libc::ioctl(0, libc::TIOCSCTTY as _, 0);
                Ok(())
            })
        };
        let (sender, output) = mpsc::channel();
        let mut screen = ours.try_clone().unwrap();
        std::thread::spawn(move || {
            let mut bytes = [0; 4096];
            while let Ok(length @ 1..) = screen.read(&mut bytes)
                && sender.send(bytes[..length].to_vec()).is_ok()
            {}
        });
        Self { shell: command.spawn().unwrap(), keyboard: ours, output, raw: Vec::new(), matched: 0 }
    }

    pub fn press(&mut self, keys: &str) -> &mut Self {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
        self
    }

    /// Waits for this text to appear after the last that was waited for. Colours do not count.
    #[track_caller]
    pub fn expect(&mut self, wanted: &str) -> &mut Self {
        let colours = regex::Regex::new("\x1b\\[[0-9;]*m").unwrap();
        loop {
            let text = colours.replace_all(&String::from_utf8_lossy(&self.raw), "").into_owned();
            if let Some(at) = text[self.matched..].find(wanted) {
                self.matched += at + wanted.len();
                return self;
            }
            let more = self.output.recv_timeout(PATIENCE);
            self.raw.extend(more.unwrap_or_else(|_| panic!("no `{wanted}` in {:?}", &text[self.matched..])));
        }
    }

    /// Waits until the line editor has the terminal again: it then turns bracketed paste on.
    #[track_caller]
    pub fn prompt(&mut self) -> &mut Self {
        self.expect("\x1b[?2004h").expect("gsmat> ")
    }

    pub fn signal(&mut self, signal: i32) -> &mut Self {
        // SAFETY: `kill` takes only numbers, and the child has not been waited for, so its id is still its own.
        assert_eq!(unsafe { libc::kill(self.shell.id() as i32, signal) }, 0);
        self
    }

    pub fn wait(&mut self) -> ExitStatus {
        while let Ok(more) = self.output.recv_timeout(PATIENCE) {
            self.raw.extend(more);
        }
        self.shell.wait().unwrap()
    }

    pub fn echoes_lines(&self) -> bool {
        // SAFETY: a `termios` of zeros is valid, and `tcgetattr` writes only to it.
        let modes = unsafe {
            let mut modes: libc::termios = std::mem::zeroed();
            assert_eq!(libc::tcgetattr(self.keyboard.as_raw_fd(), &mut modes), 0);
            modes.c_lflag
        };
        modes & (libc::ECHO | libc::ICANON) == libc::ECHO | libc::ICANON
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.shell.kill().and_then(|()| self.shell.wait());
    }
}
