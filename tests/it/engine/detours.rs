//! Queries that would list millions of rows if they ran as written. Each must give what a direct one gives with the
//! rewrites off, and list few.

use std::collections::HashMap;

use gsmat::Planner;

use super::{PEOPLE, dataset, has_operator, league, most_rows, on_cpu, run, run_lacking, without_rewrites};

/// `TWO` has 3 million solutions and `THREE` 128 million.
fn spelt_out(query: &str) -> String {
    (query.replace("THREE", "TWO ?c :knows ?d .")).replace("TWO", "?a :knows ?b . ?b :knows ?c .")
}

fn check(cases: &[(&str, &str)]) {
    let (data, options) = (league(), on_cpu(Planner::Cost));
    for (detour, direct) in cases {
        let (lines, profile) = run_lacking(":none", &data, &spelt_out(detour), &options);
        let expected = run(&data, &spelt_out(direct), &without_rewrites(options.clone())).0;
        assert!(!lines.is_empty() && lines == expected, "{detour}: {:?}, not {:?}", lines.first(), expected.first());
        assert!(most_rows(&profile.nodes) <= 200 * PEOPLE as u64, "{detour}: {profile:#?}");
    }
}

#[test]
fn a_test_runs_before_the_rows_multiply() {
    let from_7 = "SELECT ?a ?c { :p7 :knows ?b . ?b :knows ?c VALUES ?a { :p7 } }";
    let to_7 = "SELECT ?a ?c { ?b :knows :p7 . ?a :knows ?b VALUES ?c { :p7 } }";
    let counted = "SELECT (COUNT(DISTINCT ?c) AS ?n) { :p7 :knows/:knows ?c }";
    check(&[
        ("SELECT (COUNT(DISTINCT ?c) AS ?n) { TWO } GROUP BY ?a HAVING(STRENDS(STR(?a), '/p7'))", counted),
        ("SELECT (COUNT(DISTINCT ?c) AS ?n) { TWO } GROUP BY (STR(?a) AS ?k) HAVING(STRENDS(?k, '/p7'))", counted),
        (
            "SELECT ?a ?c { { SELECT (?x AS ?a) ?c { ?x :knows/:knows ?c } ORDER BY ?c } FILTER REGEX(STR(?a), '/p7$') }",
            from_7,
        ),
        ("SELECT ?a ?c { { TWO } UNION { TWO ?c :team :none } FILTER(STRENDS(STR(?a), '/p7')) }", from_7),
        ("SELECT ?a ?c { { TWO } UNION { TWO ?c :team :none } FILTER EXISTS { ?a :score 49 } }", from_7),
        ("SELECT ?a ?c { TWO BIND(?a = :p7 AS ?is) FILTER(?is) }", from_7),
        ("SELECT ?a ?c { TWO BIND(RAND() AS ?r) FILTER(?r < 2 && ?a = :p7) }", from_7),
        ("SELECT ?a ?c { TWO BIND(STRUUID() AS ?name) ?a :score 49 }", from_7),
        ("SELECT ?a ?c { TWO BIND(STR(?c) AS ?text) FILTER(STRENDS(?text, '/p7')) }", to_7),
        ("SELECT ?a ?c { TWO OPTIONAL { ?c :score ?x FILTER(?x = 49) } FILTER(COALESCE(?x, 0) > 0) }", to_7),
        ("SELECT ?a ?c { TWO FILTER(EXISTS { ?c :score 49 } || EXISTS { ?c :team :none }) }", to_7),
        ("SELECT ?a ?c { TWO FILTER(isIRI(?a) && STRENDS(STR(?c), '/p7')) }", to_7),
        ("SELECT ?a ?c { TWO FILTER(isIRI(?c) && STRENDS(STR(?a), '/p7')) }", from_7),
        ("SELECT ?a ?c { TWO FILTER EXISTS { ?a :team ?t } FILTER EXISTS { ?c :score 49 } }", to_7),
        ("SELECT ?a ?c { TWO FILTER(STRENDS(STR(?a), 'none') || STRENDS(STR(?c), '/p7')) }", to_7),
        ("SELECT ?a ?c { TWO OPTIONAL { ?b :team ?t } FILTER(?a = :none || ?c = :p7) }", to_7),
        ("SELECT ?a ?c { TWO OPTIONAL { ?c :score ?x } BIND(COALESCE(?x, 0) AS ?y) FILTER(?y = 49) }", to_7),
        ("SELECT ?a ?c { ?a :score ?x OPTIONAL { ?a :knows ?b OPTIONAL { ?b :knows ?c } } FILTER(?c = :p7) }", to_7),
        ("SELECT ?a ?c { TWO VALUES (?a ?c) { (:none UNDEF) (UNDEF :p7) } }", to_7),
        ("SELECT ?a ?c { { ?a :team :none } UNION { ?c :score 49 } TWO }", to_7),
        ("SELECT ?b { ?a :knows+ ?b FILTER(STRENDS(STR(?a), '/p7')) }", "SELECT ?b { :p7 :knows+ ?b }"),
    ]);
}

