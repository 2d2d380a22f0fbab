//! `top_k` on little data, where terms tie in many ways.

use super::{as_if_large, without_rewrites};
use crate::support::example::{dataset, options};
use crate::{Dataset, Format, QueryOptions};

/// The sorted lines of the answer, and whether `top_k` has planned it.
fn run(data: &Dataset, text: &str, options: &QueryOptions) -> (Vec<String>, bool) {
    let (query, mut out) = (data.prepare(text, options).unwrap(), Vec::new());
    query.write(Format::Tsv, &mut out).unwrap();
    assert_eq!(query.warnings(), [""; 0], "{text}");
    let mut lines: Vec<_> = String::from_utf8(out).unwrap().lines().skip(1).map(String::from).collect();
    lines.sort_unstable();
    (lines, query.profile().nodes.iter().any(|node| node.operator == "first terms"))
}

#[test]
fn a_page_is_the_same_however_its_top_is_found() {
    let terms = ["1", "1.0", "01", "2", "2e0", "'a'", ":n0", ":n1", ":n2", ":n3"];
    let queries = [
        "SELECT * { # } ORDER BY ?x",
        "SELECT * { # } ORDER BY DESC(?x) ?c",
        "SELECT ?c ?a { # } ORDER BY ?x DESC(?a)",
        "SELECT * { # OPTIONAL { ?a :r ?y } } ORDER BY DESC(?y) ?x",
        "SELECT * { # OPTIONAL { ?c :r ?y } BIND(?y + 1 AS ?z) FILTER(?z != 3 || ?a != ?b) } ORDER BY ?z",
        "SELECT * { # OPTIONAL { ?a :r ?y } OPTIONAL { ?b :q ?y } } ORDER BY ?y",
        "SELECT * { # OPTIONAL { ?a :r ?y } MINUS { ?b :r ?y } } ORDER BY ?y",
        "SELECT DISTINCT ?c ?b { # } ORDER BY ?x",
        "SELECT DISTINCT (STR(?x) AS ?y) ?c { # } ORDER BY DESC(?y)",
        "SELECT ?x ?a (COUNT(*) AS ?n) { # } GROUP BY ?x ?a ORDER BY ?x ?n",
        "SELECT * { { # } UNION { ?a :r ?x } } ORDER BY ?x",
    ];
    let [large, plain] = [as_if_large, without_rewrites].map(|way| way(options()));
    let mut shortcuts = 0;
    for seed in 0..20 {
        let mut random = fastrand::Rng::with_seed(seed);
        let triple = |at: usize| {
            let (predicate, objects) = [(":p", &terms[6..]), (":q", &terms[..]), (":r", &terms[..5])][at % 5 % 3];
            format!(":n{} {predicate} {} .", random.u8(..5), objects[random.usize(..objects.len())])
        };
        let data = dataset(&(0..30).map(triple).collect::<String>());
        for query in queries.map(|query| query.replace('#', "?a :q ?x ; :p ?b . ?b :p ?c")) {
            let count = run(&data, &query, &plain).0.len();
            let mut pages = Vec::new();
            for offset in (0..count).step_by(7) {
                let page = format!("{query} LIMIT 7 OFFSET {offset}");
                let (lines, takes_shortcut) = run(&data, &page, &large);
                shortcuts += usize::from(takes_shortcut);
                assert_eq!(lines, run(&data, &page, &options()).0, "seed {seed}: {page}");
                pages.extend(lines);
            }
            pages.sort_unstable();
            assert_eq!(pages, run(&data, &query, &plain).0, "seed {seed}: {query}");
        }
    }
    assert!(shortcuts > 500, "{shortcuts}");
}
