//! A script gives the same statements whole or line by line, each from where it says, and commands split into words.
#![no_main]

#[allow(dead_code)]
#[path = "../../src/shell/commands/words.rs"]
mod words;

/// Stands in for what `words` takes from the rest of the shell, which is a binary and cannot be linked.
mod shell {
    pub type Outcome<T = ()> = Result<T, Failure>;

    pub struct Failure;

    impl Failure {
        pub fn new(_: &str) -> Self {
            Self
        }
    }

    impl From<gsmat::Error> for Failure {
        fn from(_: gsmat::Error) -> Self {
            Self
        }
    }

    pub struct Session {
        pub options: gsmat::QueryOptions,
        pub unused_parameters: UnusedParameters,
    }

    pub struct UnusedParameters;

    impl UnusedParameters {
        pub fn note_uses_in(&mut self, _: &str) {}
    }

    impl Session {
        pub fn resolve(&self, path: std::path::PathBuf) -> std::path::PathBuf {
            path
        }

        pub fn invent_names(&mut self) -> Outcome {
            Ok(())
        }
    }
}

use gsmat::syntax::{Splitter, Statement};

fn statements<'a>(parts: impl IntoIterator<Item = &'a str>) -> Vec<Statement> {
    let mut splitter = Splitter::new(|name| name == "explain");
    let mut statements: Vec<_> = parts.into_iter().flat_map(|part| splitter.push(part)).collect();
    statements.extend(splitter.finish());
    statements
}

libfuzzer_sys::fuzz_target!(|script: &str| {
    let whole = statements([script]);
    assert_eq!(whole, statements(script.split_inclusive('\n')));
    for statement in whole {
        let lines = script.split_inclusive('\n').skip(statement.line as usize - 1);
        let there = lines.flat_map(str::chars).skip(statement.column as usize - 1);
        assert!(there.take(statement.text.chars().count()).eq(statement.text.chars()));
        if statement.is_command() {
            let _ = words::split(words::without_ending(&statement.text));
        }
    }
});
