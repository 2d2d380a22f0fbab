//! JSON-LD, with the W3C's `toRdf` suite, and RDF/JSON.

use gsmat::{ErrorKind, LoadOptions};
use serde_json::Value;

use super::{assert_mentions, canonical, canonical_of, lines, load, load_with, options, refusal, source};
use crate::support::shared;

const REMOTE: &str = "it needs a remote context, and nothing is fetched";
const KEPT: &str = "a document in expanded form keeps an invalid IRI with a warning, so that an export loads back";

/// The tests that fail, each with its reason.
const TOLERATED: &[(&str, &str)] = &[
    ("#tc031", REMOTE),
    ("#tc034", REMOTE),
    ("#te126", REMOTE),
    ("#te127", REMOTE),
    ("#te128", REMOTE),
    ("#tso05", REMOTE),
    ("#tso06", REMOTE),
    ("#tso08", REMOTE),
    ("#tso09", REMOTE),
    ("#tso11", REMOTE),
    ("#te123", KEPT),
    ("#twf01", KEPT),
    ("#twf02", KEPT),
    ("#twf03", KEPT),
    ("#twf04", KEPT),
    ("#twf07", KEPT),
];

/// Whether a test is of JSON-LD 1.1, and asks for no option but a base.
fn applies(test: &Value) -> bool {
    let asked = ["processingMode", "produceGeneralizedRdf", "rdfDirection", "expandContext"];
    test["option"]["specVersion"] != "json-ld-1.0" && asked.iter().all(|name| test["option"][name].is_null())
}

#[test]
fn the_to_rdf_suite_passes_but_for_the_tolerated_failures() {
    let Some(folder) = shared("w3c/json-ld") else { return };
    let read = |name: &str| std::fs::read_to_string(folder.join(name)).unwrap();
    let manifest: Value = serde_json::from_str(&read("toRdf-manifest.jsonld")).unwrap();
    let run = |test: &Value| {
        let input = test["input"].as_str().unwrap();
        let published = [manifest["baseIri"].as_str().unwrap(), input].concat();
        let base = test["option"]["base"].as_str().map_or(published, Into::into);
        let loaded = load_with(folder.join(input), &options(|options| options.base = Some(base)));
        if let Some(code) = test["expectErrorCode"].as_str() {
            return if loaded.is_ok() { Err(format!("it loads, despite {code}")) } else { Ok(()) };
        }
        let dataset = loaded.map_err(|error| error.to_string())?.0;
        let Some(expected) = test["expect"].as_str() else { return Ok(()) };
        let expected = canonical(oxttl::NQuadsParser::new().lenient().for_slice(&read(expected)).map(Result::unwrap));
        let found = canonical_of(&dataset);
        if found == expected { Ok(()) } else { Err(format!("expected {expected:?}, found {found:?}")) }
    };
    let tests: Vec<_> = manifest["sequence"].as_array().unwrap().iter().filter(|test| applies(test)).collect();
    assert!(tests.len() >= 435, "the suite has only {} tests", tests.len());
    assert!(TOLERATED.iter().all(|(id, _)| tests.iter().any(|test| test["@id"] == *id)));
    let fault = |test: &Value| match (run(test), TOLERATED.iter().find(|(id, _)| test["@id"] == *id)) {
        (Err(fault), Some((_, REMOTE))) if !fault.contains("not fetched") => Some(format!("{}: {fault}", test["@id"])),
        (Err(fault), None) => Some(format!("{}: {fault}", test["@id"])),
        (Ok(()), Some((id, reason))) => Some(format!("{id} passes, but is tolerated: {reason}")),
        _ => None,
    };
    let faults: Vec<_> = tests.into_iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{} tests went wrong:\n{}", faults.len(), faults.join("\n"));
}

