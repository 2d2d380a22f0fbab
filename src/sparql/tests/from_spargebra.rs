//! Queries of `spargebra`, parsed or built by hand.

use spargebra::algebra::{AggregateExpression, AggregateFunction, GraphPattern, QueryDataset};
use spargebra::term::{NamedNode, TriplePattern, Variable};
use spargebra::{Query, SparqlParser};

use crate::sparql::from_spargebra;
use crate::support::example::{EXAMPLE, dataset, options, rows, written};
use crate::support::generator::{Generator, seeds};
use crate::support::solutions::Solutions;
use crate::{ErrorKind, Format};

const DATA: &str = ":a :p 1, 2 ; :q :b . :b :p 4 .";

fn parsed(text: &str) -> Query {
    SparqlParser::new().with_prefix("", EXAMPLE).unwrap().parse_query(text).unwrap()
}

/// The pattern of a `SELECT *` with this group, less the projection.
fn pattern(group: &str) -> Box<GraphPattern> {
    match parsed(&format!("SELECT * {{ {group} }}")) {
        Query::Select { pattern: GraphPattern::Project { inner, .. }, .. } => inner,
        other => panic!("{other} has no projection"),
    }
}

fn select(pattern: GraphPattern) -> Query {
    Query::Select { dataset: None, pattern, base_iri: None }
}

fn answer(query: &Query) -> Vec<String> {
    let mut rows = rows(&dataset(DATA), &from_spargebra(query).unwrap());
    rows.sort();
    rows
}

#[test]
fn random_queries_keep_their_answers() {
    let (options, mut with_rows) = (options(), 0);
    for seed in seeds(2_000) {
        let mut generator = Generator::new(seed);
        let (text, data) = (generator.query(), dataset(&generator.data()));
        let run = |text: &str| data.prepare(text, &options).unwrap_or_else(|error| panic!("{text}\n{error}"));
        if run(&text).count().unwrap() > 2_000 {
            continue;
        }
        let rewritten = from_spargebra(&parsed(&text)).unwrap();
        let [mut expected, mut found] = [&text, &rewritten].map(|text| Solutions::from(run(text).collect().unwrap()));
        if !text.rsplit('}').next().unwrap().contains("ORDER BY") {
            for solutions in [&mut expected, &mut found] {
                solutions.rows.sort_by_cached_key(|row| format!("{row:?}"));
            }
        }
        assert_eq!(found.rows, expected.rows, "seed {seed}: {text}\nas {rewritten}");
        with_rows += usize::from(!found.rows.is_empty());
    }
    assert!(with_rows >= seeds(2_000).count() / 3, "only {with_rows} queries had any answer");
}

#[test]
fn brackets_and_scopes_are_kept() {
    for text in [
        "SELECT ((1 + 2) * 3 AS ?a) (8 / (4 / 2) AS ?b) (1 - (2 - 3) AS ?c) (-(1 + 2) AS ?d) (!(!true) AS ?e) {}",
        "SELECT ?s ?o { { ?s :q ?x FILTER(!BOUND(?o)) } ?s :p ?o }",
        "SELECT ?s ?o { ?s :q ?x OPTIONAL { { ?s :p ?o FILTER(BOUND(?x)) } } }",
        "SELECT ?o { :a :q _:b . _:b :p+ ?o . _:b :p [] }",
        "SELECT (COUNT(DISTINCT *) AS ?n) (GROUP_CONCAT(DISTINCT 'x'; SEPARATOR='\"\\\\') AS ?all) { ?s :p [] }",
    ] {
        let mut expected = rows(&dataset(DATA), text);
        expected.sort();
        assert_eq!(answer(&parsed(text)), expected, "{text}");
    }
}

#[test]
fn long_chains_stay_within_the_limit_on_nesting() {
    let chain = |separator: &str, item: fn(u32) -> String| (0..2_000).map(item).collect::<Vec<_>>().join(separator);
    for group in [
        format!("?s :p ?o FILTER({})", chain(" || ", |n| format!("?o = {n}"))),
        chain(" UNION ", |n| format!("{{ ?s :p {n} }}")),
        format!("?s {}|:p ?o", chain("|", |n| format!(":p{n}"))),
    ] {
        // It is `spargebra` that needs the large stack.
        let count = || answer(&parsed(&format!("SELECT (COUNT(*) AS ?n) {{ {group} }}")));
        assert_eq!(stacker::grow(256 << 20, count), ["3"], "{group:.40}");
    }
}

