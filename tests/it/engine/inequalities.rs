//! Range joins, text joins and widening semi-joins, against the same queries compared pair by pair.

use gsmat::{Dataset, Planner, Profile};

use super::{PEOPLE, dataset, has_operator, league, most_rows, on_cpu, run, run_warned, without_rewrites};

const XSD: &str = "PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>";

/// Every family of values, with the corners in which rounding, time zones or range make the order odd.
const VALUES: &str = "-3, 0, 1, 2, 3, 5, 16777216, 16777217, 9007199254740993, 9007199254740992, -2.5, 1.0, 2.5, 0.1, \
    16777217.0, 0.1e0, -0e0, 2e0, 4.5e0, 9007199254740992e0, 1e300, 'INF'^^xsd:double, '-INF'^^xsd:double, \
    'NaN'^^xsd:double, '0.1'^^xsd:float, '2'^^xsd:float, '16777216'^^xsd:float, '3e38'^^xsd:float, '-3e38'^^xsd:float, \
    'NaN'^^xsd:float, '02'^^xsd:byte, '300'^^xsd:byte, 'x'^^xsd:integer, 170141183460469231731687303715884105727, \
    1000000000000000000000000000000000000000000, -1000000000000000000000000000000000000000000, true, false, \
    '1'^^xsd:boolean, '', 'a', 'ab', 'é', 'a'@en, 'b'@en, 'a'@de, 'a'^^:type, :iri, [], \
    '2020-01-01T00:00:00'^^xsd:dateTime, '2020-01-01T05:00:00'^^xsd:dateTime, '2020-01-03T00:00:00'^^xsd:dateTime, \
    '2020-01-01T00:00:00Z'^^xsd:dateTime, '2020-01-01T02:00:00+02:00'^^xsd:dateTime, \
    '2020-01-01T20:00:00Z'^^xsd:dateTime, '2020-01-01'^^xsd:date, '2020-01-02Z'^^xsd:date, '2020-01-05'^^xsd:date, \
    '10:00:00'^^xsd:time, '09:00:00-05:00'^^xsd:time, '11:00:00Z'^^xsd:time, '999'^^xsd:gYear, '0999'^^xsd:gYear, \
    '2020'^^xsd:gYear, '2020-02'^^xsd:gYearMonth, '2020-11'^^xsd:gYearMonth, 'P1M'^^xsd:duration, \
    'P30D'^^xsd:duration, 'PT2H'^^xsd:dayTimeDuration";

/// Runs a query whose filter meets terms of the wrong types, with and without the rewrites. They must agree in the answer,
/// and warn only of that filter, which under OPTIONAL they must not.
fn check_mixed(data: &Dataset, query: &str) -> Profile {
    let (lines, profile, warnings) = run_warned(data, query, &on_cpu(Planner::Cost));
    let (expected, _, expected_warnings) = run_warned(data, query, &without_rewrites(on_cpu(Planner::Cost)));
    assert_eq!(lines, expected, "{query}");
    assert!(warnings.iter().all(|warning| expected_warnings.contains(warning)), "{query}: {warnings:?}");
    let is_right = |warning: &String| warning.contains(" failed on ") && !query.contains("OPTIONAL");
    assert!(expected_warnings.iter().all(is_right), "{query}: {expected_warnings:?}");
    profile
}

#[test]
fn a_range_join_loses_no_pair_of_any_two_types() {
    let data = dataset(&format!("{XSD} :a :left {VALUES} . :b :right {VALUES} ."));
    let sides = [
        "?y # ?x",
        "?x # ?y",
        "?y # ?x + 1",
        "?y + 1 # ?x",
        "1 - ?y # ?x",
        "?y - ?x # 1",
        "?x - ?y # 0",
        "?x + ?y # 4e38",
        "?x + ?y - 0.1 # '2'^^xsd:float",
        "?y - ?x # 'PT6H'^^xsd:dayTimeDuration",
        "?y + 'P1D'^^xsd:duration # ?x",
        "STR(?y) # STR(?x)",
        "ABS(?y) # ?x",
        "COALESCE(?y) # ?x",
        "sameTerm(COALESCE(?y), ?x) && ?y # ?x",
        "?y # ?x && ?y - 2 < ?x",
        "?y # ?x && ABS(?x - ?y) <= 1.5",
    ];
    for condition in sides.iter().flat_map(|sides| ["<", "<=", ">", ">=", "="].map(|sign| sides.replace('#', sign))) {
        let right = format!("?b :right ?y FILTER({condition})");
        for right in [format!("OPTIONAL {{ {right} }}"), format!("FILTER NOT EXISTS {{ {right} }}"), right] {
            let query = format!("{XSD} SELECT * {{ ?a :left ?x . {right} }}");
            let profile = check_mixed(&data, &query);
            // An equality of plain variables or of strings has a faster way.
            let is_equality = condition.contains(" = ") || condition.contains("sameTerm");
            assert!(has_operator(&profile.nodes, "range join") || is_equality, "{right}");
        }
    }
}

