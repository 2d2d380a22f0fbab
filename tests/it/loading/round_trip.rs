//! Whatever a writer writes reads back as the terms that were held. What its format cannot hold is an error.

use gsmat::{Dataset, Error, ErrorKind, Format, Quad, QueryOptions, SaveOptions, Term};
use oxrdf::{Literal, NamedNode};
use sparesults::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};

use super::{assert_mentions, load, source};
use crate::support::project;

const SELECT: &str = "SELECT ?s ?p ?o { ?s ?p ?o }";
const CONSTRUCT: &str = "CONSTRUCT WHERE { ?s ?p ?o }";
/// Separated by `~`. XML can hold them all.
const PIECES: &str = " ~\t~\n~\r~\r\n~\"~'~\\~\\u0041~,~;~<~>~> .\n<a:x~&~&amp;~]]>~{~|~^~`~#~%~.~-~1~é~🦀~\u{7F}~\u{85}~\u{2028}~\u{FEFF}~word";
const NOT_IN_XML: [&str; 5] = ["\0", "\x08", "\x0C", "\x1F", "\u{FFFF}"];

type Triple = [Term; 3];

fn iri(text: &str) -> Term {
    NamedNode::new_unchecked(text).into()
}

fn awkward_triples(random: &mut fastrand::Rng, suits_xml: bool) -> Vec<Triple> {
    let pieces: Vec<_> = PIECES.split('~').chain(NOT_IN_XML.into_iter().filter(|_| !suits_xml)).collect();
    let mut triple = |_| {
        let kind = random.u8(..7);
        let mut text = || String::from_iter((0..random.usize(..4)).map(|_| pieces[random.usize(..pieces.len())]));
        let typed = |value, datatype: String| Literal::new_typed_literal(value, NamedNode::new_unchecked(datatype));
        let object = match kind {
            0 | 1 => iri(&format!("http://e.org/{}", text())),
            2 => text().into(),
            3 => Term::language_tagged(&text(), "de-at").unwrap(),
            4 => typed(text(), format!("http://e.org/{}", text())).into(),
            5 => typed(format!("1{}", text()), "http://www.w3.org/2001/XMLSchema#decimal".into()).into(),
            _ => typed(text(), "http://www.w3.org/1999/02/22-rdf-syntax-ns#XMLLiteral".into()).into(),
        };
        [iri(&format!("http://e.org/{}", text())), iri(&format!("urn:{}:p", text())), object]
    };
    (0..60).map(&mut triple).collect()
}

fn inserted(triples: &[Triple]) -> Dataset {
    let mut dataset = load(source("a.ttl", "@prefix : <http://e.org/> ."));
    dataset.insert(triples.iter().cloned().map(|[s, p, o]| Quad::triple(s, p, o))).unwrap();
    dataset
}

/// The parts of each term, so that the comparison depends on no way of writing them.
fn sorted(triples: impl IntoIterator<Item = Triple>) -> Vec<String> {
    let parts = |term: Term| format!("{:?}", (term.value(), term.datatype(), term.language()));
    let mut lines: Vec<_> = triples.into_iter().map(|triple| triple.map(parts).concat()).collect();
    lines.sort();
    lines.dedup();
    lines
}

fn held(dataset: &Dataset) -> Vec<String> {
    sorted(dataset.quads().map(Result::unwrap).map(|quad| [quad.subject, quad.predicate, quad.object]))
}

fn written(dataset: &Dataset, query: &str, format: Format) -> Result<String, Error> {
    let mut text = Vec::new();
    dataset.prepare(query, &QueryOptions::default())?.write(format, &mut text)?;
    Ok(String::from_utf8(text).unwrap())
}

/// A cell of TSV is a term of Turtle.
fn from_tsv(text: &str) -> Vec<String> {
    let rows = text.split_terminator('\n').skip(1).inspect(|row| assert_eq!(row.split('\t').count(), 3, "{row:?}"));
    held(&load(source("a.ttl", rows.map(|row| format!("{row} .\n")).collect::<String>())))
}

