//! What the commands show and do.

use serde_json::Value;
use unicode_width::UnicodeWidthStr;

use super::{BINARY, ENDLESS, Ended, Folder, on_solar};

const PAPER: &str = "SELECT * { ?x :follows ?y . ?y :follows ?z . ?x :likes ?w . ?z :likes ?w };";

fn on_paper(script: &str) -> String {
    Folder::new().run(&["paper.ttl", "-c", script]).succeeded()
}

#[test]
fn explain_gives_the_rows_of_the_paper() {
    let plan: Value =
        serde_json::from_str(&on_paper(&format!(":format json\n:planner paper\n:explain\n{PAPER}"))).unwrap();
    let steps = plan["steps"].as_array().unwrap();
    assert_eq!(steps.iter().map(|step| &step["rows"]).collect::<Vec<_>>(), [3, 5, 5, 1]);
    assert!(
        steps
            .iter()
            .all(|step| step["device"] == "cpu" && step["estimated_rows"].is_u64() && step["pattern"].is_string())
    );
    assert_eq!(
        [&plan["rows"], &plan["intermediate_rows"], &plan["dispatches"], &plan["uploaded_bytes"]],
        [1, 14, 0, 0]
    );
    assert_eq!(plan["planner"], "paper");

    let text = on_paper(&format!(":planner paper\n:explain {PAPER}"));
    assert!(
        text.contains("?x :likes ?w") && text.contains('█') && text.contains("1 row · 14 intermediate rows"),
        "{text}"
    );
}

#[test]
fn plan_does_not_run_and_a_stopped_explain_shows_how_far_it_came() {
    assert!(on_solar(&format!(":plan {ENDLESS}")).succeeded().contains("not run"));
    assert!(on_solar(&format!(":timeout 0.05\n:explain {ENDLESS}")).failed(1, "timeout").out.contains("stopped after"));
}

const OF_SATURN: &str = "SELECT * { ?moon sol:orbits ?planet FILTER(?planet = sol:Saturn) };";

#[test]
fn the_optimizer_lists_and_switches_its_rules() {
    let listed = on_solar(":optimizer in_list_to_join off\n:format csv\n:optimizer").succeeded();
    assert!(listed.starts_with("name,on,does\r\n") && listed.contains("\nfilter_pushdown,true,"), "{listed}");
    assert_eq!(listed.matches(",false,").count(), 1, "{listed}");
    let plan = |switches: &str| on_solar(&format!("{switches}\n:plan {OF_SATURN}")).succeeded();
    for switches in [":optimizer in_list_to_join off", ":optimizer all off"] {
        assert!(plan(switches).contains("filter"));
        assert!(!plan(&format!("{switches}\n:optimizer in_list_to_join on")).contains("filter"));
    }
    on_solar(":optimizer filter_pushdwn off").failed(1, "did you mean filter_pushdown?");
    on_solar(":optimizer filter_pushdown maybe").failed(1, "is not one of");
    on_solar(":optimizer filter_pushdown").failed(1, "usage: :optimizer");
}

#[test]
fn passes_show_each_rule_that_changes_the_plan() {
    let text = on_solar(&format!(":plan --passes\n{OF_SATURN}")).succeeded();
    let names: Vec<_> = text.lines().filter(|line| !line.starts_with(' ')).collect();
    assert_eq!(names[..4], ["algebra", "logical plan", "in_list_to_join", "physical plan"], "{text}");
    let json = on_solar(&format!(":format json\n:plan --passes {OF_SATURN}")).succeeded();
    let passes: Vec<Value> = serde_json::from_str(&json).unwrap();
    assert!(passes.iter().map(|pass| &pass["name"]).eq(&names));
    assert_eq!(passes[2]["plan"], "triple ?moon sol:orbits ?planet\nvalues ?planet ×1\n");
    on_solar(":plan --passes SELECT * { ?a ?b };").failed(1, "33");
    on_solar(":plan --passes CLEAR ALL;").failed(1, "only a query has a plan");
}

