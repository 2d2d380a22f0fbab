//! What is kept with a warning, what is refused, and what is said of each.

use gsmat::{LoadOptions, Syntax};

use super::{assert_mentions, lines, load, load_with, numbered_triples, options, refusal, source};

#[test]
fn each_kind_of_irregularity_is_kept_counted_and_placed() {
    let cases = [
        ("<http://e.org/a b|c>", "<http://e.org/a b|c>", "invalid IRIs"),
        ("<www.e.org/page>", "<www.e.org/page>", "relative IRIs"),
        ("\"x\"@zh-Classical", "\"x\"@zh-classical", "ill-formed language tags"),
        ("\"x\"@en_US", "\"x\"@en_us", "ill-formed language tags"),
        (r#""\uD83D\uDE00""#, "\"😀\"", "escaped surrogate pairs"),
        ("4.5", "\"4.5\"^^<http://www.w3.org/2001/XMLSchema#decimal>", "bare numbers"),
    ];
    for (written, kept, kind) in cases {
        let text = format!("<urn:a> <urn:p> <urn:o> .\n<urn:b> <urn:p> {written} .\n<urn:c> <urn:p> {written} .\n");
        let (dataset, report) = load_with(source("dump.nt", &text), &LoadOptions::default()).unwrap();
        assert_eq!(lines(&dataset)[1], format!("<urn:b> <urn:p> {kept}"));
        let [warning] = &report.warnings[..] else { panic!("{:?}", report.warnings) };
        assert_mentions(warning, &["dump.nt:2:", &format!("2 {kind}")]);
        assert_mentions(refusal(source("dump.nt", &text), &options(|o| o.strict = true)), &["dump.nt:2:", "strict"]);
    }
}

#[test]
fn what_is_broken_is_named() {
    let cases: &[(&str, &[u8], &str)] = &[
        ("a.nt", b"<urn:a> <urn:p> <urn:o>\n<urn:a> <urn:p> <urn:b> .\n", ":1:24: the line ends where the final '.'"),
        ("a.nt", b"<urn:a> <urn:p> \"open .\n<urn:a> <urn:p> \"b\" .\n", ":1:17: this string has no closing quote"),
        ("a.nq", b"<urn:a <urn:p> <urn:o> <urn:g> .\n", ":1:1: this IRI has no closing '>'"),
        ("a.nt", b"<urn:a> <urn:p> \"Z\xFCrich\" .\n", ":1:19: this byte is not UTF-8"),
        ("a.nt", br#"<urn:a> <urn:p> "\uD83D" ."#, "stands for no character"),
        ("a.nt", b"<urn:a> <urn:p> <urn:o> .\n<urn:a> <urn:p", "cut off"),
        ("a.ttl", b"<urn:a> foaf:name 1 .", ":1:9: the prefix `foaf:` is not declared"),
        ("a", b"x:a foaf:name 1 .", ":1:1: the prefix `x:` is not declared"),
        ("a.ttl", b"@prefix : <urn:> .\n:a :b :c :d .", ":2:10: expected '.', ';' or ','"),
        ("a.ttl", b"<< <urn:a> <urn:b> <urn:c> >> <urn:d> 1 .", "RDF-star"),
        ("a.trig", b"<urn:g> { <urn:a> <urn:p> 1 .\n", "cut off"),
        ("a.ttl", b"\n<!DOCTYPE HTML>\n<title>Gone</title>", "web page"),
        ("a.rdf", b"<?xml version='1.0'?>\n<html xmlns='http://www.w3.org/1999/xhtml'/>", "web page"),
        ("a.ttl", b"404: Not Found", "error page"),
        ("a.nt", b"<?xml version='1.0'?><Error><Code>AccessDenied</Code></Error>", "not RDF/XML"),
        ("a.nt.gz", b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n", "Git LFS"),
        ("a.owl", b"<Ontology xmlns='http://www.w3.org/2002/07/owl#' xmlns:rdf='urn:r'></Ontology>", "OWL/XML"),
        ("a.owl", b"Prefix(:=<urn:>)\nOntology()", "functional"),
        ("a.nt", b"PK\x03\x04", "zip"),
        ("a.json", br#"{"message": "Not Found"}"#, "not JSON-LD"),
        (
            "a.jsonld",
            br#"{"@context": "https://example.org/c", "name": "x"}"#,
            "not fetched: put the content of https://example.org/c",
        ),
        ("a.jsonld", b"{\n\"@id\": oops}", ":2:"),
    ];
    for (name, text, message) in cases {
        assert_mentions(refusal(source(name, text), &LoadOptions::default()), &[name, message]);
    }
}

#[test]
fn skipping_bad_lines_loses_no_good_one() {
    let skipping = options(|options| options.skip_bad_lines = true);
    let bad_lines = [
        "<urn:a> <urn:p> \"open .",
        "<urn:a> <urn:p>",
        "<urn:a> <urn:p> \"\"\"q\" r\" .",
        "<urn:a> <urn:p> <urn:o> . x",
    ];
    for bad in bad_lines {
        let text = format!("{}{bad}\n{}{bad}\n", numbered_triples(0..2), numbered_triples(2..4));
        let (dataset, report) = load_with(source("a.nt", text), &skipping).unwrap();
        assert_eq!(lines(&dataset), lines(&load(source("a.nt", numbered_triples(0..4)))), "{bad}");
        assert_eq!(report.skipped_lines, 2);
        assert_mentions(&report.warnings[0], &["a.nt:3:", "skipped 2 bad lines"]);
    }
    let turtle =
        "@prefix : <urn:> .\n:a :p 1\n:b :p 2 .\n:c :p ? ;\n  :q \"\"\"x .\n:no :no :no .\n\"\"\" .\n:d :p 3 .\n";
    let (dataset, report) = load_with(source("a.ttl", turtle), &skipping).unwrap();
    assert_eq!(lines(&dataset), lines(&load(source("a.ttl", "<urn:b> <urn:p> 2 . <urn:d> <urn:p> 3 ."))));
    assert_eq!(report.skipped_lines, 5);
}

#[test]
fn a_syntax_that_is_given_is_held_to() {
    let as_triples = options(|options| options.syntax = Some("N-Triples".parse().unwrap()));
    assert_mentions(refusal(source("a.nq", "<urn:a> <urn:p> <urn:o> <urn:g> ."), &as_triples), &["final '.'"]);
    assert_mentions("yaml".parse::<Syntax>().unwrap_err(), &["yaml", "turtle"]);
    assert_mentions(refusal(source("a.nt", ""), &options(|o| o.graph = Some("people".into()))), &["graph 'people'"]);
}
