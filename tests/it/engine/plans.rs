//! What the planners make of a query, as its profile shows.

use std::fmt::Write;
use std::fs;

use gsmat::{Dataset, Device, Planner};

use super::{dataset, most_rows, on_cpu, on_gpu, run, run_lacking, run_warned, without_rewrites};
use crate::support::project;

#[test]
fn the_papers_example_has_3_5_5_and_1_rows() {
    let [data, query] =
        ["ttl", "rq"].map(|kind| fs::read_to_string(project(&format!("sample-data/paper.{kind}"))).unwrap());
    for (options, device) in [(Some(on_cpu(Planner::Paper)), Device::Cpu), (on_gpu(Planner::Paper), Device::Gpu)] {
        let Some(options) = options else { continue };
        let (lines, profile) = run(&dataset(&data), &query, &options);
        let steps: Vec<_> = profile.steps().iter().map(|step| (step.rows, step.device)).collect();
        assert_eq!((lines.len(), steps), (1, [3, 5, 5, 1].map(|rows| (rows, device)).into()));
    }
}

const NODES: usize = 3000;

/// Each node has a number, a name, a graph of its own and three successors.
fn ring() -> Dataset {
    let mut text = String::from(":n7 :rare true . :n8 :twin 12.0 .");
    for n in 0..NODES {
        let [a, b, c] = [1, 17, 290].map(|step| (n + step) % NODES);
        writeln!(text, ":n{n} :number {n} ; :name 'node {n}' ; :next :n{a}, :n{b}, :n{c} . :g{n} {{ :n{n} :in {n} }}")
            .unwrap();
        if n % 10 != 9 {
            writeln!(text, ":n{n} :part :n{a} .").unwrap();
        }
    }
    dataset(&text)
}

#[test]
fn an_answer_that_needs_little_work_gets_little_however_it_is_written() {
    let (data, options) = (ring(), on_cpu(Planner::Cost));
    for (pattern, rows) in [
        ("?a :next ?b OPTIONAL { ?b :name ?n } ?a :rare true", 3),
        ("?a :rare true OPTIONAL { ?a :next ?b OPTIONAL { ?b :next ?c } }", 9),
        ("{ ?a :next ?b } UNION { ?b :next ?a } ?a :rare true", 6),
        ("?a :next ?b FILTER NOT EXISTS { ?b :next ?c . ?c :rare true } ?a :rare true", 3),
        ("?a :next ?b MINUS { ?b :twin ?c } ?a :rare true", 2),
        ("?a :part+ ?b . ?a :rare true", 2),
        ("?a :part* ?b . ?b :rare true", 8),
        ("?a :next/:next/:name 'node 500'", 9),
        ("GRAPH ?g { ?a :in ?n } ?a :rare true", 1),
        ("GRAPH ?g { ?a ?p ?n } VALUES ?g { :g1 :g2 }", 2),
        ("?a :next ?b . ?b :name ?n VALUES ?a { :n1 :n2 }", 6),
        ("?a ?p ?b VALUES ?p { :rare :twin }", 2),
        ("?a ?p ?b FILTER(?p = :rare)", 1),
        ("?a :next ?b FILTER(?b IN (:n1, :n2) || ?b = :n3) FILTER(?a != :n0)", 8),
        ("{ ?a :next ?b } UNION { ?a :part ?b } FILTER(sameTerm(?b, :n3))", 4),
        ("?a :next ?b BIND(:n5 AS ?c) ?c :next ?a", 9),
        ("?a :next ?b . ?b :number ?n FILTER(?n > 10 && 13.5 >= ?n)", 9),
        ("?a :number ?n FILTER(?n = 12e0)", 1),
        ("?a :name ?n FILTER(STRSTARTS(?n, 'node 299'))", 11),
        ("?a :name ?n FILTER(REGEX(?n, '^node 299.'))", 10),
        ("?a :name ?n FILTER(STRSTARTS(STR(?a), 'http://example.org/n299'))", 11),
        ("?a :twin ?x . ?b :number ?y FILTER(?x = ?y)", 1),
        ("?a :rare true OPTIONAL { ?b :next ?c FILTER(?b = ?a) }", 3),
        ("?a :twin ?x FILTER EXISTS { ?b :number ?y FILTER(?y = ?x + 1 && ?b != ?a) }", 1),
        ("?a :next ?b OPTIONAL { ?a :number ?n } FILTER(?n = 7)", 3),
        ("?a :next ?b BIND(?a AS ?x) FILTER(?x = :n7)", 3),
        ("{ SELECT (?a AS ?x) ?c { ?a :next ?b . ?b :next ?c } } ?x :rare true", 9),
        ("?a :next ?b . ?b :next ?c FILTER(?a = :n1 || ?c IN (:n3, :nobody))", 17),
        ("?a :next ?b . ?b :next ?c FILTER(?a = :n1 && ?c = :n3 || ?a = :n2 && ?c != :n4)", 9),
        ("{ SELECT (COUNT(DISTINCT ?s) AS ?m) (COUNT(DISTINCT ?o) AS ?n) (COUNT(*) AS ?all) { ?s ?p ?o } }", 1),
        ("?a :next ?b . ?b :next ?c FILTER IF(?a = :n1, ?c != :n3, false)", 8),
        ("?a :next ?b FILTER COALESCE(?b = :n1, false)", 3),
        ("?a :rare true BIND(5 + 2 AS ?n) ?b :number ?n", 1),
        ("?a :rare true { SELECT ?a (COUNT(*) AS ?n) { ?a :next/:next ?b } GROUP BY ?a }", 1),
        ("{ SELECT DISTINCT ?a ?n { ?a :next/:name ?n } } ?a :rare true", 3),
        ("{ SELECT (COUNT(*) AS ?n) { ?s ?p ?o } }", 1),
        ("{ SELECT (COUNT(DISTINCT ?o) AS ?n) { ?s ?p ?o } }", 1),
    ] {
        let query = format!("SELECT * {{ {pattern} }}");
        let (lines, profile) = run_lacking(":nobody", &data, &query, &options);
        assert_eq!(lines.len(), rows, "{pattern}");
        assert!(most_rows(&profile.nodes) <= 20, "{pattern}: {profile:#?}");
        assert_eq!(run_lacking(":nobody", &data, &query, &without_rewrites(options.clone())).0, lines, "{pattern}");
    }
}

