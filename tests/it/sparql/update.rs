//! SPARQL 1.1 Update: the W3C's suites, failures, and queries after many changes.

use std::time::Duration;

use gsmat::{Dataset, ErrorKind, Format, QueryOptions};
use oxrdf::GraphName;
use spareval::{DeleteInsertQuad, QueryEvaluator};

use super::{EXAMPLE, dataset, options, rows, written};
use crate::support::generator::{Generator, seeds};
use crate::support::manifest::{Checkout, MF, Node, run_all};
use crate::support::solutions::Solutions;
use crate::support::w3c::{check_syntax, load};

const UT: &str = "http://www.w3.org/2009/sparql/tests/test-update#";
const RDFS: &str = "http://www.w3.org/2000/01/rdf-schema#";
const EVERYTHING: &str = "SELECT ?g ?s ?p ?o { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } } ORDER BY ?g ?s ?p ?o";

#[test]
fn the_w3c_suites_pass() {
    let Some(checkout) = Checkout::find() else { return };
    let described = |node: &Node| {
        let mut dataset = Dataset::new();
        node.all(UT, "data").iter().for_each(|file| load(&checkout, &mut dataset, file.value(), None));
        for graph in node.all(UT, "graphData") {
            let (file, name) = (graph.get(UT, "graph").unwrap(), graph.get(RDFS, "label").unwrap());
            load(&checkout, &mut dataset, file.value(), Some(name.value()));
        }
        dataset
    };
    let passed = run_all(&checkout.tests("sparql/sparql11/manifest-sparql11-update.ttl"), &[], |test| {
        if test.kind().contains("Syntax") {
            return check_syntax(&checkout, test);
        }
        let (action, mut options) = (test.get(MF, "action").unwrap(), QueryOptions::default());
        let (request, mut found) = (action.get(UT, "request").unwrap(), described(&action));
        options.base = Some(request.value().to_owned());
        found.update(&checkout.text(request.value()), &options).map_err(|error| error.to_string())?;
        let contents = |dataset: Dataset| Solutions::from(dataset.query(EVERYTHING).unwrap());
        contents(found).compare(&contents(described(&test.get(MF, "result").unwrap())), false)
    });
    println!("{passed} tests of updates pass");
}

/// Runs the update, and returns how many triples it inserted and deleted.
#[track_caller]
fn update(dataset: &mut Dataset, text: &str) -> (u64, u64) {
    let report = dataset.update(text, &options()).unwrap();
    (report.inserted, report.deleted)
}

#[test]
fn a_request_that_fails_changes_nothing() {
    let mut data = dataset(":a :p 1, 2, 3 . :g { :a :p 2 }");
    let before = rows(&data, EVERYTHING);
    let failures = [
        ("LOAD <file:///no/such/file.ttl>", ErrorKind::Io),
        ("LOAD <http://example.org/data.ttl>", ErrorKind::Unsupported),
        ("LOAD <file://example.org/data.ttl>", ErrorKind::Unsupported),
        ("DROP GRAPH :absent", ErrorKind::Graph),
        ("COPY :absent TO :g", ErrorKind::Graph),
        ("CREATE GRAPH :g", ErrorKind::Graph),
        ("INSERT DATA { ?s :p 1 }", ErrorKind::Syntax),
        ("INSERT DATA { 1 :p 1 }", ErrorKind::Syntax),
    ];
    for (operation, kind) in failures {
        let error = data.update(&format!("INSERT DATA {{ :new :p 1 }} ; CLEAR GRAPH :g ; {operation}"), &options());
        assert_eq!(error.unwrap_err().kind(), kind, "{operation}");
        assert_eq!(rows(&data, EVERYTHING), before, "{operation}");
    }
}

#[test]
fn the_limits_stop_an_update_and_the_data_stays() {
    let mut data = dataset(&(0..300).map(|n| format!(":s{n} :p {n} .")).collect::<String>());
    let huge = "DELETE DATA { :s0 :p 0 } ; INSERT { ?a :q ?b } WHERE { ?a :p ?x . ?b :p ?y }";
    let (mut little_memory, mut no_time) = (options(), options());
    little_memory.memory_limit =
        Some(data.catalog().footprint().iter().map(|part| part.1 as usize).sum::<usize>() + (4 << 20));
    no_time.timeout = Some(Duration::ZERO);
    assert_eq!(data.update(huge, &little_memory).unwrap_err().kind(), ErrorKind::Limit);
    assert_eq!(data.update(huge, &no_time).unwrap_err().kind(), ErrorKind::Timeout);
    assert_eq!(data.len(), 300);
}

