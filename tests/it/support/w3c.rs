//! Runs the W3C's SPARQL 1.0 and 1.1 suites.

use gsmat::{Dataset, ErrorKind, Format, LoadOptions, QueryOptions};
use sparesults::QueryResultsFormat;
use spargebra::algebra::GraphPattern;
use spargebra::{Query, SparqlParser};

use super::example::written;
use super::manifest::{Checkout, MF, Node, run_all};
use super::solutions::{Row, Solutions};

const QT: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-query#";
const RS: &str = "http://www.w3.org/2001/sw/DataAccess/tests/result-set#";

const QUERY_MANIFESTS: [&str; 4] = [
    "sparql/sparql10/manifest.ttl",
    "sparql/sparql11/manifest-sparql11-query.ttl",
    "sparql/sparql11/manifest-sparql11-results.ttl",
    "sparql/sparql11/manifest-sparql11-fed.ttl",
];

const REMOTE: &str = "it needs a remote service";
const EXCEPTIONS: &[(&str, &str)] = &[
    ("service/manifest#service1", REMOTE),
    ("service/manifest#service2", REMOTE),
    ("service/manifest#service3", REMOTE),
    ("service/manifest#service4a", REMOTE),
    ("service/manifest#service5", REMOTE),
    ("service/manifest#service6", REMOTE),
];

/// The query suites' tests of syntax, or else all their others.
pub fn query_tests(checkout: &Checkout, of_syntax: bool) -> Vec<Node> {
    let tests = QUERY_MANIFESTS.iter().flat_map(|manifest| checkout.tests(manifest));
    tests.filter(|test| test.kind().contains("Syntax") == of_syntax).collect()
}

/// Gives the text to run, from a test's text and what `spargebra` makes of it.
type Way = fn(&str, Option<&Query>) -> Result<String, String>;

/// `exceptions` are the tests that fail on this way alone.
pub fn evaluate_queries(options: &QueryOptions, exceptions: &[(&str, &str)], way: Way) {
    let Some(checkout) = Checkout::find() else { return };
    let passed = run_all(&query_tests(&checkout, false), &[EXCEPTIONS, exceptions].concat(), |test| {
        evaluate(&checkout, test, options.clone(), way)
    });
    println!("{passed} tests of query evaluation pass");
}

pub fn check_syntax(checkout: &Checkout, test: &Node) -> Result<(), String> {
    let file = test.get(MF, "action").unwrap();
    let (text, mut options) = (checkout.text(file.value()), QueryOptions::default());
    options.base = Some(file.value().to_owned());
    let error = if std::path::Path::new(file.value()).extension().is_some_and(|extension| extension == "ru") {
        // A request is parsed as a whole before it runs. A valid one may then fail, as on a graph that is not there.
        Dataset::new().update(&text, &options).err().filter(|error| error.kind() == ErrorKind::Syntax)
    } else {
        // SERVICE is refused only once the whole text is known to be valid.
        gsmat::syntax::check_query(&text, &options).err().filter(|error| error.kind() != ErrorKind::Unsupported)
    };
    match (error, test.kind().starts_with("Positive")) {
        (Some(error), true) => Err(error.to_string()),
        (None, false) => Err("it is accepted".to_owned()),
        _ => Ok(()),
    }
}

pub fn load(checkout: &Checkout, dataset: &mut Dataset, file: &str, graph: Option<&str>) {
    let mut options = LoadOptions::default();
    options.base = Some(file.to_owned());
    options.graph = graph.map(str::to_owned);
    dataset.load([checkout.path(file)], &options).unwrap();
}

/// The data that the manifest gives, and each file that the query's FROM clauses name.
fn data_of(checkout: &Checkout, action: &Node, query: Option<&Query>) -> Dataset {
    let mut dataset = Dataset::new();
    for file in action.all(QT, "data") {
        load(checkout, &mut dataset, file.value(), None);
    }
    let (given, clause) = (action.all(QT, "graphData"), query.and_then(Query::dataset));
    let from = clause.into_iter().flat_map(|clause| clause.default.iter().chain(clause.named.iter().flatten()));
    let from = from.map(|graph| graph.as_str());
    for file in given.iter().map(Node::value).chain(from).collect::<std::collections::BTreeSet<_>>() {
        load(checkout, &mut dataset, file, Some(file));
    }
    dataset
}