#[test]
fn compare_checks_the_answers_and_shows_what_was_stopped() {
    let compared = on_paper(&format!(":format csv\n:compare {PAPER}"));
    assert_eq!(compared.matches(",same\r\n").count(), 4, "{compared}");
    assert!(compared.contains("paper,cpu,1,14,"), "{compared}");
    assert_eq!(
        on_solar(&format!(":gpu off\n:timeout 0.05\n:compare {ENDLESS}")).succeeded().matches("stopped").count(),
        2
    );
    on_solar(":gpu off\n:compare SELECT (RAND() AS ?r) {}").failed(0, "The answers differ, which RAND can allow.");
}

#[test]
fn exploring_the_paper_graph() {
    let csv = |command: &str| {
        on_paper(&format!(":format csv\n{command}")).replace("http://example.org/paper/", "").replace('\r', "")
    };
    assert!(
        csv(":stats").starts_with("measure,value\ntriples,9\nterms,10\npredicates,3\nnamed graphs,0\ndensity,3e-2\n")
    );
    assert!(csv(":predicates").starts_with("predicate,triples,subjects,objects,bytes\nfollows,4,3,3,"));
    assert_eq!(csv(":describe :C"), "subject,predicate,object\nC,follows,D\nC,likes,I2\nB,follows,C\n");
    assert_eq!(csv(":find i2"), "term,triples,subject,predicate\nI2,2,,\n");
    assert_eq!(csv(":load --graph a:g paper.ttl\n:graphs"), "graph,triples\n,9\na:g,9\n");
    assert!(csv(":spy likes").ends_with("┌────┐\n│⣿⣿⣿⣿│\n│  ⣿⣿│\n└────┘\n"));
    let figures = |line: &str| line.split_whitespace().take(3).collect::<Vec<_>>().join(" ");
    let degrees: Vec<_> = csv(":degrees").lines().skip(1).map(figures).collect();
    assert_eq!(degrees, ["1 1 14.29%", "2–3 5 85.71%", "4–7 1 100.00%", "The highest is"]);
}

#[test]
fn generate_gives_exactly_so_many_triples_and_follows_its_seed() {
    let graph = |arguments: &str| {
        let script = format!(":generate {arguments}\nSELECT * {{ ?s ?p ?o }} ORDER BY ?s ?p ?o");
        Folder::new().run(&["-c", &script]).succeeded()
    };
    assert_eq!(["1", "77", "3k"].map(|triples| graph(triples).lines().count() - 1), [1, 77, 3000]);
    assert_eq!(graph("500 1"), graph("500 1"));
    assert_ne!(graph("500 1"), graph("500 2"));
}

#[test]
fn prefixes_come_from_the_data_earlier_queries_and_frequency() {
    let folder = Folder::new();
    folder.write("bare.nt", "<http://a.example/birds/wren> <http://a.example/birds/wings> \"2\" .");
    let script = "SELECT ?o { birds:wren birds:wings ?o };\n\
        PREFIX sol: <a:> SELECT (sol:x AS ?own) {}; SELECT (sol:x AS ?kept) {};\n\
        :prefix sol: <b:>\nSELECT (sol:x AS ?set) {}";
    let answers = folder.run(&["solar.ttl", "bare.nt", "-c", script]).succeeded();
    assert_eq!(answers, "?o\n\"2\"\n?own\n<a:x>\n?kept\n<a:x>\n?set\n<b:x>\n");
}

#[test]
fn a_parameter_is_a_term_and_never_text() {
    let folder = Folder::new();
    let query = ":load solar.ttl\nSELECT ?s { ?s ?p $value }";
    let run = |value: &str| folder.run(&["--set", &format!("value={value}"), "-c", query]);
    assert_eq!(run("\"Io\"@en").succeeded(), "?s\n<http://example.org/solar/Io>\n");
    assert_eq!(run("sol:Charon").succeeded(), "?s\n<http://example.org/solar/NewHorizons>\n");
    assert_eq!(run("\"x } UNION { ?s ?p ?o\"").succeeded(), "?s\n");
    run("1 } UNION { ?s ?p ?o").failed(2, "--set");
    run("nope:x").failed(1, "--set value=nope:x");
}