#[test]
fn a_text_join_loses_no_pair() {
    let texts = "'', 'a', 'aa', 'ab', 'ba', 'abab', 'é', 'aé', 'éa', 'a'@en, 'ab'@en, 'ab'@de, 'a'^^:type, 1, 11, :a, [], \
                 'abcdefg', 'abcdefgh', 'abcdefghi', 'abcdefghj', 'bcdefghi', 'xabcdefghix', 'abcdefghabcdefgh'";
    let data = dataset(&format!(":a :left {texts} . :b :right {texts} ."));
    for function in ["STRSTARTS", "STRENDS", "CONTAINS"] {
        for arguments in ["?x, ?y", "?y, ?x", "STR(?x), STR(?y)", "LCASE(?y), SUBSTR(?x, 2)"] {
            let right = format!("?b :right ?y FILTER({function}({arguments}) && !sameTerm(?x, ?y))");
            for right in [format!("OPTIONAL {{ {right} }}"), format!("FILTER NOT EXISTS {{ {right} }}"), right] {
                let query = format!("SELECT * {{ ?a :left ?x . {right} }}");
                assert!(has_operator(&check_mixed(&data, &query).nodes, "text join"), "{right}");
            }
        }
    }
}

#[test]
fn a_text_join_of_many_terms_finds_each_partner() {
    const TERMS: usize = 12_000;
    let data =
        dataset(&(0..TERMS).map(|n| format!(":a :part '<{n}>' ; :whole '<{n}> and <{n}>' .\n")).collect::<String>());
    let mut expected: Vec<_> = (0..TERMS).map(|n| format!("\"<{n}>\"\t\"<{n}> and <{n}>\"")).collect();
    expected.sort_unstable();
    for function in ["STRSTARTS", "STRENDS", "CONTAINS"] {
        let query = format!("SELECT ?x ?y {{ :a :part ?x . :a :whole ?y FILTER({function}(?y, ?x)) }}");
        let (lines, profile) = run(&data, &query, &on_cpu(Planner::Cost));
        assert!(has_operator(&profile.nodes, "text join") && lines == expected, "{function}");
    }
}

#[test]
fn one_predicate_shows_that_a_term_has_some() {
    let (data, options) = (league(), on_cpu(Planner::Cost));
    for (test, rows) in
        [("EXISTS { ?a ?p ?o }", PEOPLE), ("NOT EXISTS { ?x ?p ?o }", PEOPLE), ("EXISTS { ?s ?a ?o }", 0)]
    {
        let (lines, profile) = run(&data, &format!("SELECT * {{ ?a :score ?x FILTER {test} }}"), &options);
        assert_eq!(lines.len(), rows, "{test}");
        assert!(most_rows(&profile.nodes) <= PEOPLE as u64, "{test}: {profile:#?}");
    }
}

#[test]
fn an_inequality_or_an_exists_does_not_make_every_pair() {
    let (data, options) = (league(), on_cpu(Planner::Cost));
    for (pattern, rows) in [
        ("FILTER NOT EXISTS { ?b :score ?y FILTER(?y > ?x) }", 1),
        ("FILTER NOT EXISTS { ?b :score ?y FILTER(?y > ?x + 5000) }", PEOPLE),
        ("FILTER NOT EXISTS { ?b :score ?y FILTER(?y != ?x) }", 0),
        ("FILTER NOT EXISTS { ?b ?p ?y FILTER(?b != ?a && ?y != ?x) }", 0),
        ("?a :team ?t FILTER NOT EXISTS { ?b :team ?t ; :score ?y FILTER(?y > ?x) }", 4),
        ("FILTER EXISTS { ?a :knows ?b . ?b :knows ?c . ?c :knows ?d FILTER(?d != ?a) }", PEOPLE),
        ("FILTER EXISTS { ?a :knows+ ?b }", PEOPLE),
        ("?b :score ?y FILTER(?y > ?x && ?y <= ?x + 2)", 2 * PEOPLE - 3),
        ("?b :score ?y FILTER(ABS(?x - ?y) < 2)", 3 * PEOPLE - 2),
        ("?b :score ?y FILTER(?y - ?x = 1)", PEOPLE - 1),
        ("?b :score ?y FILTER(?y = ?x + 1 || ?a = ?b || ?x = ?y)", 2 * PEOPLE - 1),
        ("?b :score ?y FILTER(?y IN (?x, ?x + 1))", 2 * PEOPLE - 1),
        ("?b :score ?y FILTER(!(?y != ?x || ?x < 10))", PEOPLE - 10),
        ("BIND(?x * 2 AS ?u) ?b :score ?y BIND(?y * 3 AS ?v) FILTER(?u = ?v)", 667),
        ("{ SELECT ?b (SUM(?y) AS ?sum) { ?b :score ?y } GROUP BY ?b } FILTER(?sum = ?x + 1990)", 10),
        ("FILTER EXISTS { ?a :knows+ ?b . ?b :score ?y FILTER(?y != ?x) }", PEOPLE),
        ("OPTIONAL { ?b :score ?y FILTER(?y - ?x > 1997) }", PEOPLE + 1),
    ] {
        let (lines, profile) = run(&data, &format!("SELECT * {{ ?a :score ?x . {pattern} }}"), &options);
        assert_eq!(lines.len(), rows, "{pattern}");
        assert!(most_rows(&profile.nodes) <= 50 * PEOPLE as u64, "{pattern}: {profile:#?}");
    }
}

