//! A prepared query runs many times, and its rows can be pulled.

use std::time::Duration;

use gsmat::{Dataset, ErrorKind, Planner, PreparedQuery, Query, QueryOptions, Rows, Term};

use super::{NAMESPACE, PEOPLE, dataset, league, on_cpu, on_gpu};

/// It has five billion rows.
const ENDLESS: &str = "SELECT * { ?a :knows ?b . ?b :knows ?c . ?c :knows ?d . ?d :knows ?e }";

fn prepared(text: &str) -> PreparedQuery {
    PreparedQuery::new(text, &on_cpu(Planner::Cost)).unwrap()
}

fn values(query: &PreparedQuery, data: &Dataset, options: &QueryOptions) -> Vec<String> {
    let cell = |row: Vec<Option<Term>>| row[0].as_ref().unwrap().value().replace(NAMESPACE, ":");
    let mut collected: Vec<_> = query.on(data, options).unwrap().collect().unwrap().rows().map(cell).collect();
    let mut pulled: Vec<_> =
        query.on(data, options).and_then(Query::into_rows).unwrap().map(|row| cell(row.unwrap())).collect();
    collected.sort_unstable();
    pulled.sort_unstable();
    assert_eq!(collected, pulled);
    collected
}

#[test]
fn it_can_be_kept_and_shared() {
    fn shareable<T: Send + Sync + 'static>() {}
    fn sendable<T: Send + 'static>() {}
    shareable::<PreparedQuery>();
    sendable::<Rows>();
    // The steps of this plan remember the rows that they have seen, and its masks are its own.
    let (data, query) =
        (league(), prepared("SELECT DISTINCT ?d { :p1 :knows/:knows ?c . ?c :knows ?d . ?d :knows/:knows :p900 }"));
    let expected = values(&query, &data, &on_cpu(Planner::Cost));
    assert!(expected.len() > 100);
    for options in [Some(on_cpu(Planner::Cost)), on_gpu(Planner::Cost)].into_iter().flatten() {
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| (0..3).for_each(|_| assert_eq!(values(&query, &data, &options), expected)));
            }
        });
    }
}

#[test]
fn each_run_has_its_own_profile() {
    let (data, options, query) = (league(), on_cpu(Planner::Cost), prepared("SELECT * { ?a :team ?t }"));
    for _ in 0..3 {
        let run = query.on(&data, &options).unwrap();
        assert_eq!(run.profile().intermediate_rows(), 0);
        assert_eq!((run.count().unwrap(), run.profile().intermediate_rows()), (PEOPLE as u64, PEOPLE as u64));
    }
}

#[test]
fn it_sees_new_parameters_and_new_data() {
    let query = prepared("SELECT ?b { { $a :p ?b } UNION { BIND('own' AS ?b) } }");
    // These options declare no prefix: those of the preparation hold.
    let (mut data, mut options) = (dataset(":a :p :b . :b :p :c ."), QueryOptions::default());
    assert_eq!(values(&query, &data, &options), [":b", ":c", "own"]);
    for (name, expected) in [("a", &[":b", "own"][..]), ("b", &[":c", "own"]), ("new", &["own"])] {
        options.parameters.insert("a".into(), format!("<{NAMESPACE}{name}>").parse().unwrap());
        assert_eq!(values(&query, &data, &options), expected);
    }
    let before = data.clone();
    data.update("INSERT DATA { :new :p :d }", &on_cpu(Planner::Cost)).unwrap();
    assert_eq!(values(&query, &data, &options), [":d", "own"]);
    assert_eq!(values(&query, &before, &options), ["own"]);
    assert_eq!(values(&query, &Dataset::new(), &options), ["own"]);
    let named = dataset(":g { :new :p :e }");
    assert_eq!(values(&query, &named, &options), ["own"]);
    options.union_graph = true;
    assert_eq!(values(&query, &named, &options), [":e", "own"]);
}

#[test]
fn a_kept_plan_calls_its_functions_anew() {
    let (query, data, options) = (prepared("SELECT (STRUUID() AS ?name) {}"), Dataset::new(), QueryOptions::default());
    let name = || query.on(&data, &options).unwrap().collect().unwrap().get(0, 0);
    assert_ne!(name(), name());
}

#[test]
fn a_fault_is_found_when_it_is_prepared() {
    let error = PreparedQuery::new("SELECT * { ?a ex:p ?b }", &QueryOptions::default()).unwrap_err();
    assert_eq!((error.kind(), error.place().column), (ErrorKind::Syntax, Some(15)));
}

#[test]
fn rows_come_in_order_and_from_the_data_as_it_was() {
    let (mut data, options) = (league(), on_cpu(Planner::Cost));
    let rows = prepared("SELECT ?x ?none { ?a :score ?x ; :knows ?b } ORDER BY DESC(?x)")
        .on(&data, &options)
        .and_then(Query::into_rows)
        .unwrap();
    data.update("CLEAR ALL", &options).unwrap();
    assert_eq!(rows.variables(), ["x", "none"]);
    let expected = (0..PEOPLE as i64).rev().flat_map(|score| vec![vec![Some(Term::from(score)), None]; 40]);
    assert!(rows.map(Result::unwrap).eq(expected));
}

#[test]
fn rows_can_be_dropped_early_and_other_queries_run_meanwhile() {
    let (data, options) = (league(), on_cpu(Planner::Cost));
    let mut rows = prepared(ENDLESS).on(&data, &options).and_then(Query::into_rows).unwrap();
    assert_eq!(rows.by_ref().take(10_000).map(Result::unwrap).count(), 10_000);
    let pairs = prepared("SELECT * { ?a :knows ?b . ?b :knows ?c }");
    assert_eq!(pairs.on(&data, &options).unwrap().count().unwrap(), 1600 * PEOPLE as u64);
    drop(rows);
    assert!(!options.interrupt.is_raised());
}

#[test]
fn an_error_is_the_last_row() {
    let (data, mut options) = (league(), on_cpu(Planner::Cost));
    let fails_with = |rows: &mut Rows| (rows.find_map(Result::err).map(|error| error.kind()), rows.next().is_none());
    let mut rows = prepared(ENDLESS).on(&data, &options).and_then(Query::into_rows).unwrap();
    options.interrupt.raise();
    assert_eq!(fails_with(&mut rows), (Some(ErrorKind::Interrupted), true));
    options.interrupt.reset();
    options.timeout = Some(Duration::from_millis(500));
    let outcome =
        prepared(ENDLESS).on(&data, &options).and_then(Query::into_rows).map(|mut rows| fails_with(&mut rows));
    assert_eq!(outcome.unwrap_or_else(|error| (Some(error.kind()), true)), (Some(ErrorKind::Timeout), true));
}

#[test]
fn a_query_of_spargebra_runs() {
    let text = format!("SELECT ((?x + 1) * 2 AS ?y) {{ ?a <{NAMESPACE}p> ?x }}");
    let query = PreparedQuery::try_from(&gsmat::spargebra::SparqlParser::new().parse_query(&text).unwrap()).unwrap();
    assert_eq!(values(&query, &dataset(":a :p 1, 2 ."), &QueryOptions::default()), ["4", "6"]);
}