/// Our answer is written in the format of the expected one and read back, so the writers are tested too.
fn evaluate(checkout: &Checkout, test: &Node, mut options: QueryOptions, way: Way) -> Result<(), String> {
    let (action, result) = (test.get(MF, "action").unwrap(), test.get(MF, "result").unwrap());
    let (file, result) = (action.get(QT, "query").unwrap(), result.value());
    let text = checkout.text(file.value());
    // `spargebra` tells the form, the order and the FROM clauses. The one query that it refuses is a plain SELECT.
    let query = SparqlParser::new().with_base_iri(file.value()).unwrap().parse_query(&text).ok();
    let dataset = data_of(checkout, &action, query.as_ref());
    options.base = Some(file.value().to_owned());

    let run = way(&text, query.as_ref())?;
    let write = |format| written(&dataset, &run, &options, format).map_err(|error| error.to_string());
    let read_back = |ours, theirs| {
        write(ours).map(|found| [found, checkout.text(result)].map(|text| Solutions::parse(theirs, &text)))
    };
    let extension = result.rsplit('.').next().unwrap();
    let mut answers = match extension {
        "srx" => read_back(Format::Xml, QueryResultsFormat::Xml)?,
        "srj" => read_back(Format::Json, QueryResultsFormat::Json)?,
        "tsv" => read_back(Format::Tsv, QueryResultsFormat::Tsv)?,
        "csv" => return compare_csv(&write(Format::Csv)?, &checkout.text(result)),
        _ if matches!(query, Some(Query::Construct { .. } | Query::Describe { .. })) => {
            let turtle = write(Format::Turtle)?;
            let found = oxttl::TurtleParser::new().for_slice(&turtle).map(Result::unwrap);
            [Solutions::of_triples(found), Solutions::of_triples(checkout.triples(result)).without_repeats()]
        }
        _ => {
            let found = dataset.prepare(&run, &options).and_then(|query| query.collect());
            [found.map_err(|error| error.to_string())?.into(), result_set(checkout, result)]
        }
    };
    if test.get(MF, "resultCardinality").is_some() {
        answers = answers.map(Solutions::without_repeats);
    }
    // The expected TSV spells a double of the data in its own way.
    if extension == "tsv" || text.split_whitespace().any(|word| word.eq_ignore_ascii_case("AS")) {
        answers = answers.map(Solutions::with_numbers_by_value);
    }
    answers[0].compare(&answers[1], matches!(&query, Some(Query::Select { pattern, .. }) if is_ordered(pattern)))
}

fn is_ordered(pattern: &GraphPattern) -> bool {
    use GraphPattern::{Distinct, OrderBy, Project, Reduced, Slice};
    match pattern {
        Slice { inner, .. } | Distinct { inner } | Reduced { inner } => is_ordered(inner),
        Project { inner, .. } => matches!(**inner, OrderBy { .. }),
        _ => false,
    }
}

fn compare_csv(found: &str, expected: &str) -> Result<(), String> {
    let label = regex::Regex::new(r"_:\w+").unwrap();
    let [found, expected] = [found, expected].map(|text| label.replace_all(text, "_:").replace("\r\n", "\n"));
    if found == expected { Ok(()) } else { Err(format!("found\n{found}but expected\n{expected}")) }
}

/// An answer that is written in RDF.
fn result_set(checkout: &Checkout, file: &str) -> Solutions {
    let set = checkout.instance(file, &format!("{RS}ResultSet")).unwrap();
    if let Some(boolean) = set.get(RS, "boolean") {
        return Solutions::of_boolean(boolean.value() == "true");
    }
    let mut solutions = set.all(RS, "solution");
    solutions.sort_by_key(|solution| solution.get(RS, "index").map(|index| index.value().parse::<u32>().unwrap()));
    let cell = |binding: &Node| {
        (binding.get(RS, "variable").unwrap().value().to_owned(), binding.get(RS, "value").unwrap().term)
    };
    Solutions {
        variables: set.all(RS, "resultVariable").iter().map(|name| name.value().to_owned()).collect(),
        rows: solutions.iter().map(|solution| solution.all(RS, "binding").iter().map(cell).collect::<Row>()).collect(),
    }
}
