//! The contract of the command line: what is run in which order, where output goes, and the exit status.

use std::io::{BufRead, BufReader, Write};

use super::{BINARY, ENDLESS, Folder, on_solar};

const COUNT: &str = "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }";

#[test]
fn files_run_in_order_and_then_each_text() {
    let folder = Folder::new();
    folder.write("count.RQ", format!("{COUNT};\n")).write("note.gsm", ":echo script");
    let arguments = ["-c", ":echo first", "count.RQ", "paper.ttl", "note.gsm", "count.RQ", "-c", ":echo second"];
    assert_eq!(folder.pipe(":echo unread", &arguments).succeeded(), "?n\n0\nscript\n?n\n9\nfirst\nsecond\n");
}

#[test]
fn a_dash_is_data_on_standard_input() {
    let folder = Folder::new();
    assert_eq!(folder.pipe("<a:s> <a:p> <a:o> .", &["-", "-c", COUNT]).succeeded(), "?n\n1\n");
    folder.pipe("# a dump\n<a:s> <a:p> <a:o> .\n", &[]).failed(1, "stdin starts like data");
    folder.pipe(":load -\n", &[]).failed(1, "standard input holds the statements");
}

#[test]
fn a_statement_runs_as_soon_as_it_arrives() {
    let folder = Folder::new();
    let mut shell = folder.command(BINARY, &["paper.ttl"]).spawn().unwrap();
    let (mut input, mut lines) = (shell.stdin.take().unwrap(), BufReader::new(shell.stdout.take().unwrap()).lines());
    for (statement, answer) in [(format!("{COUNT};"), &["?n", "9"][..]), (":threads 1\n:threads".into(), &["1"])] {
        writeln!(input, "{statement}").unwrap();
        assert_eq!(lines.by_ref().take(answer.len()).map(Result::unwrap).collect::<Vec<_>>(), answer);
    }
    drop(input);
    assert!(shell.wait().unwrap().success());
}

#[test]
fn only_a_bare_semicolon_ends_a_query() {
    let script =
        "# a; comment\nSELECT ?t { # so; is this\n:A :follows :B ;\n:likes :I1 BIND('a;b' AS ?t) }; :echo end; # kept";
    assert_eq!(Folder::new().pipe(script, &["paper.ttl"]).succeeded(), "?t\n\"a;b\"\nend; # kept\n");
}

#[test]
fn output_takes_results_but_not_echo() {
    let folder = Folder::new();
    let ended =
        folder.pipe(&format!(":output 'a b.tsv'\n{COUNT};\n:echo here\n:output\n:timer on\n{COUNT};"), &["paper.ttl"]);
    assert!(ended.err.contains("Loaded 9 triples") && ended.err.contains("1 row in"), "{ended:?}");
    assert_eq!((ended.succeeded(), folder.read("a b.tsv")), ("here\n?n\n9\n".into(), "?n\n9\n".into()));
}

#[test]
fn a_wrong_call_gives_status_2() {
    let folder = Folder::new();
    let calls = [
        "--nonsense",
        "--format=yaml",
        "--gpu=bench",
        "--threads=0",
        "--timeout=soon",
        "--memory-limit=lots",
        "--graph=relative",
        "--syntax=csv",
        "--set=x",
        "--set=x=1 2",
        "--ui",
    ];
    for call in calls {
        let ended = folder.run(&[call, "-c", ":echo ran"]).failed(2, call.split('=').next().unwrap());
        assert_eq!(ended.out, "");
    }
}

