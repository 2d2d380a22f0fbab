//! The operators that keep rows, on so many that the threads share them, against the same on one thread.

use std::io::{self, Write};
use std::time::Duration;

use gsmat::{Dataset, Format, Planner};

use super::{NAMESPACE, dataset, league, on_cpu};

/// Gives the other threads time to wake and take a share.
struct SlowReader(Vec<u8>);

impl Write for SlowReader {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        std::thread::sleep(Duration::from_millis(1));
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn lines_on(threads: usize, data: &Dataset, query: &str, format: Format) -> Vec<String> {
    let (pool, mut out) =
        (rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap(), SlowReader(Vec::new()));
    pool.install(|| data.prepare(query, &on_cpu(Planner::Cost))?.write(format, &mut out)).unwrap();
    let mut lines: Vec<_> = String::from_utf8(out.0).unwrap().lines().map(str::to_owned).collect();
    if !query.contains("ORDER BY") && !query.contains("OFFSET") {
        lines.sort_unstable();
    }
    lines
}

#[test]
fn groups_are_whole_whether_or_not_threads_share_their_keys() {
    const ITEMS: usize = 100_000;
    let other = |n: usize, step: usize| (n * 7919 + step) % ITEMS;
    let triples = |n: usize| format!(":i{n} :to :i{}, :i{}, :i{} .\n", other(n, 0), other(n, 1), other(n, 2));
    let data = dataset(&(0..ITEMS).map(triples).collect::<String>());
    // The join runs along one end, so the groups of that end lie in ranges, and those of the other are scattered.
    for (key, counted) in [("?a", "?b"), ("?b", "?a")] {
        for (pattern, count) in [("?a :to ?b", 3), ("{ ?a :to ?b } UNION { ?b :to ?a }", 6), ("?a :to/:to ?b", 9)] {
            let query = format!("SELECT {key} (COUNT(STR({counted})) AS ?n) {{ {pattern} }} GROUP BY {key}");
            let mut expected: Vec<_> = (0..ITEMS).map(|n| format!("<{NAMESPACE}i{n}>\t{count}")).collect();
            expected.push(format!("{key}\t?n"));
            expected.sort_unstable();
            assert!(lines_on(8, &data, &query, Format::Tsv) == expected, "{query}");
        }
    }
}

#[test]
fn distinct_gives_each_row_once_whether_it_was_streamed_or_grouped() {
    const ITEMS: usize = 300;
    let data = dataset(&(0..ITEMS).map(|n| format!(":i{n} :in :x, :y . :i{n} :rank {n} .\n")).collect::<String>());
    // The second branch repeats the rows that came first, and neither binds `?none`.
    let pairs = "{ ?a :in ?k . ?b :in ?k } UNION { ?a :rank ?r . ?b :rank ?s }";
    let pair = |n: usize| format!("<{NAMESPACE}i{}>\t\t<{NAMESPACE}i{}>", n / ITEMS, n % ITEMS);
    let mut expected: Vec<_> = (0..ITEMS * ITEMS).map(pair).chain(["?a\t?none\t?b".into()]).collect();
    expected.sort_unstable();
    for threads in [1, 8] {
        let query = format!("SELECT DISTINCT ?a ?none ?b {{ {pairs} }}");
        assert!(lines_on(threads, &data, &query, Format::Tsv) == expected, "{threads} threads");
        let query = "SELECT DISTINCT ?a ?none ?b { ?a :rank ?r ; :in ?k . ?b :rank ?s ; :in ?k } ORDER BY ?r ?s";
        assert!(lines_on(threads, &data, query, Format::Tsv)[1..].iter().cloned().eq((0..ITEMS * ITEMS).map(pair)));
    }
}

#[test]
fn the_text_of_one_batch_is_shared_without_a_row_lost_or_out_of_its_order() {
    let triples = |n: usize| format!(":i{n} :text '{n:04}{}' ; :tag 1, 2, 3 .\n", "x".repeat(4000));
    let data = dataset(&(0..1000).map(triples).collect::<String>());
    for (query, format, rows) in [
        ("SELECT ?t { ?i :text ?t ; :tag ?g }", Format::Tsv, 3001),
        ("SELECT ?t { ?i :text ?t ; :tag ?g }", Format::Csv, 3001),
        ("SELECT ?t { ?i :text ?t ; :tag ?g } ORDER BY DESC(?t)", Format::Tsv, 3001),
        ("SELECT ?t { { SELECT ?t { ?i :text ?t } ORDER BY DESC(?t) } }", Format::Tsv, 1001),
        ("SELECT ?t { ?i :text ?t } OFFSET 1", Format::Tsv, 1000),
        ("CONSTRUCT WHERE { ?i :text ?t }", Format::NTriples, 1000),
    ] {
        let [one, many] = [1, 8].map(|threads| lines_on(threads, &data, query, format));
        assert!(one.len() == rows && one == many, "{query}: {} and {} lines", one.len(), many.len());
    }
    let (options, mut turtle) = (on_cpu(Planner::Cost), Vec::new());
    data.prepare("CONSTRUCT WHERE { ?i ?p ?o }", &options).unwrap().write(Format::Turtle, &mut turtle).unwrap();
    assert_eq!(dataset(&String::from_utf8(turtle).unwrap()).len(), data.len());
}

#[test]
fn many_threads_give_what_one_does() {
    let data = league();
    let pairs = "?a :score ?x ; :knows ?b . ?b :knows ?c FILTER(?x < 150)";
    for query in [
        format!("SELECT DISTINCT ?a ?c {{ {pairs} }}"),
        format!(
            "SELECT ?a ?c (COUNT(*) AS ?n) (MAX(?b) AS ?m) (COUNT(DISTINCT ?x) AS ?d) {{ {pairs} }} GROUP BY ?a ?c"
        ),
        format!(
            "SELECT ?a ?c (GROUP_CONCAT(STR(?b)) AS ?all) {{ {{ SELECT * {{ {pairs} }} ORDER BY ?b }} }} GROUP BY ?a ?c"
        ) + " ORDER BY ?a ?c",
        format!("SELECT ?a ?b ?c {{ {pairs} }} ORDER BY DESC(?c) STR(?b) ?a"),
        format!("SELECT ?c ?t {{ {pairs} OPTIONAL {{ ?c :team ?t FILTER(?t = :t1) }} }} ORDER BY ?t OFFSET 1000"),
        format!("SELECT ?a ?b ?c {{ {pairs} }} LIMIT 200000 OFFSET 3"),
        format!("SELECT * {{ ?a :knows ?c {{ SELECT ?a ?c {{ {pairs} }} LIMIT 1000000 }} }}"),
        format!(
            "SELECT (COUNT(*) AS ?n) {{ ?d :score ?y FILTER(?y < 50) {{ SELECT * {{ {pairs} }} LIMIT 1000000 }} FILTER(?x + 48 < ?y) }}"
        ),
    ] {
        let [one, many] = [1, 8].map(|threads| lines_on(threads, &data, &query, Format::Tsv));
        assert!(one.len() > 1 && one == many, "{query}: {} and {} lines", one.len(), many.len());
    }
}
