//! RDF/XML and JSON-LD.

use gsmat::LoadOptions;

use super::{assert_mentions, lines, load, load_with, options, refusal, source};

pub fn rdf_xml(doctype: &str, body: &str) -> String {
    let root = "<rdf:RDF xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:e='urn:e:'>";
    format!("{doctype}\n{root}\n{body}\n</rdf:RDF>\n")
}

pub fn described(value: &str) -> String {
    format!("<rdf:Description rdf:about='urn:a'><e:p>{value}</e:p></rdf:Description>")
}

#[test]
fn xml_is_read_in_the_encoding_that_it_declares_with_any_line_end() {
    let text = rdf_xml("<?xml version='1.0' encoding='Shift_JIS'?>", &described("東京\n湾"));
    for line_end in ["\n", "\r\n", "\r"] {
        let dataset = load(source("data", encoding_rs::SHIFT_JIS.encode(&text.replace('\n', line_end)).0));
        assert_eq!(lines(&dataset), [r#"<urn:a> <urn:e:p> "東京\n湾""#]);
        assert_eq!(dataset.prefixes()["e"], "urn:e:");
    }
}

#[test]
fn entities_are_expanded_but_never_fetched() {
    let doctype = "<!DOCTYPE r [ <!-- it's > --> <!ENTITY a '\"&b;\" &amp; >'>\n<!ENTITY b \"x\"> <!ENTITY c SYSTEM 'other.txt'> ]>";
    assert_eq!(
        lines(&load(source("a.rdf", rdf_xml(doctype, &described("&a;"))))),
        [r#"<urn:a> <urn:e:p> "\"x\" & >""#]
    );
    let error = refusal(source("a.rdf", rdf_xml(doctype, &described("&c;"))), &LoadOptions::default());
    assert_mentions(error, &["a.rdf:4:", "entity"]);
}

#[test]
fn an_xml_literal_declares_just_the_namespaces_that_it_uses() {
    let content = "a <b z='1' e:y='2' xmlns:unused='urn:u'><e:c/><i xmlns='urn:i'><j/></i></b> &amp; <e:d/>";
    let text = rdf_xml("", &described(content).replace("<e:p>", "<e:p rdf:parseType='Literal'>"));
    let value = load(source("a.rdf", text)).query("SELECT ?o { ?s ?p ?o }").unwrap().get(0, 0).unwrap();
    let first = r#"<b xmlns:e="urn:e:" z="1" e:y="2"><e:c></e:c><i xmlns="urn:i"><j></j></i></b>"#;
    assert_eq!(value.value(), format!(r#"a {first} &amp; <e:d xmlns:e="urn:e:"></e:d>"#));
}

#[test]
fn text_that_comments_and_cdata_divide_is_kept_whole() {
    let divided = described("a<!-- one\ntwo --> <![CDATA[<b> &amp;]]><?note?>c\n");
    assert_eq!(lines(&load(source("a.rdf", rdf_xml("", &divided)))), [r#"<urn:a> <urn:e:p> "a <b> &amp;c\n""#]);
    let error = refusal(source("a.rdf", rdf_xml("", &format!("{divided}<e:a></e:b>"))), &LoadOptions::default());
    assert_eq!(error.place().line, Some(5));
}

#[test]
fn json_ld_ignores_all_under_a_key_that_its_context_lacks() {
    let json = r#"{"@id": "urn:a", "urn:p": ["x", {"@id": "urn:b c"}], "other": {"@id": "urn:x", "urn:q": 1}}"#;
    let (dataset, report) = load_with(source("data", json), &LoadOptions::default()).unwrap();
    assert_eq!(lines(&dataset), ["<urn:a> <urn:p> \"x\""]);
    assert_mentions(&report.warnings[0], &["1 triple with an invalid IRI", "left out"]);
}

#[test]
fn xml_that_is_cut_off_anywhere_is_refused() {
    let text = rdf_xml("<?xml version='1.0'?>", &[described("1"), described("<![CDATA[<b>]]>")].join("<!-- <a> -->\n"));
    assert_eq!(load(source("a.rdf", &text)).len(), 2);
    for len in 5..text.trim_end().len() {
        assert_mentions(refusal(source("a.rdf", &text[..len]), &LoadOptions::default()), &["cut off"]);
    }
}

#[test]
fn an_xml_error_far_into_a_file_has_its_line() {
    let text = rdf_xml("", &format!("{}<e:a></e:b>", (described("x") + "\r\n").repeat(3000)));
    assert_eq!(refusal(source("a.rdf", text), &LoadOptions::default()).place().line, Some(3003));
}

#[test]
fn irregular_terms_of_documents_are_kept_with_a_warning() {
    let xml = rdf_xml("", "<rdf:Description rdf:about='urn:a b' xml:lang='EN'><e:p>x</e:p></rdf:Description>");
    let json = r#"{"@id": "urn:a b", "urn:e:p": {"@value": "x", "@language": "EN"}}"#;
    for text in [&xml, json] {
        let (dataset, report) = load_with(source("data", text), &LoadOptions::default()).unwrap();
        assert_eq!(lines(&dataset), ["<urn:a b> <urn:e:p> \"x\"@en"]);
        assert_mentions(&report.warnings[0], &["data", "1 invalid IRI"]);
        assert_mentions(refusal(source("data", text), &options(|options| options.strict = true)), &["urn:a b"]);
    }
}

#[test]
fn json_ld_has_graphs_prefixes_and_a_context_that_may_come_last() {
    let json =
        r#"{"@id": "e:g", "@graph": {"@id": "e:a", "name": "x"}, "@context": {"e": "urn:e/", "name": "e:name"}}"#;
    let dataset = load(source("a.txt", json));
    assert_eq!(lines(&dataset), ["<urn:e/a> <urn:e/name> \"x\" <urn:e/g>"]);
    assert_eq!(Vec::from_iter(dataset.prefixes().keys()), ["e"]);
}