#[test]
fn the_report_counts_what_changed_and_a_clone_keeps_the_old_data() {
    let mut data = dataset(":a :p 1, 2 .");
    let old = data.clone();
    assert_eq!(update(&mut data, "INSERT DATA { :a :p 2, 3, 3 } ; DELETE DATA { :a :p 1, 9 }"), (1, 1));
    assert_eq!(
        update(&mut data, "DELETE { ?s :p ?o } INSERT { ?s :p ?n } WHERE { ?s :p ?o BIND(?o + 1 AS ?n) }"),
        (2, 2)
    );
    assert_eq!(rows(&data, "SELECT ?o { :a :p ?o } ORDER BY ?o"), ["3", "4"]);
    assert_eq!(rows(&old, "SELECT ?o { :a :p ?o } ORDER BY ?o"), ["1", "2"]);
}

#[test]
fn with_replaces_the_default_graph_and_using_the_whole_dataset() {
    let mut data = dataset(":a :p 1 . :g { :a :p 2 } :h { :a :p 3 }");
    update(&mut data, "WITH :g INSERT { ?o :q ?x } WHERE { ?o :p 2 GRAPH :h { ?o :p ?x } }");
    update(
        &mut data,
        "WITH :g INSERT { ?o :q ?x } USING :h WHERE { { ?o :p 3 BIND(4 AS ?x) } UNION { GRAPH ?g { ?o :p ?x } } }",
    );
    update(&mut data, "WITH :new INSERT { :a :q 5 } WHERE { FILTER NOT EXISTS { ?s ?p ?o } }");
    assert_eq!(rows(&data, "SELECT ?g ?x { GRAPH ?g { :a :q ?x } } ORDER BY ?x"), [":g\t3", ":g\t4", ":new\t5"]);
}

#[test]
fn blank_nodes_are_new_each_time_unless_they_were_matched() {
    let mut data = dataset("[] :p 1 . [] :p 2 .");
    for _ in 0..2 {
        update(&mut data, "INSERT DATA { _:b0 :q _:b0 }");
        update(&mut data, "INSERT { _:x :q _:x . ?new :q ?new . ?s :q ?s } WHERE { ?s :p ?o BIND(BNODE() AS ?new) }");
    }
    assert_eq!(rows(&data, "SELECT (COUNT(*) AS ?n) { ?s :q ?s FILTER isBLANK(?s) }"), ["12"]);
    assert_eq!(rows(&data, "SELECT (COUNT(*) AS ?n) { ?s :q ?s ; :p ?o }"), ["2"]);
}

#[test]
fn an_empty_graph_exists_until_it_is_dropped() {
    let mut data = dataset(":g { :a :p 1 } :h { :a :p 1 }");
    for text in ["CREATE GRAPH :new", "DELETE WHERE { GRAPH :g { ?s ?p ?o } }", "CLEAR NAMED", "MOVE :new TO :moved"] {
        update(&mut data, text);
    }
    update(&mut data, "DROP GRAPH :g ; DROP GRAPH :h ; DROP GRAPH :moved");
    for name in [":g", ":new"] {
        assert_eq!(data.update(&format!("DROP GRAPH {name}"), &options()).unwrap_err().kind(), ErrorKind::Graph);
    }
}

#[test]
fn load_reads_a_local_file() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("two wörds.ttl"), format!("<{EXAMPLE}a> <{EXAMPLE}p> 1 .")).unwrap();
    let (mut data, mut options) = (Dataset::new(), options());
    options.base = Some(format!("file://{}/", folder.path().display()));
    let text = "LOAD <two%20w%C3%B6rds.ttl> ; LOAD SILENT <absent.ttl> ; LOAD <two%20wörds.ttl> INTO GRAPH :g";
    let report = data.update(text, &options).unwrap();
    assert_eq!((report.inserted, report.warnings.len()), (2, 1));
    assert_eq!(rows(&data, EVERYTHING), ["\t:a\t:p\t1", ":g\t:a\t:p\t1"]);
}

