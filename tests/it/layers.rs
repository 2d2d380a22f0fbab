//! Imports point one way through the layers of the source, which `docs/architecture.md` describes.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use regex::Regex;

/// A layer may use those before it.
const LAYERS: [&str; 10] = ["base", "model", "store", "sparql", "expr", "join", "plan", "exec", "io", "api"];

type Module = Vec<String>;

/// The words and punctuation of Rust source, without its comments, its literals and its inline test modules.
fn tokens(source: &str) -> Vec<&str> {
    static TOKEN: std::sync::LazyLock<Regex> = std::sync::LazyLock::new(|| {
        let comments = r"//[^\n]*|/\*.*?\*/";
        let literals = r###"b?r##".*?"##|b?r#".*?"#|b?r"[^"]*"|"(?:\\.|[^"\\])*"|'(?:\\.[^']*|[^'\\])'"###;
        Regex::new(&format!(r"(?s){comments}|{literals}|(\w+|::|\S)")).unwrap()
    });
    const TEST: [&str; 7] = ["#", "[", "cfg", "(", "test", ")", "]"];
    let all: Vec<&str> = TOKEN.captures_iter(source).filter_map(|found| Some(found.get(1)?.as_str())).collect();
    let (mut kept, mut rest) = (Vec::new(), &all[..]);
    while let [first, after @ ..] = rest {
        rest = match rest.strip_prefix(&TEST) {
            Some(["mod", _, "{", inside @ ..] | ["pub", "mod", _, "{", inside @ ..]) => after_block(inside),
            _ => {
                kept.push(*first);
                after
            }
        };
    }
    kept
}

/// What follows the brace that closes the block within which `tokens` start.
fn after_block<'t, 's>(tokens: &'t [&'s str]) -> &'t [&'s str] {
    let mut depth = 1;
    let closes = |token: &&str| {
        depth += i32::from(*token == "{") - i32::from(*token == "}");
        depth == 0
    };
    &tokens[tokens.iter().position(closes).expect("braces are balanced") + 1..]
}

/// Reads a path, or a tree of paths as `use` has them, and returns the tokens after it.
fn read_paths<'t, 's>(mut tokens: &'t [&'s str], mut path: Module, found: &mut Vec<Module>) -> &'t [&'s str] {
    loop {
        match tokens {
            ["{", rest @ ..] => {
                tokens = rest;
                while tokens[0] != "}" {
                    tokens = read_paths(tokens, path.clone(), found);
                    tokens = tokens.strip_prefix(&["as"]).map_or(tokens, |renamed| &renamed[1..]);
                    tokens = tokens.strip_prefix(&[","]).unwrap_or(tokens);
                }
                return &tokens[1..];
            }
            ["crate", ..] => path.clear(),
            ["super", ..] => drop(path.pop()),
            ["self", ..] => {}
            _ => path.push(tokens[0].to_owned()),
        }
        let ["::", rest @ ..] = &tokens[1..] else {
            found.push(path);
            return &tokens[1..];
        };
        tokens = rest;
    }
}

/// Every path that the file names by way of `crate` or `super`, from the root of the crate.
fn imports(module: &[String], tokens: &[&str]) -> Vec<Module> {
    // Each inline module that is open, with the number of tokens that follow it.
    let (mut found, mut inline, mut rest) = (Vec::new(), Vec::<(String, usize)>::new(), tokens);
    loop {
        inline.retain(|&(_, after)| rest.len() > after);
        rest = match rest {
            [] => return found,
            ["mod", name, "{", inside @ ..] => {
                inline.push((name.to_string(), after_block(inside).len()));
                inside
            }
            ["crate" | "super", "::", ..] | ["self", "::", "super", ..] => {
                let here = module.iter().chain(inline.iter().map(|(name, _)| name));
                read_paths(rest, here.cloned().collect(), &mut found)
            }
            [_, after @ ..] => after,
        };
    }
}

/// What is wrong with these files, each given by its path within `src` and its text.
fn faults(files: &[(String, String)]) -> Vec<String> {
    let folders: BTreeSet<_> = files.iter().flat_map(|(file, _)| Path::new(file).ancestors().skip(1)).collect();
    let (mut faults, mut uses) = (BTreeSet::new(), BTreeMap::new());
    for (file, source) in files {
        let mut module: Module = file.trim_end_matches(".rs").split('/').map(str::to_owned).collect();
        module.pop_if(|name| name == "mod");
        let (tokens, layer) = (tokens(source), LAYERS.iter().position(|layer| *layer == module[0]));
        if module.iter().any(|name| name == "tests" || name.ends_with("_tests")) || file == "lib.rs" {
            continue;
        }
        if module[0] == "shell" || file == "main.rs" {
            if tokens.windows(2).any(|pair| matches!(pair, ["internal", "::"] | ["::", "internal"])) {
                faults.insert(format!("{file} uses `internal`, and not the public API"));
            }
            continue;
        }
        let Some(layer) = layer else {
            faults.insert(format!("{file} lies in no layer"));
            continue;
        };
        for path in imports(&module, &tokens) {
            let name = path.join("::");
            match LAYERS.iter().position(|layer| path.first().is_some_and(|first| first == layer)) {
                None => drop(faults.insert(format!("{file} takes `{name}` from lib.rs, and not from its layer"))),
                Some(other) if other > layer => drop(faults.insert(format!("{file} uses `{name}`, of a later layer"))),
                Some(other) if other < layer => {}
                Some(_) => {
                    // The two paths part at a pair of siblings, which count if both are folders.
                    let shared = module.iter().zip(&path).take_while(|(own, other)| own == other).count();
                    let folder = |path: &Module| {
                        Some(path.get(..=shared)?.join("/")).filter(|name| folders.contains(Path::new(name)))
                    };
                    if let Some(pair) = folder(&module).zip(folder(&path)) {
                        uses.entry(pair).or_insert(file);
                    }
                }
            }
        }
    }
    for ((from, to), file) in &uses {
        let (mut reached, mut pending) = (BTreeSet::new(), vec![to]);
        while let Some(folder) = pending.pop() {
            pending.extend(uses.keys().filter(|pair| pair.0 == *folder && reached.insert(&pair.1)).map(|pair| &pair.1));
        }
        if reached.contains(from) {
            faults.insert(format!("{file} uses {to}, which leads back to {from}"));
        }
    }
    faults.into_iter().collect()
}