#[test]
fn a_false_assertion_fails_the_script() {
    let ended = on_solar(
        ":assert ASK { sol:Io sol:orbits sol:Jupiter };\n:assert ASK {\n sol:Io sol:orbits sol:Mars };\n:echo no",
    );
    assert_eq!(ended.failed(1, "-c:2: assertion failed: ASK { sol:Io sol:orbits sol:Mars }").out, "");
    on_solar(":assert SELECT * {}").failed(1, "takes an ASK");
}

#[test]
fn an_empty_answer_explains_itself() {
    let remark = |query: &str, expected: &str| on_solar(&format!(":format table\n{query}")).failed(0, expected);
    remark("SELECT * { ?s sol:orbit ?o }", "The data has no sol:orbit. The nearest that it has is sol:orbits.");
    remark("SELECT ?nmae { sol:Io rdfs:label ?name }", "did you mean ?name?");
    remark("SELECT * { sol:titan ?p ?o }", "The nearest that it has is sol:Titan.");
    remark("SELECT * { ?s skos:label ?o }", "The nearest that it has is rdfs:label.");
    remark("SELECT * { ?s rdfs:label 'Titan' }", "The nearest that it has is \"Titan\"@en.");
    remark(
        ":planner paper\nSELECT * { ?s sol:yearDays ?d ; sol:launched ?l }",
        "ran out at `?s sol:launched ?l`, which took 10 rows",
    );
    remark(":clear\n:load --graph a:g paper.ttl\nSELECT * { ?s ?p ?o }", ":union-graph on");
}

#[test]
fn undo_takes_back_a_load_an_update_or_a_clear() {
    let count = "SELECT (COUNT(*) AS ?n) { ?s ?p ?o };";
    for (change, triples) in [(":generate 5", 14), ("DELETE WHERE { :A ?p ?o };", 6), (":clear", 0)] {
        assert_eq!(on_paper(&format!("{change}\n{count}\n:undo\n{count}")), format!("?n\n{triples}\n?n\n9\n"));
    }
    on_solar(":undo\n:undo").failed(1, "nothing to undo");
}