#[test]
fn what_nothing_reads_is_not_computed() {
    let everyone = "SELECT ?a { ?a :score ?x }";
    check(&[
        ("SELECT ?a { SELECT ?a (GROUP_CONCAT(?d) AS ?all) { THREE } GROUP BY ?a }", everyone),
        ("SELECT DISTINCT ?a { ?a :score ?x OPTIONAL { THREE FILTER(?d != ?a) } }", everyone),
        ("SELECT ?a { ?a :score ?x FILTER EXISTS { SELECT DISTINCT ?a ?d { THREE } } }", everyone),
        ("SELECT (COUNT(*) AS ?n) { { SELECT * { THREE } ORDER BY ?a ?b ?c ?d LIMIT 7 } }", "SELECT (7 AS ?n) {}"),
        ("SELECT (COUNT(*) AS ?n) { SELECT DISTINCT * { THREE } }", "SELECT (128000000 AS ?n) {}"),
        ("SELECT (COUNT(DISTINCT *) AS ?n) { THREE }", "SELECT (128000000 AS ?n) {}"),
        ("SELECT (COUNT(?a) + COUNT(?d) AS ?n) { THREE }", "SELECT (256000000 AS ?n) {}"),
        ("SELECT (COUNT(?d) AS ?n) { { SELECT DISTINCT ?a ?d { THREE } } :p7 :team :none }", "SELECT (0 AS ?n) {}"),
        ("SELECT ?a { ?a :score ?x OPTIONAL { ?a :none ?b } MINUS { ?b :score ?y } }", everyone),
    ]);
}

#[test]
fn results_that_read_different_variables_do_not_need_their_combinations() {
    let both = "?a :score ?x OPTIONAL { ?a :knows ?b } OPTIONAL { ?c :knows ?a }";
    let each = |numbers: &str| format!("SELECT ?a ?n ?m {{ ?a :score ?x VALUES (?n ?m) {{ ({numbers}) }} }}");
    let counts =
        |how: &str| format!("SELECT ?a (COUNT({how} ?b) AS ?n) (COUNT({how} ?c) AS ?m) {{ {both} }} GROUP BY ?a");
    check(&[
        (&counts(""), &each("1600 1600")),
        (
            "SELECT (SUM(?y) AS ?n) { THREE ?a :team ?t . ?d :score ?y }",
            "SELECT (SUM(?x) * 64000 AS ?n) { ?a :score ?x }",
        ),
        (&counts("DISTINCT"), &each("40 40")),
        (
            "SELECT (SUM(?x) AS ?n) (MAX(?y) AS ?m) { THREE ?a :score ?x . ?d :score ?y }",
            "SELECT (SUM(?x) * 64000 AS ?n) (MAX(?x) AS ?m) { ?a :score ?x }",
        ),
    ]);
    let template = "CONSTRUCT { ?a a :First . ?d a :Last }";
    let (lines, profile) = run(&league(), &spelt_out(&format!("{template} {{ THREE }}")), &on_cpu(Planner::Cost));
    // Triples have no header to be left out.
    assert!(lines.len() + 1 == 2 * PEOPLE && most_rows(&profile.nodes) <= 200 * PEOPLE as u64, "{profile:#?}");
}

#[test]
fn a_filter_joins_what_shares_only_a_common_term() {
    let pairs = |test: &str| format!("SELECT ?a ?b {{ ?a :team ?t ; :score ?x . ?b :team ?u ; :score ?y {test} }}");
    let team = |test: &str| pairs(test).replace("?u", "?t");
    let same = "SELECT ?a (?a AS ?b) { ?a :score ?x }";
    let data = league();
    for detour in [
        team("FILTER(?x = ?y)"),
        team("FILTER(ABS(?x - ?y) < 1)"),
        team("FILTER(?x + 1 = 1 + ?y)"),
        team("FILTER(STR(?x) = STR(?y))"),
        team("FILTER(STRENDS(CONCAT('-', STR(?x)), CONCAT('-', STR(?y))))"),
        pairs("FILTER(?t = ?u && ?x * 2 = ?y * 2)"),
        pairs("BIND(?x - ?y AS ?gap) FILTER(ABS(?gap) < 1)"),
    ] {
        let (lines, profile) = run(&data, &detour, &on_cpu(Planner::Cost));
        assert!(lines == run(&data, same, &on_cpu(Planner::Cost)).0, "{detour}");
        assert!(most_rows(&profile.nodes) <= 10 * PEOPLE as u64, "{detour}: {profile:#?}");
    }
}

