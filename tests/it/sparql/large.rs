//! Queries that programs write: long, wide or deep. Work that grew with the square of their size would never end.

use gsmat::ErrorKind;

use super::{dataset, options, rows};

/// The limits that `docs/limits.md` states.
const MAX_NESTING: usize = 1_000;
const MAX_HEIGHT: usize = 12_000;

const DATA: &str = ":a :p 1, 2, 30000 ; :self :a ; :name 'aaa' .";

fn joined(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

fn nested(count: usize, open: &str, core: &str, close: &str) -> String {
    [&open.repeat(count), core, &close.repeat(count)].concat()
}

#[track_caller]
fn assert_count(pattern: &str, expected: usize) {
    let query = format!("SELECT (COUNT(*) AS ?count) {{ {pattern} }}");
    assert_eq!(rows(&dataset(DATA), &query), [expected.to_string()], "{pattern:.100}");
}

#[test]
fn values_of_a_hundred_thousand_terms() {
    assert_count(&format!("?s :p ?o VALUES ?o {{ {} }}", joined(100_000, " ", |n| n.to_string())), 3);
    assert_count(&format!("VALUES ?s {{ :a {} }} ?s :p ?o", joined(100_000, " ", |n| format!(":s{n}"))), 3);
}

#[test]
fn ten_thousand_operands() {
    let filter = |condition: String, expected| assert_count(&format!("?s :p ?o FILTER({condition})"), expected);
    filter(joined(10_000, " || ", |n| format!("?o = {n}")), 2);
    filter(joined(10_000, " || ", |n| format!("?o + 1 = {n}")), 2);
    filter(joined(10_000, " && ", |n| format!("?o != {n}")), 1);
    filter(format!("?o IN ({})", joined(10_000, ", ", |n| n.to_string())), 2);
    filter(format!("?o NOT IN ({})", joined(10_000, ", ", |n| n.to_string())), 1);
    filter(format!("{} = 20000", joined(10_000, " + ", |_| "?o".to_owned())), 1);
    assert_count(&format!("?s :p ?o {}", joined(10_000, " ", |n| format!("FILTER(?o != {n})"))), 1);
}

#[test]
fn ten_thousand_branches() {
    assert_count(&joined(10_000, " UNION ", |n| format!("{{ ?s :p {n} }}")), 2);
    assert_count(&joined(10_000, " UNION ", |n| format!("{{ ?s :p ?o BIND({n} AS ?n) }}")), 30_000);
    assert_count(&format!("?s :name ?name {}", joined(10_000, " UNION ", |n| format!("{{ ?s :p {n} }}"))), 2);
    assert_count(&format!("?s {}|:p ?o", joined(10_000, "|", |n| format!(":p{n}"))), 3);
}

#[test]
fn two_hundred_patterns() {
    assert_count(&joined(200, " . ", |n| format!("?v{n} :self ?v{}", n + 1)), 1);
    assert_count(&joined(200, " . ", |n| format!("?s :name ?v{n}")), 1);
    assert_count(&format!("?s {} ?o", joined(200, "/", |_| ":self".to_owned())), 1);
}

#[test]
fn long_chains_of_operators() {
    assert_count(&format!("?s :p ?o {}", joined(1_000, " ", |n| format!("OPTIONAL {{ ?s :name ?v{n} }}"))), 3);
    assert_count(&format!("?s :p ?o {}", joined(1_000, " ", |n| format!("MINUS {{ ?s :p ?o FILTER(?o = {n}) }}"))), 1);
    assert_count(&format!("?s :p ?v0 {}", joined(1_000, " ", |n| format!("BIND(?v{n} + 1 AS ?v{})", n + 1))), 3);
}

#[test]
fn deep_nesting_within_the_limit() {
    let deep = MAX_NESTING - 10;
    assert_count(&format!("?s :name ?o FILTER({} = 'bbb')", nested(30, "REPLACE(", "?o", ", 'a', 'b')")), 1);
    assert_count(&format!("?s :name ?o FILTER({} = 'aaa')", nested(deep, "SUBSTR(", "?o", ", 1)")), 1);
    assert_count(&nested(deep, "{", "?s :p ?o", "}"), 3);
    assert_count(&nested(deep, "{ SELECT * ", "{ ?s :p ?o }", "}"), 3);
    assert_count(&nested(200, "?s :self ?s OPTIONAL {", "?s :p ?o", "}"), 3);
    assert_count(&nested(200, "?s :self ?s FILTER EXISTS {", "?s :p ?o", "}"), 1);
    assert_count(&format!(":a {} ?o", nested(30, "(", ":self", ")*")), 1);
}

#[test]
fn deeper_nesting_is_refused() {
    let million = |text: &str| text.repeat(1_000_000);
    let queries = [
        format!("ASK {}", million("{")),
        format!("ASK {{ FILTER {}", million("(")),
        format!("ASK {{ FILTER({}", million("STR(")),
        format!("ASK {{ FILTER({}true) }}", million("!")),
        format!("ASK {{ ?s {}", million("(")),
        format!("ASK {{ ?s ?p {}", million("(")),
        format!("ASK {{ ?s ?p {}", million("[ ?p ")),
        format!("ASK {{ FILTER({}1) }}", million("1 + ")),
        format!("ASK {{ FILTER({}) }}", nested(100, "(", "1", &(" + 1".repeat(MAX_HEIGHT / 50) + ")"))),
        format!("ASK {{ {} }}", million("OPTIONAL {} ")),
    ];
    for query in queries {
        let error = dataset("").prepare(&query, &options()).err().unwrap();
        assert_eq!(error.kind(), ErrorKind::Limit, "{query:.40}: {error}");
    }
}

#[test]
fn a_path_over_a_chain_of_a_million_edges() {
    let chain = dataset(&joined(1_000_000, "\n", |n| format!(":n{n} :next :n{} .", n + 1)));
    assert_eq!(rows(&chain, "SELECT (COUNT(*) AS ?n) { :n0 :next+ ?end }"), ["1000000"]);
    assert_eq!(rows(&chain, "SELECT (COUNT(*) AS ?n) { ?start :next* :n1000000 }"), ["1000001"]);
}