fn from_csv(text: &str) -> Vec<Vec<String>> {
    let (mut rows, mut is_quoted, mut characters) = (vec![vec![String::new()]], false, text.chars().peekable());
    while let Some(character) = characters.next() {
        match character {
            '"' if !is_quoted || characters.next_if_eq(&'"').is_none() => is_quoted = !is_quoted,
            ',' if !is_quoted => rows.last_mut().unwrap().push(String::new()),
            '\r' if !is_quoted && characters.next_if_eq(&'\n').is_some() => rows.push(vec![String::new()]),
            _ => rows.last_mut().unwrap().last_mut().unwrap().push(character),
        }
    }
    rows[1..rows.len() - 1].to_vec()
}

fn from_json(text: &str) -> Vec<String> {
    let answer: serde_json::Value = serde_json::from_str(text).unwrap();
    let term = |cell: &serde_json::Value| match ["value", "xml:lang", "datatype"].map(|key| cell[key].as_str()) {
        [Some(value), ..] if cell["type"] == "uri" => iri(value),
        [Some(value), Some(language), _] => Term::language_tagged(value, language).unwrap(),
        [Some(value), _, Some(datatype)] => {
            Literal::new_typed_literal(value, NamedNode::new_unchecked(datatype)).into()
        }
        [value, ..] => value.unwrap().into(),
    };
    let rows = answer["results"]["bindings"].as_array().unwrap();
    sorted(rows.iter().map(|row| ["s", "p", "o"].map(|name| term(&row[name]))))
}

/// `sparesults` refuses an invalid IRI, so this reads the elements itself, with XML's rules for white space.
fn from_xml(text: &str) -> Vec<String> {
    assert!(!NOT_IN_XML.iter().any(|forbidden| text.contains(forbidden)) && !text.contains("]]>"));
    let unescape = |text: &str| {
        let references = [("#9", "\t"), ("#10", "\n"), ("#13", "\r"), ("#32", " ")];
        let entities = [("lt", "<"), ("gt", ">"), ("apos", "'"), ("quot", "\""), ("amp", "&")];
        let all = references.into_iter().chain(entities);
        all.fold(text.replace('\r', "\n"), |text, (name, meaning)| text.replace(&format!("&{name};"), meaning))
    };
    let term = |binding: &str| -> Term {
        let (tag, value) = binding.split('<').nth(1).unwrap().split_once('>').unwrap();
        let (tag, value) = (tag.replace(['\t', '\n', '\r'], " "), unescape(value));
        match tag.split('"').collect::<Vec<_>>()[..] {
            ["uri"] => iri(&value),
            ["literal"] => value.into(),
            ["literal xml:lang=", language, ""] => Term::language_tagged(&value, language).unwrap(),
            ["literal datatype=", datatype, ""] => {
                Literal::new_typed_literal(value, NamedNode::new_unchecked(unescape(datatype))).into()
            }
            _ => panic!("{binding}"),
        }
    };
    let terms: Vec<_> = text.split("<binding ").skip(1).map(term).collect();
    sorted(terms.as_chunks().0.iter().cloned())
}

