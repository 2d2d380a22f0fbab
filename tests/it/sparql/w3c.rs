//! The W3C's SPARQL 1.0 and 1.1 suites.

use gsmat::internal::sparql::algebra::{Form, Pattern, Query};
use gsmat::internal::sparql::{Surroundings, parse, parse_update};
use gsmat::{Dataset, ErrorKind, Format, GpuMode, LoadOptions, QueryOptions};
use sparesults::QueryResultsFormat;

use super::solutions::{Row, Solutions};
use super::{on_the_gpu, written};
use crate::support::manifest::{Checkout, MF, Node, run_all};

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
fn query_tests(checkout: &Checkout, of_syntax: bool) -> Vec<Node> {
    let tests = QUERY_MANIFESTS.iter().flat_map(|manifest| checkout.tests(manifest));
    tests.filter(|test| test.kind().contains("Syntax") == of_syntax).collect()
}

#[test]
fn query_syntax() {
    let Some(checkout) = Checkout::find() else { return };
    let passed = run_all(&query_tests(&checkout, true), &[], |test| check_syntax(&checkout, test));
    println!("{passed} tests of query syntax pass");
}

#[test]
fn queries_on_the_cpu() {
    let mut options = QueryOptions::default();
    options.gpu_mode = GpuMode::Off;
    evaluate_queries(&options, EXCEPTIONS, |text, _| Ok(text.to_owned()));
}

#[test]
fn queries_on_the_gpu() {
    let Some(options) = on_the_gpu(QueryOptions::default()) else { return };
    evaluate_queries(&options, EXCEPTIONS, |text, _| Ok(text.to_owned()));
}

#[test]
fn queries_by_way_of_spargebra() {
    const SORTED: &str = "spargebra sorts the columns of `SELECT *`, and CSV is compared as text";
    let own = [
        ("expr-builtin/manifest#case-insensitive-booleans", "spargebra does not parse `TRUE`"),
        ("csv-tsv-res/manifest#csv01", SORTED),
        ("csv-tsv-res/manifest#csv02", SORTED),
        ("csv-tsv-res/manifest#csv03", SORTED),
    ];
    evaluate_queries(&QueryOptions::default(), &[EXCEPTIONS, &own].concat(), |text, base| {
        let query = spargebra::SparqlParser::new().with_base_iri(base).unwrap().parse_query(text);
        gsmat::internal::sparql::from_spargebra(&query.map_err(|error| error.to_string())?).map_err(|e| e.to_string())
    });
}

type Way = fn(&str, &str) -> Result<String, String>;

fn evaluate_queries(options: &QueryOptions, exceptions: &[(&str, &str)], way: Way) {
    let Some(checkout) = Checkout::find() else { return };
    let passed =
        run_all(&query_tests(&checkout, false), exceptions, |test| evaluate(&checkout, test, options.clone(), way));
    println!("{passed} tests of query evaluation pass");
}

fn with_base(iri: &str) -> Surroundings<'_> {
    Surroundings { base: Some(iri), ..Surroundings::default() }
}

pub fn check_syntax(checkout: &Checkout, test: &Node) -> Result<(), String> {
    let file = test.get(MF, "action").unwrap();
    let (text, surroundings) = (checkout.text(file.value()), with_base(file.value()));
    let is_update = std::path::Path::new(file.value()).extension().is_some_and(|extension| extension == "ru");
    let outcome =
        if is_update { parse_update(&text, surroundings).map(drop) } else { parse(&text, surroundings).map(drop) };
    // SERVICE is refused only once the whole text is known to be valid.
    match (outcome.err().filter(|error| error.kind() != ErrorKind::Unsupported), test.kind().starts_with("Positive")) {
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
fn data_of(checkout: &Checkout, action: &Node, query: &Query) -> Dataset {
    let mut dataset = Dataset::new();
    for file in action.all(QT, "data") {
        load(checkout, &mut dataset, file.value(), None);
    }
    let (given, clause) = (action.all(QT, "graphData"), query.dataset.clone().unwrap_or_default());
    let from = clause.default.iter().chain(&clause.named).map(gsmat::Term::value);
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
    let query = parse(&text, with_base(file.value())).map_err(|error| error.to_string())?;
    let dataset = data_of(checkout, &action, &query);
    options.base = Some(file.value().to_owned());

    let run = way(&text, file.value())?;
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
        _ if matches!(query.form, Form::Construct(_) | Form::Describe(_)) => {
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
    answers[0].compare(&answers[1], matches!(query.form, Form::Select(_)) && is_ordered(&query.pattern))
}

fn is_ordered(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Slice { inner, .. } | Pattern::Distinct(inner) => is_ordered(inner),
        Pattern::Project { inner, .. } => matches!(**inner, Pattern::OrderBy { .. }),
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
