//! What is said when rows or values vanish, and that nothing is said of a sound query.

use gsmat::{Dataset, PreparedQuery, QueryOptions};

use super::{dataset, options};

const SHIPS: &str = ":tern a :Ship ; :name 'Tern'@en-GB ; :tons 950 ; :crew 12 ; :built '2020'^^xsd:gYear ; :size 5 .
    :skua a :Ship ; :name 'Skua' ; :tons '1200' ; :crew 0 ; :seen '2021-03-04T10:00:00Z'^^xsd:dateTime ; :size 7 .
    :auk a :Ship ; :name 'Auk' ; :tons 80 ; :due '04/03/2021'^^xsd:date ; :near :tern .
    :quay a :Place ; :size 'large' ; :code '2-10' . :log { :auk :left :quay }";

/// They must be the same with every optimisation off.
fn warnings(data: &Dataset, text: &str) -> Vec<String> {
    let mut plain = options();
    plain.optimizer = plain.optimizer.with_all(false);
    let [found, expected] = [options(), plain].map(|options| warnings_under(data, text, &options));
    assert_eq!(found, expected, "{text}");
    found
}

fn warnings_under(data: &Dataset, text: &str, options: &QueryOptions) -> Vec<String> {
    let query = data.prepare(text, options).unwrap_or_else(|error| panic!("{text}: {error}"));
    query.count().unwrap();
    query.warnings()
}