#[test]
fn every_writer_reads_back_as_what_is_held() {
    let folder = tempfile::tempdir().unwrap();
    let exported = |dataset: &Dataset, name: String| {
        let path = folder.path().join(name);
        dataset.export(&path, &SaveOptions::default()).map(|_| load(path))
    };
    for seed in 0..12 {
        let suits_xml = seed % 3 > 0;
        let triples = awkward_triples(&mut fastrand::Rng::with_seed(seed), suits_xml);
        let (expected, updated) = (sorted(triples.clone()), inserted(&triples));
        let check = |name: &str, found: Result<Vec<String>, Error>| match found {
            Err(error) if !suits_xml && ["xml", "rdf"].contains(&name) => {
                assert_mentions(error, &["cannot hold", "U+"])
            }
            found => {
                let found = found.unwrap();
                found.iter().zip(&expected).for_each(|(own, other)| assert_eq!(own, other, "{name}, seed {seed}"));
                assert_eq!(found.len(), expected.len(), "{name}, seed {seed}");
            }
        };
        // Terms that a load has sorted are copied as they are stored, and those of an update are not.
        let loaded = exported(&updated, format!("{seed}.ttl")).unwrap();
        let snapshot = folder.path().join(format!("{seed}.gsmat"));
        loaded.save(&snapshot, &SaveOptions::default()).unwrap();
        for (number, dataset) in [updated, loaded, load(snapshot)].iter().enumerate() {
            for (name, format) in [("a.nt", Format::NTriples), ("a.ttl", Format::Turtle)] {
                check(name, written(dataset, CONSTRUCT, format).map(|text| held(&load(source(name, text)))));
            }
            check("tsv", written(dataset, SELECT, Format::Tsv).map(|text| from_tsv(&text)));
            check("json", written(dataset, SELECT, Format::Json).map(|text| from_json(&text)));
            check("xml", written(dataset, SELECT, Format::Xml).map(|text| from_xml(&text)));
            for name in ["nt", "nq", "ttl", "trig", "rdf", "jsonld"] {
                check(name, exported(dataset, format!("{seed}-{number}.{name}")).map(|back| held(&back)));
            }

            let ordered = format!("{SELECT} ORDER BY ?s ?p ?o");
            let answer = dataset.query(&ordered).unwrap();
            let values =
                answer.rows().map(|row| Vec::from_iter(row.iter().flatten().map(|own| own.value().to_owned())));
            assert_eq!(from_csv(&written(dataset, &ordered, Format::Csv).unwrap()), Vec::from_iter(values));
            for format in [Format::Tsv, Format::Csv, Format::Json, Format::Xml] {
                let mut text = Vec::new();
                let listed = format.write_rows(answer.variables(), answer.rows(), &mut text).map(|()| text);
                assert_eq!(listed.ok(), written(dataset, &ordered, format).ok().map(String::into_bytes));
            }
        }
    }
}

#[test]
fn another_reader_of_xml_finds_the_carriage_return() {
    let text = written(&Dataset::new(), r#"SELECT ("a\r\nb\rc" AS ?o) {}"#, Format::Xml).unwrap();
    let read = QueryResultsParser::from_format(QueryResultsFormat::Xml).for_slice(&text).unwrap();
    let SliceQueryResultsParserOutput::Solutions(mut rows) = read else { panic!("{text}") };
    assert_eq!(rows.next().unwrap().unwrap()["o"], Literal::from("a\r\nb\rc").into());
    assert!(!text.contains('\r'));
}

#[test]
fn an_answer_in_turtle_shows_a_relative_iri() {
    let relative = load(source("a.nt", "<urn:a> <urn:p> <page> ."));
    assert_eq!(written(&relative, CONSTRUCT, Format::Turtle).unwrap(), "<urn:a> <urn:p> <page> .\n");
}

#[test]
fn what_a_format_cannot_hold_is_an_error() {
    let error = written(&Dataset::new(), r#"SELECT ("a\u0001" AS ?name) {}"#, Format::Xml).unwrap_err();
    assert_mentions(error, &["U+0001", "?name"]);
    let error = Format::Json.write_rows(&["a\"b".into()], [], &mut Vec::new()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Syntax);

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.rdf");
    let export = |triple: &str| {
        let text = format!("@prefix ns: <http://www.w3.org/2000/xmlns/> . {triple}");
        load(source("a.ttl", text)).export(&path, &SaveOptions::default())
    };
    assert_mentions(export("<urn:a> ns:p 1 .").unwrap_err(), &["predicate <http://www.w3.org/2000/xmlns/p>"]);
    export("<urn:a> <urn:p> ns:o .").unwrap();
    assert!(!std::fs::read_to_string(&path).unwrap().contains("xmlns:ns"));
}

#[test]
fn a_snapshot_of_format_1_is_written_with_escapes_too() {
    for name in ["iri", "datatype"] {
        let [snapshot, text] = ["gsmat", "nt"].map(|ending| format!("tests/snapshots/version-1-odd-{name}.{ending}"));
        let (dataset, expected) = (load(project(&snapshot)), held(&load(project(&text))));
        assert_eq!(from_tsv(&written(&dataset, SELECT, Format::Tsv).unwrap()), expected);
        assert_eq!(held(&load(source("a.nt", written(&dataset, CONSTRUCT, Format::NTriples).unwrap()))), expected);
    }
}
