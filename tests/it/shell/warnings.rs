//! Warnings and hints reach standard error, and change nothing else.

use super::{Folder, on_solar, project};

#[test]
fn every_case_gives_its_warning() {
    let text = std::fs::read_to_string(project("tests/cases/warnings.json")).unwrap();
    let cases: Vec<serde_json::Value> = serde_json::from_str(&text).unwrap();
    assert!(!cases.is_empty());
    for case in cases {
        let field = |name: &str| case[name].as_str().unwrap();
        let ended = Folder::new().write("data.trig", field("data")).run(&["data.trig", "-c", field("query")]);
        let is_said = |line: &str| line.starts_with("warning: ") && line.contains(field("says"));
        assert!(ended.err.lines().any(is_said), "{}: {ended:?}", field("name"));
        let answer = ended.succeeded();
        if let Some(expected) = case["expected"].as_array() {
            assert_eq!(Vec::from_iter(answer.lines()), *expected, "{}", field("name"));
        }
    }
}

#[test]
fn a_warning_is_given_once_in_every_format_and_by_every_command_that_runs_a_query() {
    let pattern = "{ ?x a sol:Probe FILTER(STRLEN(?x) > 3) OPTIONAL { ?x sol:lanched ?on } }";
    let formats = ["tsv", "csv", "json", "xml", "table"].map(|name| format!(":format {name}\nSELECT * {pattern};"));
    let others = [":explain SELECT * @;", ":gpu off\n:compare SELECT * @;", "DELETE { ?x a sol:Probe } WHERE @;"];
    for script in formats.into_iter().chain(others.map(|script| script.replace('@', pattern))) {
        let ended = on_solar(&script);
        let warnings: Vec<_> = ended.err.lines().filter(|line| line.starts_with("warning: ")).collect();
        let [term, failure] = warnings[..] else { panic!("{script}: {ended:?}") };
        assert_eq!(term, "warning: The data has no sol:lanched. The nearest that it has is sol:launched.");
        assert!(failure.starts_with("warning: STRLEN(?x) > 3 failed on 12 rows: ?x is an IRI"), "{failure}");
        assert!(!ended.succeeded().contains("warning"));
    }
}

#[test]
fn a_typo_that_makes_an_assertion_pass_is_named() {
    on_solar(":assert ASK { FILTER NOT EXISTS { ?x a sol:Prboe } };")
        .failed(0, "The nearest that it has is sol:Probe.");
}

#[test]
fn a_hint_names_the_place_in_the_words_of_the_query() {
    let hint = |query: &str, expected: &str| on_solar(&format!(":format table\n{query}")).failed(0, expected);
    hint("SELECT * { ?x a sol:Probe ; sol:orbits ?y }", "The rows ran out at `?x sol:orbits ?y`, which took 12 rows.");
    hint("SELECT * { ?x sol:radiusKm ?r FILTER(?r < 0) }", "The rows ran out at `FILTER(?r < 0)`, which took");
    hint("SELECT * { ?x sol:launched/sol:orbits ?y }", "The rows ran out at `[] sol:orbits ?y`, which took 12 rows.");
    hint("SELECT * { ?x a sol:Probe . sol:Sun sol:visited ?x }", "Nothing matches `sol:Sun sol:visited ?x`.");
}