#[test]
fn a_filter_that_looks_at_every_node_still_spares_the_product() {
    let (data, options) = (ring(), on_cpu(Planner::Cost));
    let chain = "?a :next ?b . ?b :next ?c . ?c :next ?d";
    for (pattern, rows) in [
        ("?a :name ?x . ?b :name ?y FILTER(UCASE(?x) = UCASE(?y))".to_owned(), NODES),
        (format!("{chain} FILTER EXISTS {{ ?a :rare true }}"), 27),
        (format!("{chain} MINUS {{ ?b :name ?n }}"), 0),
        (format!("{chain} OPTIONAL {{ ?d :number ?n }} FILTER(!BOUND(?n))"), 0),
    ] {
        let (lines, profile) = run(&data, &format!("SELECT * {{ {pattern} }}"), &options);
        assert_eq!(lines.len(), rows, "{pattern}");
        assert!(most_rows(&profile.nodes) <= NODES as u64, "{pattern}: {profile:#?}");
    }
}

#[test]
fn the_top_of_a_sorted_tree_is_found_without_listing_the_tree() {
    let (data, options) = (ring(), on_cpu(Planner::Cost));
    let chain: String = (0..5).map(|n| format!("?v{n} :next ?v{} . ", n + 1)).collect();
    for order in ["?v0 ?v1 ?v2 ?v3 ?v4 ?v5 LIMIT 4", "DESC(?v3) ?v0 ?v1 ?v2 ?v4 ?v5 LIMIT 2 OFFSET 3"] {
        let query = format!("SELECT * {{ {chain} }} ORDER BY {order}");
        let (lines, profile) = run(&data, &query, &options);
        assert_eq!(lines, run(&data, &query, &without_rewrites(options.clone())).0, "{order}");
        assert!(!lines.is_empty() && most_rows(&profile.nodes) <= 3 * NODES as u64, "{order}: {profile:#?}");
    }
}

