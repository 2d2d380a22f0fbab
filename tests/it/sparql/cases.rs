//! Small queries of kinds that engines get wrong, each with its right answer.

use gsmat::syntax::parse_term;
use gsmat::{ErrorKind, Format, QueryOptions};

use super::{dataset, options, rows, written};
use crate::support::project;

#[test]
fn every_case_gives_its_answer() {
    let text = std::fs::read_to_string(project("tests/cases/queries.json")).unwrap();
    let cases: Vec<serde_json::Value> = serde_json::from_str(&text).unwrap();
    assert!(!cases.is_empty());
    for case in cases {
        let field = |name: &str| case[name].as_str().unwrap();
        let answer = written(&dataset(field("data")), field("query"), &QueryOptions::default(), Format::Tsv).unwrap();
        let mut found: Vec<_> = answer.lines().collect();
        let mut expected: Vec<_> = case["expected"].as_array().unwrap().iter().flat_map(|line| line.as_str()).collect();
        if case["ordered"] == false {
            found[1..].sort_unstable();
            expected[1..].sort_unstable();
        }
        assert_eq!(found, expected, "{}", field("name"));
    }
}

const DATA: &str = ":a :p 1, 2 ; :q :b . :b :p 4 . :g { :a :p 8 }";

#[test]
fn scopes_and_groups_follow_the_standard() {
    let data = dataset(DATA);
    let cases: &[(&str, &[&str])] = &[
        ("SELECT ?s ?o { ?s :q ?o { SELECT ?s { ?s :p ?o } } }", &[":a\t:b", ":a\t:b"]),
        ("SELECT ?o { :a :q ?o { SELECT * { :b :p ?x FILTER(!BOUND(?o)) } } }", &[":b"]),
        ("SELECT ?s (MAX(?o) AS ?o) { ?s :p ?o } GROUP BY ?s ORDER BY DESC(?o)", &[":b\t4", ":a\t2"]),
        ("SELECT (SUM(?o) AS ?o) { ?s :p ?o } GROUP BY ?s HAVING(MIN(?o) = 1)", &["3"]),
        ("SELECT (COUNT(*) AS ?n) { ?s :p ?o } GROUP BY (STR(?s)) ORDER BY DESC(?s)", &["1", "2"]),
        ("SELECT ?k (?k AS ?again) { ?s :q ?o } GROUP BY (?s AS ?k) (?o AS ?o)", &[":a\t:a"]),
        ("SELECT (COUNT(DISTINCT *) AS ?n) { ?s :p [] }", &["2"]),
        ("SELECT (7 -2 - 1 AS ?a) (8 / 4 / 2 = 1 AS ?b) (2 +3 * 2 AS ?c) {}", &["4\ttrue\t8"]),
        ("SELECT ?a { VALUES (?a ?c) { (:z UNDEF) (UNDEF 9) } FILTER EXISTS { ?a :p* ?c } FILTER BOUND(?a) }", &[":z"]),
        ("SELECT * { :a :q ?o SERVICE SILENT :elsewhere { ?o :p ?x } }", &[":b\t"]),
        ("SELECT ?\\u006F { :a :\\u0071 ?o }", &[":b"]),
    ];
    for (query, expected) in cases {
        assert_eq!(rows(&data, query), *expected, "{query}");
    }
}

#[test]
fn a_minus_within_exists_shares_what_both_its_sides_have_matched() {
    let data = dataset(DATA);
    let cases: &[(&str, &[&str])] = &[
        ("?s :p ?x MINUS { ?s :q ?y }", &[":b"]),
        ("?s :p ?x MINUS { { ?s :q ?y } UNION { ?t :none ?y } }", &[":b"]),
        ("?s :p ?x MINUS { { ?s :q ?y } UNION { ?t :q ?y } }", &[":b"]),
        ("?s :p ?x MINUS { { ?s :none ?y } UNION { ?t :q ?y } }", &[":a", ":b"]),
        ("?s :p ?x MINUS { ?t :q ?y }", &[":a", ":b"]),
        ("?s :p ?x MINUS { ?t :q ?y OPTIONAL { ?s :q ?z } }", &[":b"]),
        (":b :p ?x OPTIONAL { ?s :q ?z } MINUS { ?s :p ?y }", &[":b"]),
    ];
    for (inner, expected) in cases {
        let query = format!("SELECT ?s {{ VALUES ?s {{ :a :b }} FILTER EXISTS {{ {inner} }} }} ORDER BY ?s");
        assert_eq!(rows(&data, &query), *expected, "{query}");
    }
}

#[test]
fn an_operand_without_a_truth_value_leaves_the_next_of_an_or_to_decide() {
    let data = dataset(":a :p :iri, 0, 1 ; :q 5 .");
    for first in ["?x", "!?x", "!!?x", "COALESCE(?x)", "IF(true, ?x, ?x)", "?x && true", "?x + 0"] {
        let query = format!("SELECT ?x {{ ?s :p ?x ; :q ?y FILTER({first} || ?y = 5) }} ORDER BY ?x");
        assert_eq!(rows(&data, &query), [":iri", "0", "1"], "{query}");
    }
}

#[test]
fn a_parameter_is_a_term_wherever_it_stands() {
    let (data, mut options) = (dataset(DATA), options());
    for (name, text) in [("s", ":b"), ("p", ":p"), ("g", ":g"), ("n", "1"), ("text", r#""} ; DROP ALL #""#)] {
        let term = parse_term(text, &options).unwrap();
        options.parameters.insert(name.to_owned(), term);
    }
    let answer = |query| written(&data, query, &options, Format::Csv).map(|text| text.replace("\r\n", " "));
    assert_eq!(answer("SELECT * { $s $p ?o }").unwrap(), "o 4 ");
    assert_eq!(answer("SELECT $text (BOUND($n) AS ?b) {}").unwrap(), "text,b } ; DROP ALL #,true ");
    assert_eq!(answer("SELECT ?o FROM $g { ?x $p+ ?o } LIMIT $n").unwrap(), "o 8 ");
    assert_eq!(answer("SELECT ?n (COUNT(*) AS ?c) { ?x :p $n } GROUP BY ?n").unwrap(), "n,c 1,1 ");
    assert_eq!(answer("SELECT (COUNT(?s) AS ?c) { ?s :p ?n }").unwrap(), "c 3 ", "?s alone is a variable");
    assert_eq!(answer("SELECT * { BIND(2 AS $n) }").unwrap_err().kind(), ErrorKind::Syntax);
}