/// New terms take ids out of order, which nothing that relies on the order of ids may notice.
#[test]
fn queries_after_updates_equal_queries_on_a_fresh_load() {
    let by_order = [
        EVERYTHING,
        "SELECT ?o { ?s ?p ?o FILTER(?o > 0 && ?o <= 2.5) } ORDER BY DESC(?o)",
        "SELECT ?o { ?s :p ?o } ORDER BY ?o LIMIT 3",
        "SELECT ?o { ?s ?p ?o FILTER(?o >= 'm' || STRSTARTS(STR(?o), 'http://example.org/a')) } ORDER BY ?o",
        "SELECT ?o { ?s :q ?o FILTER STRSTARTS(?o, 'x') } ORDER BY ?o",
        "SELECT ?s { ?s ?p ?o FILTER(isLITERAL(?o)) FILTER(?o = 1) } ORDER BY ?s",
        "SELECT (MIN(?o) AS ?least) (MAX(?o) AS ?most) (COUNT(DISTINCT ?s) AS ?n) { ?s :p ?o }",
        "SELECT ?p (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?p ORDER BY ?p",
        "SELECT (COUNT(DISTINCT ?s) AS ?n) { ?s ?p ?o }",
        "SELECT ?g { GRAPH ?g {} } ORDER BY ?g",
    ];
    for seed in seeds(120) {
        let mut generator = Generator::new(seed);
        let (trig, queries) = (generator.data(), [generator.query(), generator.query()]);
        let parser = oxttl::TriGParser::new().with_prefix("", EXAMPLE).unwrap();
        let (mut data, mut model) = (dataset(&trig), parser.for_slice(&trig).map(Result::unwrap).collect());
        let mut history = trig;
        for _ in 0..6 {
            let text = random_update(&mut generator);
            history += &format!("\n{text}");
            update(&mut data, &text);
            apply(&mut model, &text);
            let fresh = dataset(&model.iter().map(as_trig).collect::<String>());
            assert_eq!(data.len(), fresh.len(), "{history}");
            for query in by_order {
                assert_eq!(rows(&data, query), rows(&fresh, query), "{history}\n{query}");
            }
            for query in queries.iter().filter(|query| query.len() < 200) {
                let [mut found, mut expected] = [&data, &fresh].map(|dataset| {
                    // Triples have no header, so the first line counts too.
                    Vec::from_iter(written(dataset, query, &options(), Format::Tsv).unwrap().lines().map(str::to_owned))
                });
                found.sort();
                expected.sort();
                assert_eq!(found, expected, "{history}\n{query}");
            }
        }
    }
}

fn random_update(generator: &mut Generator) -> String {
    let unseen = |generator: &mut Generator| {
        let object = generator.pick(&["-1", "1.5", "7", "'a'", "'m'", "'xa'", "'z'", ":aa", ":A", ":z"]);
        format!("{} {} {object} .", generator.pick(&[":a", ":bb", ":A"]), generator.pick(&[":p", ":q", ":new"]))
    };
    let (known, unseen) = (generator.some(1..12, " ", Generator::ground_triple), generator.some(1..4, " ", unseen));
    let (graph, predicate) = (generator.pick(&[":g", ":h", ":fresh"]), generator.pick(&[":p", ":q", "?p"]));
    let updates = [
        format!("INSERT DATA {{ {unseen} }}"),
        format!("INSERT DATA {{ {known} {unseen} GRAPH {graph} {{ {unseen} }} }}"),
        format!("DELETE DATA {{ {known} {unseen} GRAPH {graph} {{ {known} }} }}"),
        format!("DELETE WHERE {{ ?s {predicate} ?o . ?o :q ?x }}"),
        format!("DELETE WHERE {{ GRAPH ?g {{ ?s {predicate} ?o }} }}"),
        format!(
            "DELETE {{ ?s {predicate} ?o }} INSERT {{ ?o :r ?s . ?s :p ?n }} WHERE {{ ?s {predicate} ?o BIND(?o + 5 AS ?n) }}"
        ),
        format!("WITH {graph} DELETE {{ ?s ?p ?o }} INSERT {{ GRAPH ?s {{ ?s ?p ?o }} }} WHERE {{ ?s ?p ?o }}"),
    ];
    generator.pick(&updates)
}

/// Applies the update as `spareval` reads it.
fn apply(model: &mut oxrdf::Dataset, text: &str) {
    let text = text.replace("DATA {", "{") + if text.contains("DATA") { " WHERE {}" } else { "" };
    let mut request = spargebra::SparqlParser::new().with_prefix("", EXAMPLE).unwrap().parse_update(&text).unwrap();
    let spargebra::GraphUpdateOperation::DeleteInsert { delete, insert, using, pattern } = request.operations.remove(0)
    else {
        panic!("{text} has a WHERE clause");
    };
    let evaluator = QueryEvaluator::new();
    let prepared = evaluator.prepare_delete_insert(delete, insert, None, using, &pattern);
    let mut changes: Vec<_> = prepared.execute(&*model).unwrap().map(Result::unwrap).collect();
    changes.sort_by_key(|change| matches!(change, DeleteInsertQuad::Insert(_)));
    for change in changes {
        match change {
            DeleteInsertQuad::Delete(quad) => model.remove(&quad),
            DeleteInsertQuad::Insert(quad) => model.insert(&quad),
        };
    }
}

fn as_trig(quad: oxrdf::QuadRef<'_>) -> String {
    let triple = oxrdf::TripleRef::from(quad);
    match quad.graph_name.into_owned() {
        GraphName::DefaultGraph => format!("{triple} .\n"),
        name => format!("{name} {{ {triple} }}\n"),
    }
}
