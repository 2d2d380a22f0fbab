//! A slip in a script or a call destroys nothing, and no part of the work is left out in silence.

use std::io::Read;

use super::{BINARY, ENDLESS, Ended, Folder, on_solar};

const COUNT: &str = "SELECT (COUNT(*) AS ?n) { ?s ?p ?o };";
const PAIRS: &str = "SELECT * { ?a ?b ?c . ?d ?e ?f };";

fn drafts(folder: &Folder) -> usize {
    let names = folder.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    names.filter(|name| name.to_string_lossy().ends_with("draft")).count()
}

#[test]
fn output_replaces_its_file_only_with_a_whole_answer() {
    // Its last row fails, after many have been written.
    let fails_late = r#":format xml
        SELECT ?a ?x { ?a ?b ?c VALUES ?x { "a" "b" "c" "\u0001" } } ORDER BY DESC(?x);"#;
    let cases = [
        ("SELEC * {};", 1, "old"),
        (":assert ASK { FILTER(false) };", 1, "old"),
        (fails_late, 1, "old"),
        (&format!(":timeout 0.05\n:explain {ENDLESS}"), 1, "old"),
        ("ASK {};\nSELEC * {};", 1, "true"),
        ("ASK {};\nASK {};", 0, "truetrue"),
        ("ASK {};\n:output report.tsv\nASK { FILTER(false) };", 0, "false"),
        ("CONSTRUCT {} {};\nSELEC * {};", 1, ""),
        (":output\nSELEC * {};", 1, ""),
        (":quit", 0, ""),
        ("", 0, ""),
    ];
    for (script, status, left) in cases {
        let folder = Folder::new();
        folder.write("report.tsv", "old").write(".report.tsv.killed.gsmat-draft", "half");
        folder.run(&["solar.ttl", "-c", ":output report.tsv", "-c", script]).failed(status, "");
        assert_eq!((folder.read("report.tsv").as_str(), drafts(&folder)), (left, 0), "{script}");
    }
    let folder = Folder::new();
    folder.write("report.tsv", "old").run(&["-c", ":output report.tsv", "-c", "<a:s> <a:p> 1 ."]).failed(1, "data");
    assert_eq!(folder.read("report.tsv"), "old");
    folder.run(&["-c", ":output nowhere/report.tsv\n:echo no"]).failed(1, "nowhere/report.tsv: No such");
    folder.run(&["-c", &format!(":output paper.ttl\n:load paper.ttl\n{COUNT}")]).succeeded();
    assert_eq!(folder.read("paper.ttl"), "?n\n9\n");
}

#[cfg(unix)]
#[test]
fn output_keeps_links_permissions_and_open_files() {
    let folder = Folder::new();
    let line = "echo old > a && chmod 640 a && ln -s a soft && gsmat-shell -c ':output soft' -c 'ASK {}' \
        && test -L soft && cat a && ls -l a | cut -c1-10 \
        && ln a hard && gsmat-shell -c ':output hard' -c 'ASK { FILTER(false) }; ASK {}' && cat a \
        && { gsmat-shell -c ':output /dev/stdout' -c 'ASK {}'; echo ' after'; } >> b && cat b";
    assert_eq!(folder.sh(line).succeeded(), "true-rw-r-----\nfalsetruetrue after\n");
    assert_eq!(drafts(&folder), 0);
}

#[cfg(unix)]
#[test]
fn at_the_prompt_a_failure_leaves_the_file_for_the_next_answer() {
    let folder = Folder::new();
    folder.write("report.tsv", "old");
    let mut terminal = super::terminal::Terminal::open(folder.command(BINARY, &["solar.ttl", "--timeout=0.2"]));
    terminal.prompt().press(":output report.tsv\r").prompt().press("SELEC * {};\r").expect("error").prompt();
    terminal.press(":output\r").expect("Nothing was written to report.tsv").prompt();
    terminal.press(":output report.tsv\r").prompt().press(&format!(":explain {ENDLESS}\r")).expect("error").prompt();
    assert_eq!(folder.read("report.tsv"), "old");
    assert!(terminal.press(":timeout off\r").prompt().press("ASK {};\r").prompt().press(":quit\r").wait().success());
    assert_eq!(folder.read("report.tsv"), "true");
}

