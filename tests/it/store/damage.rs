//! A damaged part is read as a placeholder. Whatever a statement makes of that, it neither panics nor hands it out.

use std::fs;

use gsmat::{Dataset, Error, Format, Planner, QueryOptions, SaveOptions};

use crate::support::example::{dataset, on_the_gpu, options};
use crate::support::generator::{Generator, seeds};
use crate::support::loading::{assert_mentions, lines, load, load_with, source};

const QUERIES: [&str; 12] = [
    "SELECT * { ?s ?p ?o }",
    "SELECT * { GRAPH ?g { ?s ?p ?o } }",
    "SELECT * { GRAPH :g { ?s ?p ?o } :a ?q ?s }",
    "SELECT * { ?a :p ?b . ?b :q ?c . ?c :p ?a }",
    "SELECT * { ?a (:p|^:q|!:p)+ :a }",
    "SELECT ?o { ?s :many ?o } ORDER BY DESC(?o) LIMIT 3",
    "SELECT ?o { ?s :many ?o FILTER(?o > 300 || ?o < '1200-01-01'^^xsd:date || STRSTARTS(?o, 'word 3')) }",
    "SELECT ?s (MIN(?o) AS ?least) (SUM(?o) AS ?sum) { ?s :many ?o } GROUP BY ?s ORDER BY ?sum",
    "SELECT * { :a :p ?x . :a :many ?y FILTER(?y > ?x && ?y < ?x + 9) }",
    "SELECT ?p (COUNT(DISTINCT ?s) AS ?n) { ?s ?p ?o } GROUP BY ?p",
    "CONSTRUCT { ?o :back ?s } { ?s ?p ?o }",
    "DESCRIBE :a",
];

const UPDATES: [&str; 6] = [
    "INSERT DATA { :a :p :b, 'word 77', 5 . :new :new :a GRAPH :g { :a :p :c } }",
    "DELETE WHERE { ?s :p ?o }",
    "DELETE { GRAPH ?g { ?s ?p ?o } } INSERT { ?o ?p ?s } WHERE { GRAPH ?g { ?s ?p ?o } }",
    "MOVE SILENT :g TO :h",
    "ADD DEFAULT TO :g ; CLEAR DEFAULT",
    "DROP SILENT GRAPH :h ; CLEAR NAMED",
];

/// A snapshot with enough terms of each kind for the dictionary to have many checksums.
fn snapshot(generator: &mut Generator) -> Vec<u8> {
    let many = |n| format!(":a :many {n}, 'word {n}', '{}-01-01'^^xsd:date, :n{n} . ", 1000 + n);
    let file = tempfile::NamedTempFile::new().unwrap();
    let data = dataset(&(generator.data() + &(0..400).map(many).collect::<String>()));
    data.save(file.path(), &SaveOptions::default()).unwrap();
    fs::read(file.path()).unwrap()
}

/// The snapshot with one bit flipped: in each part, and in each run of the dictionary.
fn damaged(whole: &[u8]) -> impl Iterator<Item = Dataset> {
    let number = |at: usize| u64::from_le_bytes(*whole[at..].first_chunk().unwrap()) as usize;
    // The directory names a part by its offset, length and checksum.
    let parts = (number(24)..whole.len() - 23).step_by(8).filter_map(move |at| {
        let part = whole.get(number(at)..)?.get(..number(at + 8))?;
        (u64::from(crc32fast::hash(part)) == number(at + 16) as u64).then(|| number(at)..number(at) + part.len())
    });
    let places: Vec<_> =
        parts.enumerate().flat_map(|(nth, part)| part.step_by(if nth == 0 { 2048 } else { usize::MAX })).collect();
    assert!(places.len() > 20);
    places.into_iter().map(|at| {
        let mut bytes = whole.to_vec();
        bytes[at] ^= 1;
        load(source("data.gsmat", bytes))
    })
}

