//! The operators that keep rows, on so many that the threads share them, against the same on one thread.

use gsmat::{Format, Planner};

use super::{league, on_cpu};

#[test]
fn many_threads_give_what_one_does() {
    let (data, options) = (league(), on_cpu(Planner::Cost));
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
        let [one, many] = [1, 8].map(|threads| {
            let (pool, mut out) = (rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap(), Vec::new());
            pool.install(|| data.prepare(&query, &options)?.write(Format::Tsv, &mut out)).unwrap();
            let mut lines: Vec<_> = String::from_utf8(out).unwrap().lines().map(str::to_owned).collect();
            if !query.contains("ORDER BY") && !query.contains("OFFSET") {
                lines.sort_unstable();
            }
            lines
        });
        assert!(one.len() > 1 && one == many, "{query}: {} and {} lines", one.len(), many.len());
    }
}