#[test]
fn an_update_with_a_misspelt_parameter_is_refused() {
    let folder = Folder::new();
    let delete = "DELETE WHERE { $planet ?p ?o };";
    folder.write("delete.ru", delete);
    for name in ["plnet", "Planet", "planets", "palnet", "planet_iri"] {
        let option = format!("--set={name}=sol:Mars");
        let command = format!(":set {name}=sol:Mars\n{delete}");
        for call in [[&option, "-c", delete], [&option, "delete.ru", "--gpu=off"], ["-c", &command, "--gpu=off"]] {
            let ended = folder.run(&[&["solar.ttl"], &call[..]].concat());
            ended.failed(1, "$planet is not set").failed(1, &format!("${name} is set"));
        }
    }
}

#[test]
fn a_parameter_that_nothing_uses_gets_a_warning() {
    let warnings = |option: &str, script: &str| {
        let ended = Folder::new().run(&["solar.ttl", "--set", option, "-c", script]).failed(0, "");
        ended.err.lines().filter(|line| line.contains("--set") || line.contains("not set")).collect::<String>()
    };
    assert!(warnings("plnet=sol:Mars", "ASK { $planet ?p ?o }").contains("--set plnet has no use"));
    assert!(warnings("planet=sol:Mars", "ASK { ?planet ?p '$planet' };\n:quit").contains("--set planet"));
    assert!(warnings("x=1", "DELETE WHERE { sol:Io $p $o }").contains("--set x"));
    assert!(warnings("planet=sol:Io", "ASK { $planet ?p ?o }; DELETE WHERE { $plnet a 1 }").contains("$plnet"));
    for script in [
        "DELETE WHERE { sol:Io $p $o }; ASK { $planet ?p ?o }",
        "DELETE WHERE { $planet $p $planets }",
        ":assert ASK { $planet ?p ?o };",
    ] {
        assert_eq!(warnings("planet=sol:Mars", script), "", "{script}");
    }
}

/// Runs a script whose reader leaves after one byte.
fn with_closed_pipe(folder: &Folder, script: &str) -> Ended {
    let mut shell = folder.command(BINARY, &["solar.ttl", "-c", script]).spawn().unwrap();
    shell.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    let ended = shell.wait_with_output().unwrap();
    Ended { status: ended.status.code(), out: String::new(), err: String::from_utf8(ended.stderr).unwrap() }
}

#[test]
fn a_closed_pipe_drops_only_the_answers() {
    for format in ["tsv", "markdown"] {
        let folder = Folder::new();
        folder.write("endless.rq", ENDLESS).write("inner.gsm", format!("{PAIRS}\n:clear"));
        let script = format!(
            ":format {format}\n:source inner.gsm\n:load solar.ttl\n{ENDLESS}\n:explain {ENDLESS}\n:source endless.rq\n\
            :echo dropped\n:predicates\nPREFIX own: <a:> ASK {{}};\n:clear\nINSERT DATA {{ own:s own:p 1 }};\n\
            :save kept.gsmat\n:format tsv\n:output count.tsv\n{COUNT}"
        );
        with_closed_pipe(&folder, &script).succeeded();
        assert_eq!(folder.read("count.tsv"), "?n\n1\n");
        assert_eq!(folder.run(&["kept.gsmat", "-c", COUNT]).succeeded(), "?n\n1\n");
    }
    let asserts = format!("{PAIRS}\n:assert ASK {{ FILTER(false) }};");
    with_closed_pipe(&Folder::new(), &asserts).failed(1, "assertion failed");
}