#[test]
fn a_script_stops_at_its_first_failure_and_says_where() {
    let folder = Folder::new();
    folder.write("bad.gsm", ":echo before\n\n  :explain ASK { ?s nope:p ?o };\n:echo after");
    let ended = folder.run(&["bad.gsm"]).failed(1, "error: bad.gsm:3:21: ");
    assert_eq!(ended.out, "before\n");
    assert!(ended.err.ends_with("  │ ASK { ?s nope:p ?o }\n  │          ^\n"), "{}", ended.err);

    folder.write("bad.ttl", "<a:s> <a:p> <a:o> .\n<a:s> <a:p> .\n").write("load.gsm", "\n:load bad.ttl");
    folder.run(&["load.gsm"]).failed(1, "bad.ttl:2:").failed(1, "(from load.gsm:2)");
    folder.run(&["missing.ttl"]).failed(1, "missing.ttl: ");
    folder.write("empty.rq", "# nothing\n").run(&["empty.rq"]).failed(1, "empty.rq holds no query");
    folder.run(&["missing.rq"]).failed(1, "missing.rq: ");
    folder.run(&["-c", ":laod x"]).failed(1, "-c:1: unknown command :laod; did you mean :load?");
}

#[test]
fn paths_are_relative_to_the_script_and_a_cycle_is_an_error() {
    let folder = Folder::new();
    folder.write("a/main.gsm", ":source b/inner.gsm\n:load ../paper.ttl\nSELECT ?o { <b/s> ?p ?o };");
    folder.write("a/b/inner.gsm", ":load one.ttl # a comment").write("a/b/one.ttl", "<s> <a:p> 7 .");
    assert_eq!(folder.run(&["a/main.gsm"]).succeeded(), "?o\n7\n");
    folder.write("a/b/inner.gsm", ":source ../main.gsm");
    folder.run(&["a/main.gsm"]).failed(1, "the scripts form a cycle");
}

#[test]
fn scripts_are_read_as_editors_save_them() {
    let (folder, script) = (Folder::new(), ":echo é\n# comment\nSELECT ?x\n{ BIND('語' AS ?x) };\n:echo end\n");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let marked = format!("\u{feff}{}", script.replace('\n', "\r\n"));
    let little = [utf16(&marked, u16::to_le_bytes), utf16(script, u16::to_le_bytes)];
    for bytes in
        little.into_iter().chain([utf16(&marked, u16::to_be_bytes), marked.into(), script.replace('\n', "\r").into()])
    {
        assert_eq!(folder.write("saved.gsm", bytes).run(&["saved.gsm"]).succeeded(), "é\n?x\n\"語\"\nend\n");
    }
    folder
        .write("latin1.gsm", b":echo fine\n:echo caf\xe9\n")
        .run(&["latin1.gsm"])
        .failed(1, "latin1.gsm:2: this line is not UTF-8");
}

#[test]
fn limits_end_a_statement_with_their_cause() {
    on_solar(&format!(":timeout 0.05\n{ENDLESS}")).failed(1, "timeout");
    on_solar(":memory-limit 8MiB\nSELECT * { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i } ORDER BY ?c ?f ?i").failed(1, "memory");
    assert_ne!(on_solar(":memory-limit").succeeded(), if cfg!(unix) { "off\n" } else { "" });
}

#[cfg(unix)]
#[test]
fn pipes_and_interpreter_lines() {
    let folder = Folder::new();
    let line = "{ gsmat-shell solar.ttl -c 'SELECT * { ?a ?b ?c . ?d ?e ?f }'; echo status $? >&2; } | head -1";
    let ended = folder.sh(line).failed(0, "status 0");
    assert!(!ended.err.contains("error"), "{ended:?}");

    folder.write("count", format!("#!/usr/bin/env gsmat-shell\n:load paper.ttl\n:output fifo\n{COUNT};"));
    assert_eq!(folder.sh("chmod +x count && mkfifo fifo && { ./count & cat fifo; wait; }").succeeded(), "?n\n9\n");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_a_failure() {
    on_solar(&format!(":output /dev/full\n{COUNT};")).failed(1, "No space left");
}

#[test]
fn help_version_manual_page_and_completions() {
    let folder = Folder::new();
    assert!(folder.run(&["--version"]).succeeded().contains(env!("CARGO_PKG_VERSION")));
    for call in ["--help", "--generate=man", "--generate=bash", "--generate=zsh", "--generate=fish"] {
        assert!(folder.run(&[call]).succeeded().replace('\\', "").contains("memory-limit"), "{call}");
    }
}
