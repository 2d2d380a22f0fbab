//! A script gives the same statements whole or line by line, each from where it says, and commands split into words.
#![no_main]

#[path = "../../src/shell/commands/quoting.rs"]
mod quoting;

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
            quoting::split(quoting::without_ending(&statement.text));
        }
    }
});