#[test]
fn undo_takes_back_the_last_change_and_gives_its_size() {
    for (change, message, left) in [
        ("DELETE WHERE { :A ?p ?o }; DELETE WHERE { :nothing ?p ?o };", "inserted 0 triples and deleted 0 triples", 6),
        ("DELETE WHERE { :nothing ?p ?o };", "update: it had inserted 0 triples and deleted 0 triples", 9),
        ("DELETE { :A ?p ?o } INSERT { :Z :z 1 } WHERE { :A ?p ?o };", "inserted 1 triple and deleted 3 triples", 9),
        (":generate 5", "load: it had added 5 triples", 9),
        (":clear", ":clear: it had dropped 9 triples", 9),
    ] {
        let script = format!("{change}\n:undo\n{COUNT}");
        assert_eq!(Folder::new().run(&["paper.ttl", "-c", &script]).failed(0, message).out, format!("?n\n{left}\n"));
    }
}

#[test]
fn each_graph_holds_for_the_files_after_it() {
    let folder = Folder::new();
    for number in 1..=3 {
        folder.write(&format!("{number}.ttl"), format!("<a:s> <a:p> {number} ."));
        folder.write(&format!("{number}.gsm"), format!(":load {number}.ttl"));
    }
    let query = "SELECT ?o ?g { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } } ORDER BY ?o";
    let run = |call: &str| folder.run(&call.split(' ').chain(["--format=csv", "-c", query]).collect::<Vec<_>>());
    for (call, expected) in [
        ("--graph a:A 1.ttl --graph a:B 2.ttl 3.ttl", "1,a:A 2,a:B 3,a:B"),
        ("1.ttl --graph=a:A 2.ttl --graph=a:B 3.ttl", "1, 2,a:A 3,a:B"),
        ("1.ttl --graph a:A 2.ttl", "1,a:A 2,a:A"),
        ("1.ttl 2.ttl --graph a:A", "1,a:A 2,a:A"),
        ("--graph a:A 1.gsm --graph a:B 2.gsm", "1,a:A 2,a:B"),
        ("--graph a:A 1.ttl 2.gsm --graph a:B 3.ttl", "1,a:A 2, 3,a:B"),
    ] {
        assert_eq!(run(call).succeeded().lines().skip(1).collect::<Vec<_>>().join(" "), expected, "{call}");
    }
    run("1.ttl --graph a:A 2.ttl --graph a:B").failed(2, "no data follows --graph a:B");
}

#[test]
fn drawing_stops_at_the_timeout() {
    // The rows are found at once, and all of them would be 100 GB of text.
    let (text, numbers) = ("é".repeat(500_000), (0..320).map(|number| format!("{number} ")).collect::<String>());
    let folder = Folder::new();
    folder.write("long.nt", format!("<a:s> <a:p> \"{text}\" ."));
    let query = format!("SELECT * {{ ?s ?p ?o VALUES ?a {{ {numbers} }} VALUES ?b {{ {numbers} }} }}");
    for format in ["table", "vertical", "markdown", "spreadsheet"] {
        let call = ["long.nt", "--timeout=0.3", "--format", format, "-c", ":output drawn", "-c", &query];
        folder.run(&call).failed(1, "stopped at the timeout of 0.3 s");
    }
}

#[test]
fn a_listing_is_written_as_an_answer_is() {
    let listed = |format: &str| {
        let data = r"<a:s> <a:p,\u003E\u000Aq> 1 .";
        Folder::new().write("a.ttl", data).run(&["a.ttl", "--format", format, "-c", ":predicates"]).succeeded()
    };
    assert!(listed("tsv").contains("\n<a:p,\\u003E\\u000Aq>\t1\t"));
    assert!(listed("csv").contains("\n\"a:p,>\nq\",1,"));
    on_solar(":set x=\"\\u0001\"\n:format xml\n:set").failed(1, "U+0001");
}