/// The sorted lines that were written, and how the query ended.
fn outcome(dataset: &Dataset, query: &str, options: &QueryOptions) -> (Vec<String>, Result<u64, Error>) {
    let mut out = Vec::new();
    let outcome = dataset.prepare(query, options).and_then(|query| query.write(Format::Tsv, &mut out));
    let mut lines: Vec<_> = String::from_utf8(out).unwrap().lines().map(str::to_owned).collect();
    lines.retain(|line| !line.starts_with("\"incomplete answer"));
    lines.sort();
    (lines, outcome)
}

fn check_queries(seed: u64, options: &QueryOptions) {
    let mut generator = Generator::new(seed);
    let whole = snapshot(&mut generator);
    // A join with the many terms would take long.
    let random = (0..40).map(|_| generator.query()).filter(|query| query.len() < 250).take(12);
    let queries: Vec<_> = QUERIES.map(str::to_owned).into_iter().chain(random).collect();
    let intact = load(source("data.gsmat", &whole));
    let expected: Vec<_> = queries.iter().map(|query| outcome(&intact, query, options)).collect();
    let (mut answered, mut refused) = (0, 0);
    for dataset in damaged(&whole) {
        for (query, (expected, rows)) in queries.iter().zip(&expected) {
            let (found, ended) = outcome(&dataset, query, options);
            // The second run would meet a placeholder that the first had cached.
            assert_eq!(outcome(&dataset, query, options).1.is_ok(), ended.is_ok(), "seed {seed}: {query}");
            match ended {
                Ok(count) => assert!(found == *expected && count == *rows.as_ref().unwrap(), "seed {seed}: {query}"),
                Err(ref error) => assert_mentions(error, &["data.gsmat", "damaged"]),
            }
            assert!(found.iter().all(|line| expected.binary_search(line).is_ok()), "seed {seed}: {query}");
            *if ended.is_ok() { &mut answered } else { &mut refused } += 1;
        }
    }
    assert!(answered > 100 && refused > 100, "{answered} were answered, and {refused} refused");
}

#[test]
fn a_query_gives_the_right_rows_or_an_error() {
    for seed in seeds(4) {
        let mut options = options();
        options.planner = [Planner::Cost, Planner::Paper][seed as usize % 2];
        options.union_graph = seed % 4 > 1;
        check_queries(seed, &options);
    }
}

#[test]
fn so_does_a_query_on_the_gpu() {
    on_the_gpu(options()).inspect(|options| check_queries(0, options));
}

#[test]
fn a_change_is_right_or_not_made() {
    let whole = snapshot(&mut Generator::new(0));
    let more = || source("more.nt", "<http://example.org/a> <http://example.org/p> 'word 7' .");
    for dataset in damaged(&whole) {
        for update in UPDATES {
            let (mut found, mut expected) = (dataset.clone(), load(source("data.gsmat", &whole)));
            match found.update(update, &options()) {
                Ok(_) => _ = expected.update(update, &options()).unwrap(),
                Err(error) => assert_mentions(error, &["damaged"]),
            }
            assert_eq!(found.len(), expected.len(), "{update}");
            if found.quads().all(|quad| quad.is_ok()) {
                assert!(lines(&found) == lines(&expected), "{update}");
            }
        }
        match dataset.clone().load([more()], &Default::default()) {
            Ok(report) => assert_eq!(report.added, 1),
            Err(error) => assert_mentions(error, &["damaged"]),
        }
    }
}

#[test]
fn a_file_is_right_or_not_written() {
    let whole = snapshot(&mut Generator::new(0));
    let expected = lines(&load(source("data.gsmat", &whole)));
    for dataset in damaged(&whole) {
        let folder = tempfile::tempdir().unwrap();
        let [copy, export] = ["copy.gsmat", "copy.trig"].map(|name| folder.path().join(name));
        assert_mentions(dataset.save(&copy, &SaveOptions::default()).unwrap_err(), &["damaged"]);
        match dataset.export(&export, &SaveOptions::default()) {
            Ok(_) => assert!(lines(&load_with(&export, &Default::default()).unwrap().0) == expected),
            Err(error) => assert!(error.message().contains("damaged") && !export.exists()),
        }
        assert!(!copy.exists());
    }
}
