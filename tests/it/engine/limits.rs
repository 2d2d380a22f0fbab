//! Every operator answers to the time limit and the memory limit, and long work stays in proportion.

use std::collections::BTreeSet;
use std::time::Duration;

use gsmat::{Dataset, ErrorKind, Planner};

use super::{NAMESPACE, dataset, on_cpu, run};

fn chain(edges: usize) -> Dataset {
    dataset(&(0..edges).map(|n| format!(":n{n} :next :n{} .\n", n + 1)).collect::<String>())
}

/// A trillion rows.
const ENDLESS: &str = "?a :next ?b . ?c :next ?d . ?e :next ?f";

#[test]
fn the_timeout_reaches_every_operator() {
    let (data, mut options) = (chain(10_000), on_cpu(Planner::Cost));
    options.timeout = Some(Duration::from_millis(50));
    for query in [
        format!("SELECT * {{ {ENDLESS} }}"),
        format!("SELECT * {{ {ENDLESS} }} OFFSET 999999999999"),
        format!("SELECT * {{ {ENDLESS} }} ORDER BY ?f ?d ?b LIMIT 1"),
        format!("SELECT DISTINCT ?a ?c ?e {{ {ENDLESS} }}"),
        format!("SELECT (SUM(RAND()) AS ?n) {{ {ENDLESS} }}"),
        format!("SELECT * {{ ?x :next ?y OPTIONAL {{ {ENDLESS} }} }}"),
        format!(
            "ASK {{ ?x :next ?y FILTER EXISTS {{ {ENDLESS} FILTER(CONCAT(STR(?x), STR(?b), STR(?d), STR(?f)) = '') }} }}"
        ),
        format!("CONSTRUCT {{ [] :of ?a }} {{ {ENDLESS} }}"),
        "SELECT * { ?a (:next+/^:next*)* ?a }".to_owned(),
        "SELECT * { ?a ?p ?b . ?c ?q ?d . ?e ?r ?f }".to_owned(),
    ] {
        let outcome = data.prepare(&query, &options).and_then(|query| query.count());
        assert_eq!(outcome.map_err(|error| error.kind()), Err(ErrorKind::Timeout), "{query}");
    }
}

#[test]
fn the_memory_limit_reaches_whatever_keeps_rows() {
    let (data, mut options) = (chain(10_000), on_cpu(Planner::Cost));
    options.memory_limit = Some(8 << 20);
    for query in [
        format!("SELECT * {{ {ENDLESS} }}"),
        format!("SELECT (COUNT(*) AS ?n) {{ SELECT DISTINCT ?a ?c ?e {{ {ENDLESS} }} }}"),
        format!("SELECT * {{ {ENDLESS} }} ORDER BY ?f"),
        format!("SELECT (COUNT(*) AS ?n) {{ {ENDLESS} }} GROUP BY ?a ?c ?e"),
        format!("SELECT * {{ ?x :next ?y {{ SELECT * {{ {ENDLESS} }} OFFSET 1 }} FILTER(?x = ?f) }}"),
        format!("SELECT (COUNT(?s) AS ?n) {{ {ENDLESS} BIND(CONCAT(STR(?a), STR(?c), STR(?e)) AS ?s) }}"),
    ] {
        let error = data.prepare(&query, &options).and_then(|query| query.collect()).err().expect(&query);
        assert!(error.kind() == ErrorKind::Limit && error.message().contains("memory"), "{query}: {error}");
    }
    assert_eq!(run(&data, "SELECT * { :n1 :next ?b }", &options).0.len(), 1);
}

#[test]
fn a_count_past_63_bits_is_an_error() {
    let patterns: String = (0..5).map(|n| format!("?s{n} :next ?o{n} . ")).collect();
    let error = chain(10_000)
        .prepare(&format!("SELECT (COUNT(*) AS ?n) {{ {patterns} }}"), &on_cpu(Planner::Cost))
        .and_then(|query| query.count());
    assert_eq!(error.map_err(|error| error.kind()), Err(ErrorKind::Limit));
}

#[test]
fn a_wide_frontier_reaches_what_a_plain_search_does() {
    let mut random = fastrand::Rng::with_seed(1);
    // Each node has a leaf of its own, so no row of a frontier can be missed unseen.
    let (nodes, mut edges) = (6_000, Vec::<Vec<usize>>::new());
    for node in 0..nodes {
        edges.push((0..60).map(|_| random.usize(node / 8..nodes)).chain([nodes + node]).collect());
    }
    let lines =
        edges.iter().enumerate().flat_map(|(from, to)| to.iter().map(move |to| format!(":n{from} :p :n{to} .\n")));
    let data = dataset(&lines.collect::<String>());
    let (mut reached, mut open) = (BTreeSet::new(), vec![nodes - 1]);
    while let Some(node) = open.pop() {
        open.extend(edges.get(node).into_iter().flatten().filter(|&&to| reached.insert(to)));
    }
    let expected: BTreeSet<_> = reached.iter().map(|node| format!("<{NAMESPACE}n{node}>")).collect();
    let (found, _) = run(&data, &format!("SELECT ?x {{ :n{} :p+ ?x }}", nodes - 1), &on_cpu(Planner::Cost));
    assert_eq!(found, Vec::from_iter(expected));
}

#[test]
fn a_path_follows_a_chain_of_a_million_edges() {
    let data = chain(1_000_000);
    for path in [":n0 :next+ ?x", "?x :next+ :n1000000", ":n0 (:next/:next?)+ ?x"] {
        assert_eq!(run(&data, &format!("SELECT (COUNT(*) AS ?n) {{ {path} }}"), &on_cpu(Planner::Cost)).0, ["1000000"]);
    }
    let mut options = on_cpu(Planner::Cost);
    options.memory_limit =
        Some(data.catalog().footprint().iter().map(|part| part.1 as usize).sum::<usize>() + (1 << 20));
    for path in [":n0 :next+ ?x", "?x :next+ ?x"] {
        let error = data.prepare(&format!("SELECT * {{ {path} }}"), &options).unwrap().count().unwrap_err();
        assert!(error.message().contains("memory for a path"), "{error}");
    }
}

#[test]
fn a_second_run_is_an_error() {
    let (data, options) = (chain(3), on_cpu(Planner::Cost));
    let query = data.prepare("SELECT DISTINCT ?a { ?a :next/:next ?b }", &options).unwrap();
    assert_eq!(query.count().unwrap(), 2);
    assert_eq!(query.count().unwrap_err().kind(), ErrorKind::Unsupported);
}
