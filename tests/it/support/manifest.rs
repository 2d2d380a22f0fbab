//! Reads the manifests of the W3C's test suites, and runs their tests against a list of exceptions.

use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use oxrdf::vocab::rdf;
use oxrdf::{Graph, NamedNodeRef, NamedOrBlankNodeRef, Term, TermRef, Triple};

/// Where the suites are published. A file's IRI, which is also its base, is this and its path in the checkout.
pub const PUBLISHED: &str = "https://w3c.github.io/rdf-tests/";
pub const MF: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#";

/// A checkout of w3c/rdf-tests.
pub struct Checkout(PathBuf);

impl Checkout {
    /// The one that `GSMAT_RDF_TESTS` names, or else `../shared/w3c`. Without either, the test is reported as skipped.
    pub fn find() -> Option<Self> {
        std::env::var_os("GSMAT_RDF_TESTS").map(PathBuf::from).or_else(|| super::shared("w3c")).map(Self)
    }

    /// The file that has this IRI.
    pub fn path(&self, iri: &str) -> PathBuf {
        self.0.join(iri.strip_prefix(PUBLISHED).unwrap_or_else(|| panic!("{iri} is not a file of the suites")))
    }

    pub fn text(&self, iri: &str) -> String {
        fs::read_to_string(self.path(iri)).unwrap_or_else(|error| panic!("{iri}: {error}"))
    }

    /// The triples of a Turtle, N-Triples or RDF/XML file, as Oxigraph's parsers read them.
    pub fn triples(&self, iri: &str) -> Vec<Triple> {
        let text = self.text(iri);
        if Path::new(iri).extension().is_some_and(|extension| extension == "rdf") {
            let parser = oxrdfxml::RdfXmlParser::new().with_base_iri(iri).unwrap();
            parser.for_slice(&text).map(Result::unwrap).collect()
        } else {
            oxttl::TurtleParser::new().with_base_iri(iri).unwrap().for_slice(&text).map(Result::unwrap).collect()
        }
    }

    /// Something that has this type, in the file that has this IRI.
    pub fn instance(&self, iri: &str, class: &str) -> Option<Node> {
        let graph = Rc::new(Graph::from_iter(self.triples(iri)));
        let term = graph.subject_for_predicate_object(rdf::TYPE, NamedNodeRef::new_unchecked(class))?.into_owned();
        Some(Node { graph, term: term.into() })
    }

    /// The tests of a manifest, such as `sparql/sparql10/manifest.ttl`, and of those that it includes.
    pub fn tests(&self, manifest: &str) -> Vec<Node> {
        let manifest = self.instance(&format!("{PUBLISHED}{manifest}"), &format!("{MF}Manifest")).unwrap();
        let list = |name| manifest.get(MF, name).map_or(Vec::new(), Node::members);
        let included = list("include").into_iter().flat_map(|other| self.tests(&other.value()[PUBLISHED.len()..]));
        list("entries").into_iter().chain(included).collect()
    }
}

/// A term, with the graph that describes it.
#[derive(Clone)]
pub struct Node {
    graph: Rc<Graph>,
    pub term: Term,
}

impl Node {
    /// The IRI, or the literal's text.
    pub fn value(&self) -> &str {
        match &self.term {
            Term::NamedNode(node) => node.as_str(),
            Term::BlankNode(node) => node.as_str(),
            Term::Literal(literal) => literal.value(),
        }
    }

    /// The values of a property.
    pub fn all(&self, namespace: &str, name: &str) -> Vec<Self> {
        let subject: NamedOrBlankNodeRef<'_> = match self.term.as_ref() {
            TermRef::NamedNode(node) => node.into(),
            TermRef::BlankNode(node) => node.into(),
            TermRef::Literal(_) => return Vec::new(),
        };
        let property = format!("{namespace}{name}");
        let objects = self.graph.objects_for_subject_predicate(subject, NamedNodeRef::new_unchecked(&property));
        objects.map(|object| Self { graph: self.graph.clone(), term: object.into_owned() }).collect()
    }

    pub fn get(&self, namespace: &str, name: &str) -> Option<Self> {
        self.all(namespace, name).pop()
    }

    /// The name of a test's type, such as `TestTurtleEval`.
    pub fn kind(&self) -> String {
        self.get(rdf::TYPE.as_str(), "").unwrap().value().rsplit('#').next().unwrap().to_owned()
    }

    fn members(self) -> Vec<Self> {
        let cells = std::iter::successors(Some(self), |cell| cell.get(rdf::REST.as_str(), ""));
        cells.filter_map(|cell| cell.get(rdf::FIRST.as_str(), "")).collect()
    }
}

/// Runs each test, and returns how many passed. An exception is the end of a test's IRI and the reason why it fails.
///
/// Panics if any other test fails, if an excepted one passes, or if an exception names no test.
pub fn run_all(tests: &[Node], exceptions: &[(&str, &str)], run: impl Fn(&Node) -> Result<(), String>) -> usize {
    let unused = exceptions.iter().filter(|(name, _)| !tests.iter().any(|test| test.value().ends_with(name)));
    let mut faults: Vec<String> = unused.map(|(name, _)| format!("{name} is excepted, but is no test")).collect();
    for test in tests {
        let outcome = catch_unwind(AssertUnwindSafe(|| run(test))).unwrap_or_else(|_| Err("it panicked".to_owned()));
        match (outcome, exceptions.iter().find(|(name, _)| test.value().ends_with(name))) {
            (Err(fault), None) => faults.push(format!("{}: {fault}", test.value())),
            (Ok(()), Some((name, reason))) => faults.push(format!("{name} passes, but is excepted: {reason}")),
            _ => {}
        }
    }
    assert!(faults.is_empty(), "{} of {} tests went wrong:\n{}", faults.len(), tests.len(), faults.join("\n"));
    tests.len() - exceptions.len()
}