#[test]
fn data_stays_text_in_markdown_and_spreadsheets() {
    let values = r#"SELECT * { VALUES ?v { "a|b\n<i>" " =1" "x;@y" "-2" -2 "\u001B" } }"#;
    let markdown = on_paper(&format!(":format markdown\n{values}"));
    assert_eq!(markdown.lines().nth(2), Some(r#"| "a\|b\\n\<i\>" |"#));
    assert_eq!((markdown.lines().count(), markdown.contains('\x1b')), (8, false));
    assert_eq!(
        on_paper(&format!(":format spreadsheet\n{values}")),
        "v\r\n\"a|b\n<i>\"\r\n' =1\r\n\"x;'@y\"\r\n'-2\r\n-2\r\n\x1b\r\n"
    );
    assert!(on_paper(&format!(":format csv\n{values}")).contains("\r\n =1\r\n"));
}

#[test]
fn a_table_shows_both_ends_of_a_long_answer() {
    let query = "SELECT ?km { ?body sol:radiusKm ?km } ORDER BY ?km";
    let table = on_solar(&format!(":format table\n:rows 2\n{query}")).succeeded();
    assert!(table.contains("│      6 │\n│ ⋮      │\n│ 695700 │\n└────────┘\n28 rows, 2 shown"), "{table}");
    let vertical = on_solar(&format!(":format vertical\n:rows 2\n{query}")).succeeded();
    assert!(vertical.starts_with("── row 1 ──\nkm  6\n⋮\n── row 28 ──\nkm  695700\n"), "{vertical}");
}

#[test]
fn a_setting_alone_shows_its_value_and_a_missing_argument_its_usage() {
    let shown =
        on_paper(":format\n:rows\n:timer\n:timeout 500ms\n:timeout\n:gpu-memory 16M\n:gpu-memory\n:gpu off\n:gpu");
    assert!(shown.starts_with("tsv\nall\noff\n0.5\n16.0 MiB\nmode: off\nresident: nothing"), "{shown}");
    for command in [":load", ":load --strict", ":generate", ":describe", ":explain", ":stats now"] {
        on_solar(command).failed(1, "usage: ");
    }
}

#[test]
fn the_gpu_runs_the_steps_of_the_paper_and_its_driver_stays_quiet() {
    let Some(_) = crate::support::gpu() else { return };
    let folder = Folder::new();
    let script = format!(":explain {PAPER}\n:gpu");
    let mut command =
        folder.command(BINARY, &["paper.ttl", "--gpu=on", "--planner=paper", "--format=json", "-c", &script]);
    let ended = Ended::of(command.env_remove("NODEVICE_SELECT").env_remove("XDG_RUNTIME_DIR"), "");
    assert_eq!(ended.err.lines().count(), 1, "{ended:?}");
    let (plan, report) = ended.out.split_once('\n').unwrap();
    let plan: Value = serde_json::from_str(plan).unwrap();
    let steps = plan["steps"].as_array().unwrap();
    assert_eq!(steps.iter().map(|step| &step["rows"]).collect::<Vec<_>>(), [3, 5, 5, 1]);
    assert!(steps.iter().all(|step| step["device"] == "gpu") && plan["dispatches"] != 0, "{plan}");
    assert!(report.contains("\n* ") && report.contains(":follows by"), "{report}");
}

#[test]
fn a_table_in_a_file_is_whole_and_one_box() {
    let table = on_solar(":format table\nSELECT * { ?s ?p ?o }").succeeded();
    let lines: Vec<_> = table.lines().collect();
    assert_eq!((lines.len(), lines[269]), (270, "265 rows"));
    assert!(lines[3..268].iter().all(|line| line.starts_with('│') && !line.contains('…')), "{table}");
    assert!(lines[..269].iter().all(|line| line.width() == lines[0].width()), "{table}");
}

#[test]
fn a_snapshot_keeps_the_updates_and_the_prefixes() {
    let folder = Folder::new();
    folder.write("two.ru", "INSERT DATA { :D :likes :I1 } ; DELETE WHERE { :A ?p ?o }");
    folder.run(&["paper.ttl", "two.ru", "-c", ":save kept.gsmat"]).failed(0, "Wrote 7 triples to kept.gsmat");
    folder.run(&["kept.gsmat", "-c", ":output kept.gsmat"]).failed(1, "names a snapshot");
    let answer = folder.run(&["kept.gsmat", "--format=csv", "-c", "SELECT ?s { ?s :likes :I1 }"]).succeeded();
    assert_eq!(answer, "s\r\nhttp://example.org/paper/D\r\n");
}

#[test]
fn a_command_reads_only_its_parts_of_a_snapshot_and_reports_their_damage() {
    let folder = Folder::new();
    folder.run(&["-c", ":generate 20k", "-c", ":save whole.gsmat"]).succeeded();
    let whole = std::fs::read(folder.path().join("whole.gsmat")).unwrap();
    let run = |script: &str| folder.run(&["damaged.gsmat", "--format", "table", "-c", script]);
    // The links are most of the data, so some of these bytes lie in their matrix.
    let hits_the_links = |at: &usize| {
        let mut bytes = whole.clone();
        bytes[*at] ^= 1;
        folder.write("damaged.gsmat", bytes);
        run(":stats\n:classes\nSELECT * { ?page rdfs:label ?label };").status == Some(0)
            && run(":spy linksTo").status == Some(1)
    };
    (1..20).map(|part| whole.len() * part / 20).find(hits_the_links).expect("a first look skips the links");
    for script in [":predicates", ":degrees", ":spy linksTo", ":describe <http://example.org/generated/page1>"] {
        assert_eq!(run(script).failed(1, "is damaged").out, "");
    }
}