fn read_sources(folder: &Path, prefix: &str, files: &mut Vec<(String, String)>) {
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = format!("{prefix}{}", entry.file_name().to_str().unwrap());
        if entry.path().is_dir() {
            read_sources(&entry.path(), &format!("{name}/"), files);
        } else if name.ends_with(".rs") {
            files.push((name, fs::read_to_string(entry.path()).unwrap()));
        }
    }
}

#[test]
fn the_source_keeps_to_its_layers() {
    let mut files = Vec::new();
    read_sources(&crate::support::project("src"), "", &mut files);
    assert!(LAYERS.iter().all(|layer| files.iter().any(|(file, _)| file.starts_with(&format!("{layer}/")))));
    let faults = faults(&files);
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

fn faults_of(files: &[(&str, &str)]) -> Vec<String> {
    faults(&files.iter().map(|&(file, source)| (file.to_owned(), source.to_owned())).collect::<Vec<_>>())
}

#[test]
fn an_import_of_a_later_layer_is_found_in_every_spelling() {
    for (file, source) in [
        ("store/a.rs", "use crate::plan::Plan;"),
        ("store/a.rs", "fn f<'a>(x: &'a u8) { let _ = ('\"', \"//\"); crate::plan::Plan::<u8>::new() }"),
        ("store/a.rs", "use crate::{base::{self, Error as E}, plan::{Plan, Node},};"),
        ("store/a.rs", "pub use super::super::plan::Plan;"),
        ("store/a.rs", "use super::{Store, super::plan::Plan};"),
        ("store/a.rs", "use self::super::super::plan::Plan;"),
        ("store/mod.rs", "use super::plan::Plan;"),
        ("store/mod.rs", "mod inner { use super::super::plan::Plan; }"),
        ("store/mod.rs", "mod inner {} use super::plan::Plan;"),
        ("store/a.rs", "#[cfg(test)]\nmod tests { fn f() {} }\nuse crate::plan::Plan;"),
        ("store/a.rs", "macro_rules! m { () => { $crate::plan::Plan } }"),
    ] {
        let faults = faults_of(&[(file, source)]);
        assert!(
            faults.iter().any(|fault| fault.starts_with(&format!("{file} uses `plan::Plan"))),
            "{source}: {faults:?}"
        );
    }
}

#[test]
fn earlier_layers_comments_strings_and_tests_are_no_faults() {
    let files = [
        ("plan/a.rs", "use crate::store::Store; use super::b::{self, C}; pub(crate) fn f() {} pub(super) fn g() {}"),
        ("store/a.rs", "// crate::plan\n/* crate::plan */ const A: &str = \"\\\" crate::plan\"; r#\"\" crate::plan\"#"),
        ("store/b.rs", "#[cfg(test)]\nmod tests { use crate::plan::Plan; }"),
        ("store/mod.rs", "mod inner { use super::Store; }"),
        ("store/tests.rs", "use crate::Dataset;"),
        ("store/tests/a.rs", "use crate::Dataset;"),
        ("shell/a.rs", "use gsmat::Dataset; use crate::shell::Session;"),
        ("lib.rs", "pub use crate::api::Dataset;"),
    ];
    assert_eq!(faults_of(&files), [""; 0]);
}

#[test]
fn ways_around_the_layers_are_found() {
    for (file, source, fault) in [
        ("store/a.rs", "use crate::Error;", "store/a.rs takes `Error` from lib.rs, and not from its layer"),
        ("store/mod.rs", "use super::*;", "store/mod.rs takes `*` from lib.rs, and not from its layer"),
        ("util.rs", "", "util.rs lies in no layer"),
        ("misc/a.rs", "", "misc/a.rs lies in no layer"),
        ("shell/a.rs", "use gsmat::{Term, internal::x};", "shell/a.rs uses `internal`, and not the public API"),
        ("main.rs", "use gsmat::internal;", "main.rs uses `internal`, and not the public API"),
    ] {
        assert_eq!(faults_of(&[(file, source)]), [fault]);
    }
}

#[test]
fn a_cycle_of_sibling_folders_is_found() {
    let files = [
        ("plan/a/mod.rs", "use super::b::B;"),
        ("plan/b/x.rs", "use crate::plan::c::C;"),
        ("plan/d/mod.rs", "use super::a::A;"),
        ("plan/c/deep/x.rs", "use super::super::super::a::A;"),
    ];
    let cycle = [
        "plan/a/mod.rs uses plan/b, which leads back to plan/a",
        "plan/b/x.rs uses plan/c, which leads back to plan/b",
        "plan/c/deep/x.rs uses plan/a, which leads back to plan/c",
    ];
    assert_eq!(faults_of(&files), cycle);
    assert_eq!(faults_of(&[files[0], files[1], files[2], ("plan/c/mod.rs", "")]), [""; 0]);
}