/// Each line has a query, and after `=>` its warnings, with a `|` between them.
fn check(table: &str) {
    let (data, mut faults) = (dataset(SHIPS), Vec::new());
    for line in table.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let (text, expected) = line.split_once(" => ").unwrap_or((line, ""));
        let found = warnings(&data, text).join(" | ");
        faults.extend((found != expected).then(|| format!("{text} => {found}")));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn an_expression_that_fails_is_named_with_its_rows_a_value_and_a_cure() {
    check(
        r#"
        SELECT * { ?s :tons ?t FILTER(?t > 100) } => ?t > 100 failed on 1 row: ?t is a string, such as "1200"; cast it, as in xsd:decimal(?t)
        SELECT (COUNT(*) AS ?n) { ?s :crew ?c FILTER(?c > '5') } => ?c > "5" failed on 2 rows: ?c is a number, such as 0; compare it with a number
        SELECT * { ?s :seen ?d FILTER(?d > '2020-01-01'^^xsd:date) } => ?d > "2020-01-01"^^xsd:date failed on 1 row: ?d is an xsd:dateTime, such as "2021-03-04T10:00:00Z"^^xsd:dateTime; compare it with an xsd:dateTime
        SELECT * { ?s :seen ?d FILTER(?d > '2021-03-04T09:00:00'^^xsd:dateTime) } => ?d > "2021-03-04T09:00:00"^^xsd:dateTime failed on 1 row: ?d is an xsd:dateTime, such as "2021-03-04T10:00:00Z"^^xsd:dateTime; give both sides a time zone, or neither
        ASK { ?s :due ?d FILTER(?d = '2021-03-04'^^xsd:date) } => ?d = "2021-03-04"^^xsd:date failed on 1 row: ?d is an xsd:date that is not valid, such as "04/03/2021"^^xsd:date; correct the data, or work on its text with STR
        SELECT (YEAR(?d) AS ?y) { ?s :due ?d } => YEAR(?d) failed on 1 row: ?d is an xsd:date that is not valid, such as "04/03/2021"^^xsd:date; correct the data, or work on its text with STR
        SELECT * { ?s a :Ship FILTER(?s != :auk && CONTAINS(LCASE(?s), 'e')) } => CONTAINS(LCASE(?s), "e") failed on 2 rows: ?s is an IRI, such as :skua; write STR(?s)
        SELECT * { ?s :size ?z ; :crew ?c BIND(?z / ?c AS ?each) } => ?z / ?c failed on 1 row: ?c is a number, such as 0; nothing can be divided by zero, so test ?c != 0 first
        SELECT * { ?s :crew ?c . ?o :tons ?t FILTER(?c < ?t) } => ?c < ?t failed on 2 rows: ?c is a number, such as 0, and ?t is a string, such as "1200"; compare it with a number
        SELECT * { ?s :tons ?t } ORDER BY (-?t) => -?t failed on 1 row: ?t is a string, such as "1200"; cast it, as in xsd:decimal(?t)
        SELECT * { ?s :near ?o FILTER(?o) } => ?o failed on 1 row: ?o is an IRI, such as :tern; it is neither true nor false, so compare it with something, or use BOUND
        SELECT * { GRAPH ?g { ?s :left ?o FILTER(STRLEN(?o) > 1) } } => STRLEN(?o) > 1 failed on 1 row: ?o is an IRI, such as :quay; write STR(?o)
        ASK { FILTER NOT EXISTS { ?s :tons ?t FILTER(?t > 1000) } } => ?t > 1000 failed on 1 row: ?t is a string, such as "1200"; cast it, as in xsd:decimal(?t)
        SELECT * { ?s :tons ?t OPTIONAL { ?s :near ?o } FILTER(?o = :tern || ?t > 100) } => ?o = :tern || ?t > 100 failed on 1 row: ?t is a string, such as "1200"; cast it, as in xsd:decimal(?t)
        SELECT ?s { ?s :crew ?c } GROUP BY ?s HAVING(MAX(?c) > '5') => MAX(?c) > "5" failed on 2 rows: MAX(?c) is a number, such as 0; compare it with a number
        "#,
    );
}

#[test]
fn a_value_that_empties_an_aggregate_is_named() {
    check(
        r#"
        SELECT (SUM(?c) AS ?n) { ?s a :Ship OPTIONAL { ?s :crew ?c } } => SUM(?c) failed on 1 row: ?c is unbound, which leaves the whole group without a value; write COALESCE(?c, 0)
        SELECT (MIN(?c) AS ?n) { ?s a ?k OPTIONAL { ?s :crew ?c } } GROUP BY ?k => MIN(?c) failed on 2 rows: ?c is unbound, which leaves the whole group without a value; leave those rows out with FILTER(BOUND(?c))
        SELECT (AVG(DISTINCT ?t) AS ?n) { ?s :tons ?t } => AVG(DISTINCT ?t) failed on 1 row: ?t is a string, such as "1200"; cast it, as in xsd:decimal(?t)
        "#,
    );
}

#[test]
fn a_slip_in_a_name_is_named() {
    check(
        r#"
        SELECT ?name { ?s :name ?name FILTER(?nmae = 'Auk') } => nothing binds ?nmae; did you mean ?name?
        SELECT (COUNT(*) AS ?n) { ?s :name ?name } GROUP BY ?nmae => nothing binds ?nmae; did you mean ?name?
        CONSTRUCT { ?s :label ?nmae } { ?s :name ?name } => nothing binds ?nmae; did you mean ?name?
        SELECT * { { SELECT ?nmae { ?s :name ?name } } } => nothing binds ?nmae; did you mean ?name?
        SELECT * { BIND(?c + 1 AS ?d) ?s :crew ?c } => nothing binds ?c where it is read: a FILTER sees only its own group, a BIND only what stands before it there, and nothing sees into EXISTS or MINUS
        SELECT * { ?s :name ?n FILTER(LANG(?n) IN ('de', 'en-GB')) } => LANG gives tags in lower case, so none matches "en-GB"; write "en-gb", or use LANGMATCHES
        SELECT (COUNT(*) AS ?n) { ?s a :Shpi } => The data has no :Shpi. The nearest that it has is :Ship.
        SELECT * { ?s a :Ship OPTIONAL { ?s :naer+ ?o } } => The data has no :naer. The nearest that it has is :near.
        SELECT * { VALUES ?s { :auk :tren } ?s :tons ?t } => The data has no :tren. The nearest that it has is :tern.
        ASK { ?s a :Ship FILTER(?s = :tren) } => The data has no :tren. The nearest that it has is :tern.
        SELECT * { GRAPH :lgo { ?s ?p ?o } } => The data has no :lgo. The nearest that it has is :log.
        SELECT * { ?s :Ship ?o } => The data has :Ship, but not as a predicate.
        SELECT * { ?s :built 2020 } => The data has no 2020. The nearest that it has is "2020"^^xsd:gYear.
        SELECT * { ?s :tons 950.0 } => The data has no 950.0. The nearest that it has is 950.
        SELECT * { ?s :tons 2010 } => The data has no 2010.
        "#,
    );
}

#[test]
fn a_sound_query_and_an_idiom_give_no_warning() {
    check(
        "
        SELECT * { ?s a :Ship ; :size ?z FILTER(?z + 1 > 6) }
        SELECT * { ?s :size ?z FILTER(?z > 6) ?s a :Ship }
        SELECT * { ?s :size ?z BIND(?z * 2 AS ?d) ?s a :Ship }
        SELECT * { ?s :size ?z BIND(?z * 2 AS ?d) FILTER(isNumeric(?z)) }
        SELECT * { ?s :size ?z FILTER(?z > 6 && isNumeric(?z)) }
        SELECT * { ?s :size ?z FILTER(?z > 6 || ?z = 'large') }
        SELECT * { ?s :size ?z FILTER(?z > 100) FILTER NOT EXISTS { ?s a :Place } }
        SELECT * { ?s :size ?z ; a ?k FILTER(?z > 6 && ?k = :Ship || ?k = :Place) }
        SELECT * { ?s ?p ?o FILTER(DATATYPE(?o) = xsd:integer && ?o > 6) }
        SELECT * { ?s ?p ?o FILTER(LANG(?o) = 'en-gb') }
        SELECT * { ?s :name ?n FILTER(LANGMATCHES(LANG(?n), 'EN')) }
        SELECT * { ?s :size ?z FILTER(COALESCE(?z > 6, false)) }
        SELECT (COALESCE(?z + 1, 0) AS ?n) { ?s :size ?z }
        SELECT * { ?s :size ?z BIND(xsd:integer(?z) AS ?n) FILTER(BOUND(?n)) }
        SELECT * { ?s :crew ?c BIND(IF(?c > 0, ?c, ?none) AS ?a) BIND(IF(?c > 0, ?c, 1/0) AS ?b) }
        SELECT * { ?s a :Ship OPTIONAL { ?s :crew ?c } FILTER(?c > 1) }
        SELECT * { ?s a :Ship OPTIONAL { ?s :crew ?c } FILTER(?c > 1 || ?s = :skua) BIND(?c + 1 AS ?d) }
        SELECT * { ?s a :Ship OPTIONAL { ?s :tons ?t FILTER(?t > 100) } }
        SELECT (COUNT(?c) AS ?n) (MAX(?c) AS ?m) (COALESCE(SUM(?c), 0) AS ?all) { ?s a :Ship OPTIONAL { ?s :crew ?c } }
        SELECT (MIN(?c) AS ?n) { ?s a :Place ; :crew ?c }
        SELECT * { ?s :crew ?c FILTER EXISTS { ?s :size ?z FILTER(?z > ?c) } }
        SELECT * { VALUES (?s ?new) { (:auk :other) } ?s :name ?n FILTER(?s != :gone) BIND(:fresh AS ?f) }
        CONSTRUCT { ?s :label 'new' } { ?s a :Ship }
        ",
    );
}

#[test]
fn every_failing_row_is_counted_though_a_range_of_ids_skips_them() {
    let ship = |n: usize| if n.is_multiple_of(3) { format!(":s{n} :tons '7' .") } else { format!(":s{n} :tons {n} .") };
    let data = dataset(&String::from_iter((0..3612).map(ship)));
    let [warning] = &warnings(&data, "SELECT ?s { ?s :tons ?t FILTER(?t > 3600) }")[..] else { panic!() };
    assert!(warning.starts_with("?t > 3600 failed on 1,204 rows"), "{warning}");
}

#[test]
fn prepared_queries_iterators_and_updates_warn_alike() {
    let (mut data, pattern) = (dataset(SHIPS), "{ ?s :tons ?t FILTER(?t > 100) }");
    let (text, options) = (format!("SELECT * {pattern}"), options());
    let (expected, prepared) = (warnings(&data, &text), PreparedQuery::new(&text, &options).unwrap());
    assert_eq!(expected.len(), 1);
    for options in [&options, &QueryOptions::default()] {
        let mut rows = prepared.on(&data, options).unwrap().into_rows().unwrap();
        assert_eq!(rows.by_ref().count(), 1);
        assert_eq!(rows.warnings(), expected);
    }
    assert_eq!(data.update(&format!("INSERT {{ ?s a :Big }} WHERE {pattern}"), &options).unwrap().warnings, expected);
    let slip = data.update("INSERT { ?s :label ?nmae } WHERE { ?s :name ?name }", &options).unwrap();
    assert_eq!(slip.warnings, ["nothing binds ?nmae; did you mean ?name?"]);
}