#[test]
fn what_is_only_counted_or_only_shown_to_exist_is_not_listed() {
    let (data, options) = (league(), on_cpu(Planner::Cost));
    let chain = "?a :knows ?b . ?b :knows ?c . ?c :knows ?d";
    let each = |line: &str| vec![line.to_owned(); PEOPLE];
    let count = |inner: &str| format!("SELECT (COUNT(DISTINCT ?a) AS ?n) {{ {inner} }}");
    for (query, expected) in [
        (format!("SELECT (COUNT(?d) AS ?n) {{ ?a :score ?x OPTIONAL {{ {chain} }} }} GROUP BY ?a"), each("64000")),
        ("SELECT (COUNT(?d) AS ?n) { ?a :score ?x OPTIONAL { ?d :team ?a } } GROUP BY ?a".into(), each("0")),
        (count(&format!("{chain} FILTER(?a != ?d)")), vec!["2000".into()]),
        (count(&format!("{chain} BIND(CONCAT(STR(?b), STR(?d)) AS ?unread)")), vec!["2000".into()]),
        (count("?a :score ?x . ?b :score ?y FILTER(?y > ?x)"), vec!["1999".into()]),
        (count("?b :team :t1 . ?b :knows+ ?a"), vec!["2000".into()]),
        (count("?b :score ?x . ?a (:team|^:team)* ?b"), vec!["2004".into()]),
    ] {
        let (lines, profile) = run(&data, &query, &options);
        assert!(lines == expected, "{query}: {:?}", lines.first());
        assert!(most_rows(&profile.nodes) <= 200 * PEOPLE as u64, "{query}: {profile:#?}");
    }
}

#[test]
fn a_filter_keeps_its_place_after_the_pattern_that_it_runs_with() {
    let query = "SELECT * { VALUES ?v { 1 2 } { { ?a :knows ?b } UNION { ?b :knows ?a } FILTER(STR(?a) != '') } \
                 ?a :score ?x ; :team :t0 }";
    assert_eq!(run(&league(), query, &on_cpu(Planner::Cost)).0.len(), 2 * 80 * PEOPLE / 4);
}

#[test]
fn a_skim_leaves_what_must_see_every_row_whole() {
    let (data, options) = (league(), on_cpu(Planner::Cost));
    for inner in [
        "?b :knows ?c . ?c :score ?y FILTER(?y + ?x = 100 || ?y * ?x = 77)",
        "?b :knows ?c FILTER NOT EXISTS { ?c :knows ?d . ?d :score ?y FILTER(?y - ?x * 2 > 1900) }",
        "OPTIONAL { ?b :knows ?c . ?c :score ?y FILTER(?y * 1 < ?x) } FILTER(!BOUND(?c))",
        "MINUS { ?b :knows/:score ?y FILTER(?y < 300) }",
        "{ SELECT ?b (COUNT(DISTINCT ?c) AS ?n) { ?b :knows ?c FILTER(?c != ?a) } GROUP BY ?b } FILTER(?n < 40)",
    ] {
        let query = format!("SELECT * {{ ?a :score ?x FILTER(?x < 30) FILTER EXISTS {{ ?a :knows ?b . {inner} }} }}");
        let hidden = inner.contains("SELECT").then_some("?a is bound only on the other side of a subquery's SELECT");
        let [plain, rewritten] = [without_rewrites(options.clone()), options.clone()].map(|options| {
            let (lines, _, warnings) = run_warned(&data, &query, &options);
            assert_eq!(warnings, hidden.as_slice(), "{inner}");
            lines
        });
        assert_eq!(rewritten, plain, "{inner}");
    }
}
