//! The W3C's RDF 1.1 syntax suites, under `strict`.

use super::{canonical, canonical_of, load_with, options};
use crate::support::manifest::{Checkout, MF, run_all};

fn run_suite(suite: &str, at_least: usize) {
    let Some(checkout) = Checkout::find() else { return };
    let tests = checkout.tests(&format!("rdf/rdf11/{suite}/manifest.ttl"));
    let passed = run_all(&tests, &[], |test| {
        let action = test.get(MF, "action").unwrap();
        let load = |strict| {
            let options = options(|options| (options.strict, options.base) = (strict, Some(action.value().into())));
            load_with(checkout.path(action.value()), &options).map_err(|error| error.to_string())
        };
        if test.kind().contains("Negative") {
            return if load(true).is_ok() { Err("it loads".into()) } else { Ok(()) };
        }
        let found = canonical_of(&load(true)?.0);
        let (lenient, report) = load(false)?;
        if canonical_of(&lenient) != found || !report.warnings.is_empty() {
            return Err(format!("it loads otherwise without `strict`: {:?}", report.warnings));
        }
        let Some(result) = test.get(MF, "result") else { return Ok(()) };
        let expected =
            canonical(oxttl::NQuadsParser::new().for_slice(&checkout.text(result.value())).map(Result::unwrap));
        if found == expected { Ok(()) } else { Err(format!("expected {expected:?}, found {found:?}")) }
    });
    assert!(passed >= at_least, "the suite has only {passed} tests");
}

#[test]
fn n_triples() {
    run_suite("rdf-n-triples", 68);
}

#[test]
fn n_quads() {
    run_suite("rdf-n-quads", 85);
}

#[test]
fn turtle() {
    run_suite("rdf-turtle", 290);
}

#[test]
fn trig() {
    run_suite("rdf-trig", 330);
}

#[test]
fn rdf_xml() {
    run_suite("rdf-xml", 160);
}
