//! Small documents of kinds that RDF tools get wrong, each with its right outcome.

use std::io::Write;

use gsmat::{Format, LoadOptions, QueryOptions};

use super::{assert_mentions, lines, load, load_with, numbered_triples, options, refusal, source};
use crate::support::example::written;
use crate::support::project;

#[test]
fn every_document_has_its_outcome() {
    let text = std::fs::read_to_string(project("tests/cases/documents.json")).unwrap();
    let (cases, folder): (Vec<serde_json::Value>, _) =
        (serde_json::from_str(&text).unwrap(), tempfile::tempdir().unwrap());
    assert!(!cases.is_empty());
    for case in cases {
        let field = |name: &str| case[name].as_str().unwrap();
        let path = folder.path().join(field("file"));
        std::fs::write(&path, field("data")).unwrap();
        if case["status"] == 1 {
            assert_mentions(refusal(&path, &LoadOptions::default()), &[field("file"), field("says")]);
            continue;
        }
        let (dataset, report) = load_with(&path, &LoadOptions::default()).unwrap();
        let answer = written(&dataset, field("query"), &QueryOptions::default(), Format::Tsv).unwrap();
        assert_eq!(answer.lines().collect::<serde_json::Value>(), case["expected"], "{}", field("name"));
        let strictly = load_with(&path, &options(|options| options.strict = true));
        assert_eq!(
            [strictly.is_err(), !report.warnings.is_empty()],
            [case["says"].is_string(); 2],
            "{}",
            field("name")
        );
        assert_mentions(report.warnings.concat(), case["says"].as_str().as_slice());
    }
}

#[test]
fn punctuation_in_a_prefixed_name_is_kept_with_a_warning() {
    for name in ["Paris–Roubaix", "L’Aquila", "’s-Hertogenbosch", "a—b–c", "a.–", "90°", "3×4"] {
        let text = format!("@prefix : <urn:e:> .\n:{name} :p :{name}.\n");
        let (dataset, report) = load_with(source("a.ttl", &text), &LoadOptions::default()).unwrap();
        assert_eq!(lines(&dataset), [format!("<urn:e:{name}> <urn:e:p> <urn:e:{name}>")]);
        assert_mentions(report.warnings.concat(), &["a.ttl:2:", "2 prefixed names"]);
        assert_mentions(refusal(source("a.ttl", &text), &options(|o| o.strict = true)), &["a.ttl:2:", "strict"]);
    }
    for unseen in ['\u{A0}', '\u{200B}', '\u{2028}'] {
        let text = format!("@prefix : <urn:e:> .\n:a :p :b{unseen}.\n");
        assert_mentions(refusal(source("a.ttl", text), &LoadOptions::default()), &["a.ttl:2:9"]);
    }
}

#[test]
fn zeros_may_pad_gzip_and_bzip2_but_nothing_else_may() {
    let gzip = |text: String| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(text.as_bytes()).and_then(|()| encoder.finish()).unwrap()
    };
    let bzip2 = |text: String| {
        let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
        encoder.write_all(text.as_bytes()).and_then(|()| encoder.finish()).unwrap()
    };
    for pack in [gzip, bzip2] {
        let (first, second) = (pack(numbered_triples(0..3)), pack(numbered_triples(3..5)));
        for zeros in [1, 3, 512, 100_000].map(|len| vec![0; len]) {
            assert_eq!(load(source("a.nt", [&first[..], &zeros].concat())).len(), 3);
            assert_eq!(load(source("a.nt", [&first[..], &zeros, &second, &zeros].concat())).len(), 5);
            let followed = [&first[..], &zeros, b"<urn:a> <urn:p> <urn:o> .\n"].concat();
            assert_mentions(refusal(source("a.nt", followed), &LoadOptions::default()), &["damaged"]);
            let cut = [&first[..first.len() - 12], &zeros].concat();
            assert_mentions(refusal(source("a.nt", cut), &LoadOptions::default()), &["data is"]);
        }
    }
}

#[test]
fn a_format_that_is_not_read_is_named_with_a_converter() {
    let owl_xml = "<?xml version='1.0'?>\n<!DOCTYPE Ontology []>\n<Ontology xmlns='http://www.w3.org/2002/07/owl#'/>";
    let cases = [
        ("format-version: 1.4\n", ["OBO", "robot"]),
        ("! by hand\r\n\r\n[Term]\r\nid: A:1\r\n", ["OBO", "robot"]),
        ("ontology: go\n", ["OBO", "robot"]),
        ("# made by a tool\nPrefix (owl:=<urn:o>)\n", ["functional", "robot"]),
        ("Ontology(<urn:o>)", ["functional", "robot"]),
        ("Prefix: owl: <urn:o>\nOntology:\n", ["Manchester", "robot"]),
        ("\u{FEFF}Ontology: <urn:o>\n", ["Manchester", "robot"]),
        (owl_xml, ["OWL/XML", "robot"]),
        ("$HDT\u{1}<http://purl.org/HDT/hdt#HDTv1>\0", ["HDT", "hdt2rdf"]),
    ];
    for (text, words) in cases {
        assert_mentions(refusal(source("a.owl", text), &LoadOptions::default()), &words);
    }
    assert_eq!(load(source("a.owl", "PREFIX : <urn:e:>\n:a :p :b .")).len(), 1);
}