#[test]
fn the_top_comes_from_the_first_terms_of_its_key() {
    let first = "SELECT ?b ?c { :p0 :knows ?b . ?b :knows ?c } ORDER BY ?b ?c LIMIT 5 OFFSET 2";
    check(&[
        ("SELECT ?b ?c { TWO OPTIONAL { ?c :team ?t } } ORDER BY ?a ?b ?c LIMIT 5 OFFSET 2", first),
        ("SELECT ?b ?c { TWO FILTER(?a != ?c) } ORDER BY STR(?a) ?b ?c LIMIT 5 OFFSET 2", first),
        ("SELECT ?b ?c { TWO OPTIONAL { ?a :score ?x } } ORDER BY ?x ?b ?c LIMIT 5 OFFSET 2", first),
        (
            "SELECT ?a ?b { THREE ?a :team ?t } ORDER BY DESC(?t) ?a ?b LIMIT 1",
            "SELECT ?a ?b { ?a :team :t3 ; :knows ?b } ORDER BY ?a ?b LIMIT 1",
        ),
        ("SELECT ?t { THREE ?a :team ?t } ORDER BY ?t LIMIT 2", "SELECT ?t { ?a :team ?t } ORDER BY ?t LIMIT 2"),
        (
            "SELECT DISTINCT ?d { THREE } ORDER BY ?a ?d LIMIT 5",
            "SELECT DISTINCT ?d { :p0 :knows/:knows/:knows ?d } ORDER BY ?d LIMIT 5",
        ),
        (
            "SELECT DISTINCT (STR(?a) AS ?x) ?d { THREE } ORDER BY ?x ?d LIMIT 5",
            "SELECT DISTINCT (STR(:p0) AS ?x) ?d { :p0 :knows/:knows/:knows ?d } ORDER BY ?d LIMIT 5",
        ),
        ("SELECT ?b ?c { TWO ?a :score ?x } ORDER BY DESC(-?x) ?b ?c LIMIT 5 OFFSET 2", first),
        (
            "SELECT DISTINCT ?a ?d { THREE } ORDER BY ?a ?d LIMIT 5",
            "SELECT DISTINCT (:p0 AS ?a) ?d { :p0 :knows/:knows/:knows ?d } ORDER BY ?d LIMIT 5",
        ),
        (
            "SELECT (COUNT(DISTINCT ?d) AS ?n) { THREE } GROUP BY ?a LIMIT 1",
            "SELECT (COUNT(DISTINCT ?d) AS ?n) { :p0 :knows/:knows/:knows ?d }",
        ),
    ]);
}

#[test]
fn the_top_is_right_where_the_first_terms_tie_or_have_no_solutions() {
    let (data, options) = (league(), on_cpu(Planner::Cost));
    for (query, gives_way) in [
        ("SELECT ?b ?c { TWO ?a :score ?x } ORDER BY (IF(?x = 1, 0.0, IF(?x < 4, 0, ?x))) DESC(?b) ?c LIMIT 9", false),
        (
            "SELECT * { TWO FILTER(STRENDS(CONCAT(STR(?a), STR(?c)), 'p999http://example.org/p1001')) } ORDER BY ?a LIMIT 3",
            true,
        ),
    ] {
        let (lines, profile) = run(&data, &spelt_out(query), &options);
        assert_eq!(lines, run(&data, &spelt_out(query), &without_rewrites(options.clone())).0, "{query}");
        let parts = &profile.nodes.iter().find(|node| node.operator == "first terms").expect(query).children;
        assert!(!lines.is_empty() && (parts[2].rows > 0) == gives_way, "{query}: {profile:#?}");
    }
}

#[test]
fn a_shuffle_draws_each_solution_as_often_as_any_other() {
    const DRAWS: usize = 600;
    let (data, options) = (dataset(":a :p 1, 2, 3, 4, 5, 6, 7, 8 . :b :p 1, 2, 3, 4 ."), on_cpu(Planner::Cost));
    let mut counts = HashMap::<String, usize>::new();
    for _ in 0..DRAWS {
        let (lines, profile) = run(&data, "SELECT ?s { ?s :p ?o } ORDER BY RAND() LIMIT 2 OFFSET 1", &options);
        assert!(lines.len() == 2 && has_operator(&profile.nodes, "draw"));
        lines.into_iter().for_each(|line| *counts.entry(line).or_default() += 1);
    }
    // A third of the solutions are of :b. The margin is over seven standard deviations.
    assert!(counts["<http://example.org/b>"].abs_diff(2 * DRAWS / 3) < 115, "{counts:?}");
}