#[test]
fn a_limit_stops_the_work_beneath_it() {
    let chain: String = (0..16).map(|n| format!("?v{n} :next ?v{} . ", n + 1)).collect();
    let (lines, profile) = run(&ring(), &format!("SELECT * {{ {chain} }} LIMIT 5"), &on_cpu(Planner::Cost));
    assert_eq!(lines.len(), 5);
    assert!(most_rows(&profile.nodes) < 500);
}

#[test]
fn solutions_that_are_only_counted_are_not_listed() {
    let chain: String = (0..25).map(|n| format!("?v{n} :next ?v{} . ", n + 1)).collect();
    let (lines, profile) = run(&ring(), &format!("SELECT (COUNT(*) AS ?n) {{ {chain} }}"), &on_cpu(Planner::Cost));
    assert_eq!(lines, [(NODES as u64 * 3u64.pow(25)).to_string()]);
    assert!(most_rows(&profile.nodes) <= NODES as u64);
}

#[test]
fn pages_fit_together() {
    let (data, options, query) = (ring(), on_cpu(Planner::Cost), "SELECT * { ?a :next ?b . ?b :next ?c }");
    let page = |page| run(&data, &format!("{query} LIMIT 5000 OFFSET {}", page * 5000), &options).0;
    let mut pages: Vec<_> = (0..6).flat_map(page).collect();
    pages.sort_unstable();
    assert!(pages == run(&data, query, &options).0);
}

#[test]
fn equal_values_fall_the_same_way_in_whatever_order_they_come() {
    let first = |rows: &str| {
        let query = format!("SELECT ?a {{ VALUES (?a ?b) {{ {rows} }} }} ORDER BY ?a ?b LIMIT 1");
        run(&dataset(""), &query, &on_cpu(Planner::Cost)).0
    };
    assert_eq!(first("(1 5) (1.0 5)"), first("(1.0 5) (1 5)"));
    assert_eq!([first("(1 6) (1.0 5)"), first("(1 5) (1.0 6)")], [["1.0"], ["1"]]);
}

#[test]
fn what_exists_binds_in_a_row_that_lacks_it_stays_out_of_its_inner_scopes() {
    let data = dataset(":s :p :o . :x :q 1, 2, 3 .");
    let needs_a = ["{ ?x :q ?n FILTER BOUND(?a) }", "{ SELECT ?a { ?x :q ?n FILTER BOUND(?a) } LIMIT 1 }"];
    let others =
        ["OPTIONAL { { ?x :q ?n FILTER BOUND(?a) } } FILTER BOUND(?n)", "MINUS { ?s :p ?o FILTER(!BOUND(?a)) }"];
    for scope in needs_a.into_iter().chain(others) {
        let query = format!("SELECT ?a {{ VALUES ?a {{ UNDEF :o }} FILTER EXISTS {{ ?s :p ?a {scope} }} }}");
        for options in [on_cpu(Planner::Cost), without_rewrites(on_cpu(Planner::Cost))] {
            assert_eq!(run(&data, &query, &options).0, ["<http://example.org/o>"], "{query}");
        }
    }
}

#[test]
fn exists_anchors_a_path_in_just_the_rows_that_bind_its_end() {
    let query =
        "SELECT ?a { VALUES (?a ?c) { (:ghost UNDEF) (UNDEF 1) } FILTER EXISTS { ?a :p* ?c } FILTER BOUND(?a) }";
    let (lines, _, warnings) = run_warned(&dataset(":a :p :b ."), query, &on_cpu(Planner::Cost));
    assert_eq!(lines, ["<http://example.org/ghost>"]);
    assert_eq!(warnings, ["The data has no :ghost.", "The data has no 1."]);
    // The triple binds ?a to a predicate, which is no node of the graph.
    let query = "SELECT ?a { VALUES ?a { :p UNDEF } FILTER EXISTS { :a ?a :b . ?a :p* ?c } }";
    assert_eq!(run(&dataset(":a :p :b ."), query, &on_cpu(Planner::Cost)).0, ["<http://example.org/p>"]);
}
