//! What is exported loads back as it was, and nothing else is overwritten.

use std::fs;

use gsmat::{Dataset, SaveOptions};

use super::{assert_mentions, canonical_of, load, load_with, options, source};

const TRIPLES: &str = r#"@prefix : <http://e.org/> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
:a a :T ; :p 1, 01, 1.50, 1e3, true, "1"^^xsd:boolean, "+1"^^xsd:int, "x"^^:t, ""^^:t, "", " ", " a\n", "é😀"@de-CH .
:a <http://other.org/1/q.r> "<&>]]>\"'\\\r\n\t", <http://e.org/-a?b&c>, <http://e.org/a.>, :, [ :p ( 1 :a ) ], _:x .
_:x :p "<b>bold</b>"^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#XMLLiteral>, "{ }"^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON> ."#;
const GRAPHS: &str = r#":g { :a :p 1, "\u0000\u007F" } _:x { _:x :p :g }"#;

fn exported(dataset: &Dataset, name: &str) -> Result<Dataset, gsmat::Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    // The second time it replaces a file of its own kind.
    for _ in 0..2 {
        assert_eq!(dataset.export(&path, &SaveOptions::default())?, dataset.len());
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    let (back, report) = load_with(&path, &options(|_| {}))?;
    assert_eq!(load_with(&path, &options(|options| options.strict = true)).is_ok(), report.warnings.is_empty());
    Ok(back)
}

#[test]
fn every_syntax_and_compression_loads_back_to_the_same_data() {
    let [triples, quads] = [TRIPLES.into(), [TRIPLES, GRAPHS].concat()].map(|text| load(source("a.trig", text)));
    let irregular =
        load(source("a.nt", r#"<urn:a b|{c}> <urn:p> "x"@zh-classical . <urn:a\u003E> <urn:p> <urn:\u000A\> ."#));
    for name in ["a.nt", "a.TTL.GZ", "a.rdf.bz2", "a.nq.xz", "a.trig.zst", "a.jsonld"] {
        let has_graphs = ["a.nq", "a.trig", "a.json"].iter().any(|start| name.starts_with(start));
        for dataset in [&Dataset::new(), &irregular, if has_graphs { &quads } else { &triples }] {
            assert_eq!(canonical_of(&exported(dataset, name).unwrap()), canonical_of(dataset), "{name}");
        }
    }
    assert_eq!(exported(&triples, "a.ttl").unwrap().prefixes(), triples.prefixes());
}

#[test]
fn what_a_syntax_cannot_hold_is_refused() {
    let cases = [
        ("<urn:a> <urn:p> <urn:o> <urn:g> .", "a.ttl", "named graphs"),
        ("<urn:a> <urn:p> <urn:o> .\n<urn:a> <urn:p> <page> .", "a.ttl", "relative IRI <page>"),
        ("<urn:a> <http://e.org/1> <urn:o> .", "a.rdf", "predicate <http://e.org/1>"),
        (r#"<urn:a> <urn:p> "\u0001" ."#, "a.rdf", "U+0001"),
        ("", "a.csv", "tells no syntax"),
    ];
    for (data, name, message) in cases {
        let dataset = load(source("a.nq", data));
        assert_mentions(exported(&dataset, name).err().unwrap(), &[name, message]);
        assert_eq!(canonical_of(&exported(&dataset, "a.nq").unwrap()), canonical_of(&dataset));
    }
}

#[test]
fn a_file_of_another_kind_is_never_overwritten() {
    let (folder, dataset) = (tempfile::tempdir().unwrap(), load(source("a.ttl", TRIPLES)));
    let others = [
        ("notes.ttl", "Things to do"),
        ("package.json", r#"{"name": "x"}"#),
        ("pom.xml", "<?xml version='1.0'?><project/>"),
        ("notes.gsmat", "Things to do"),
        ("data.ttl", TRIPLES),
    ];
    for (name, text) in others {
        let path = folder.path().join(name);
        fs::write(&path, text).unwrap();
        assert_mentions(dataset.save(&path, &SaveOptions::default()).unwrap_err(), &[name]);
        if text != TRIPLES {
            assert_mentions(dataset.export(&path, &SaveOptions::default()).unwrap_err(), &[name]);
        }
        assert_eq!(fs::read_to_string(&path).unwrap(), text);
    }
}