#[test]
fn what_json_ld_ignores_may_hold_anything() {
    let values = [
        r#"{"@id": 7}"#,
        r#"{"@context": "https://example.org/c"}"#,
        r#"[{"@value": {}, "@type": 1}]"#,
        r#"{"@list": [1, 2]}"#,
        r#"{"@id": "urn:g", "@graph": {"@id": "urn:b", "@type": "urn:C", "urn:p": 1}}"#,
    ];
    for key in ["extra", "off", "@extra", "time of day: utc"] {
        for value in values {
            let ignored = format!(r#""{key}": {value}"#);
            let json = format!(
                r#"{{"@context": {{"off": null}}, "@id": "urn:a", {ignored}, "urn:p": {{"@value": "x", {ignored}}}}}"#
            );
            let (dataset, _) = load_with(source("a.jsonld", &json), &options(|options| options.strict = true)).unwrap();
            assert_eq!(lines(&dataset), ["<urn:a> <urn:p> \"x\""], "{json}");
        }
    }
}

#[test]
fn numbers_keep_the_digits_of_an_integer() {
    let cases = [
        ("9007199254740993", "9007199254740993", "integer"),
        ("-0.0", "0", "integer"),
        ("1.5e2", "150", "integer"),
        ("0.25", "2.5E-1", "double"),
        ("1000000000000000000000", "1.0E21", "double"),
        ("-1e999", "-INF", "double"),
    ];
    for (written, read, datatype) in cases {
        let dataset = load(source("a.jsonld", format!(r#"{{"@id": "urn:a", "urn:p": {written}}}"#)));
        assert_eq!(
            lines(&dataset),
            [format!("<urn:a> <urn:p> \"{read}\"^^<http://www.w3.org/2001/XMLSchema#{datatype}>")]
        );
    }
}

#[test]
fn a_repeated_key_keeps_each_value_and_a_pipe_its_relative_iris() {
    let json = r#"{"@context": {"p": "urn:p"}, "@id": "a", "p": "x", "p": "y"}"#;
    let (dataset, report) = load_with(source("data", json), &LoadOptions::default()).unwrap();
    assert_eq!(lines(&dataset), ["<a> <urn:p> \"x\"", "<a> <urn:p> \"y\""]);
    assert_mentions(report.warnings.concat(), &["relative IRI"]);
}

#[test]
fn contexts_cannot_pile_up_without_bound() {
    let list = |item: &dyn Fn(usize) -> String| (0..2000).map(item).collect::<Vec<_>>().join(",");
    let chained = list(&|n| format!(r#""t{n}": "t{}:x/""#, n + 1));
    let scoped = list(&|n| format!(r#""t{n}": {{"@id": "urn:t", "@context": {{}}}}"#));
    for terms in [chained, scoped] {
        let json = format!(r#"{{"@context": {{{terms}}}, "@type": [{}]}}"#, list(&|n| format!("\"t{n}\"")));
        assert_eq!(refusal(source("a.jsonld", json), &LoadOptions::default()).kind(), ErrorKind::Limit);
    }
}

const RDF_JSON: &str = r#"{
    "urn:a": {"urn:p": [{"type": "bnode", "value": "_:x"}, {"value": "urn:b", "type": "uri"}], "urn:none": []},
    "_:x": {"urn:p": [
        {"type": "literal", "value": "x", "lang": "EN"}, {"type": "literal", "value": "_:x"},
        {"type": "literal", "value": 1.50, "datatype": "urn:t"}
    ]}
}"#;

#[test]
fn rdf_json_is_read_under_any_name_and_with_its_folder() {
    let turtle = r#"<urn:a> <urn:p> <urn:b>, [ <urn:p> "x"@en, "_:x", "1.50"^^<urn:t> ] ."#;
    let expected = canonical_of(&load(source("a.ttl", turtle)));
    for name in ["data", "a.json", "a.jsonld"] {
        let (dataset, _) = load_with(source(name, RDF_JSON), &options(|options| options.strict = true)).unwrap();
        assert_eq!(canonical_of(&dataset), expected);
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.rj"), RDF_JSON).unwrap();
    assert_eq!(canonical_of(&load(folder.path())), expected);
}

#[test]
fn broken_rdf_json_is_refused_with_its_place() {
    let cases = [
        (r#""uri""#, r#""iri""#, ":2:15:", "\"iri\""),
        (r#""value": "urn:b", "#, "", ":2:15:", "needs"),
        (r#""lang""#, r#""language""#, ":3:13:", "\"language\""),
        (r#""EN""#, r#""en", "datatype": "urn:t""#, ":3:13:", "too many"),
    ];
    for (old, new, place, words) in cases {
        let error = refusal(source("a.rj", RDF_JSON.replace(old, new)), &LoadOptions::default());
        assert_mentions(error, &["RDF/JSON", place, words]);
    }
}