#[test]
fn a_variable_can_be_a_parameter() {
    let mut options = options();
    let subject = dataset(DATA).query(&format!("SELECT ?s {{ ?s <{EXAMPLE}p> 4 }}")).unwrap().get(0, 0).unwrap();
    options.parameters.insert("s".to_owned(), subject);
    let text = from_spargebra(&parsed("SELECT (SUM(?o) AS ?sum) { $s :p ?o } GROUP BY $s")).unwrap();
    assert_eq!(written(&dataset(DATA), &text, &options, Format::Tsv).unwrap(), "?sum\n4\n");
}

#[test]
fn algebra_that_no_text_gives_is_run() {
    let (left, right) = (pattern("?s :q ?x"), pattern("?t :p 4 OPTIONAL { ?t :q ?x }"));
    assert_eq!(answer(&select(GraphPattern::Join { left, right })), [":a\t:b\t:b"]);
    assert_eq!(answer(&select(GraphPattern::Distinct { inner: pattern("?s :p []") })), [":a", ":b"]);
    let aggregates = vec![(Variable::new_unchecked("n"), AggregateExpression::CountSolutions { distinct: false })];
    let group = GraphPattern::Group { inner: pattern("?s :p ?o"), variables: Vec::new(), aggregates };
    assert_eq!(answer(&select(group)), ["3"]);
}

#[test]
fn algebra_that_no_text_expresses_is_refused() {
    use GraphPattern::{Bgp, Filter, Group, Join, Project, Slice};
    let (all, iri) = (|| pattern("?s :p ?o"), |text: &str| NamedNode::new_unchecked(text));
    let slice = |inner| Slice { inner, start: 1, length: None };
    let group = |aggregates| Group { inner: all(), variables: vec![Variable::new_unchecked("s")], aggregates };
    let with_iri = |text| {
        let (subject, predicate, object) = (iri(text).into(), iri("a:p").into(), iri("a:o").into());
        select(Bgp { patterns: vec![TriplePattern { subject, predicate, object }] })
    };
    let with_dataset =
        |default, named| Query::Ask { dataset: Some(QueryDataset { default, named }), pattern: *all(), base_iri: None };
    let (name, expr) = (AggregateFunction::Custom(iri("a:f")), iri("a:x").into());
    let custom = AggregateExpression::FunctionCall { name, expr, distinct: false };
    let exists = spargebra::algebra::Expression::Exists(group(Vec::new()).into());
    for query in [
        select(Project { inner: all(), variables: Vec::new() }),
        select(slice(slice(all()).into())),
        select(Join { left: all(), right: slice(all()).into() }),
        select(group(vec![(Variable::new_unchecked("n"), custom)])),
        select(Filter { expr: exists, inner: all() }),
        with_iri("a:s> ?p ?o . <a:t"),
        with_iri("a:\\u0041"),
        with_dataset(vec![iri("a:g")], None),
        with_dataset(Vec::new(), Some(Vec::new())),
    ] {
        assert_eq!(from_spargebra(&query).expect_err(&query.to_sse()).kind(), ErrorKind::Unsupported);
    }
}

#[test]
fn the_w3c_suites_keep_their_answers() {
    const SORTED: &str = "spargebra sorts the columns of `SELECT *`, and CSV is compared as text";
    let own = [
        ("expr-builtin/manifest#case-insensitive-booleans", "spargebra does not parse `TRUE`"),
        ("csv-tsv-res/manifest#csv01", SORTED),
        ("csv-tsv-res/manifest#csv02", SORTED),
        ("csv-tsv-res/manifest#csv03", SORTED),
    ];
    crate::support::w3c::evaluate_queries(&Default::default(), &own, |_, query| {
        from_spargebra(query.ok_or("spargebra refuses it")?).map_err(|error| error.to_string())
    });
}
