//! The binary, as its users meet it.

mod command_line;
mod commands;
mod lost_work;
mod manual;
#[cfg(target_os = "linux")]
mod peak_memory;
#[cfg(unix)]
mod prompt;
#[cfg(unix)]
mod terminal;
mod warnings;

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::support::project;

const BINARY: &str = env!("CARGO_BIN_EXE_gsmat-shell");
/// On `solar.ttl`, it runs for hours and finds nothing.
const ENDLESS: &str =
    "SELECT * { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l FILTER(CONCAT(STR(?c), STR(?f), STR(?i), STR(?l)) = '') };";

/// A scratch folder with a copy of the sample data. It is also the shell's home.
struct Folder(TempDir);

#[derive(Debug)]
struct Ended {
    status: Option<i32>,
    out: String,
    err: String,
}

impl Folder {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        for entry in project("sample-data").read_dir().unwrap().map(Result::unwrap) {
            fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
        }
        Self(folder)
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        let path = self.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path().join(name)).unwrap()
    }

    fn command(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(arguments).current_dir(self.path()).env("HOME", self.path()).env("TERM", "xterm");
        for name in ["XDG_CONFIG_HOME", "XDG_STATE_HOME", "XDG_DATA_HOME", "NO_COLOR", "VISUAL"] {
            command.env_remove(name);
        }
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn run(&self, arguments: &[&str]) -> Ended {
        self.pipe("", arguments)
    }

    fn pipe(&self, input: &str, arguments: &[&str]) -> Ended {
        Ended::of(&mut self.command(BINARY, arguments), input)
    }

    /// Runs a line of `sh`, in which `gsmat-shell` is the binary under test.
    fn sh(&self, line: &str) -> Ended {
        let search_path =
            format!("{}:{}", Path::new(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
        Ended::of(self.command("sh", &["-c", line]).env("PATH", search_path), "")
    }
}

impl Ended {
    fn of(command: &mut Command, input: &str) -> Self {
        let mut child = command.spawn().unwrap();
        // A shell that has failed already reads no more.
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        let output = child.wait_with_output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code(), out, err }
    }

    /// Its standard output.
    #[track_caller]
    fn succeeded(self) -> String {
        assert_eq!(self.status, Some(0), "{}", self.err);
        self.out
    }

    #[track_caller]
    fn failed(self, status: i32, message: &str) -> Self {
        assert!(
            self.status == Some(status) && self.err.contains(message),
            "expected {status} and `{message}`: {self:#?}"
        );
        self
    }
}

/// Runs a script on the solar system.
fn on_solar(script: &str) -> Ended {
    Folder::new().run(&["solar.ttl", "-c", script])
}
