//! Making terms, and converting them.

use gsmat::{Dataset, ErrorKind, Quad, QueryOptions, Term, oxrdf};

use super::iri;

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

fn awkward_terms() -> Vec<Term> {
    let mut terms = vec![iri("é#a"), Term::blank("a.1").unwrap(), Term::blank("0").unwrap(), Term::fresh_blank()];
    for text in ["", "\"", "a\"@en", "\"^^<urn:t>", "\\\n\r\t\0\u{7f}語", ">"] {
        terms.extend([text.into(), Term::language_tagged(text, "de-CH").unwrap(), Term::typed(text, "urn:t").unwrap()]);
    }
    terms
}

#[test]
fn constructors_give_the_terms_of_n_triples() {
    let cases = [
        (Term::iri("http://example.org/é"), "<http://example.org/é>"),
        (Term::blank("node1"), "_:node1"),
        (Ok(Term::string("a \"b\"\n")), r#""a \"b\"\n""#),
        (Term::language_tagged("chat", "fr-CA"), r#""chat"@fr-ca"#),
        (Term::typed("x", "urn:type"), r#""x"^^<urn:type>"#),
        (Term::typed("x", &format!("{XSD}string")), r#""x""#),
    ];
    for (term, text) in cases {
        assert_eq!((term.as_ref().unwrap().to_string(), text.parse::<Term>().unwrap()), (text.into(), term.unwrap()));
    }
    assert_ne!(Term::fresh_blank(), Term::fresh_blank());
}

#[test]
fn rust_values_become_literals() {
    let cases: [(Term, &str, &str); 9] = [
        (true.into(), "true", "boolean"),
        ((-7i8).into(), "-7", "integer"),
        (u128::MAX.into(), "340282366920938463463374607431768211455", "integer"),
        (2.5f32.into(), "2.5", "float"),
        (0.1.into(), "0.1", "double"),
        (f64::NEG_INFINITY.into(), "-INF", "double"),
        (f64::NAN.into(), "NaN", "double"),
        ("<urn:a>".into(), "<urn:a>", "string"),
        (String::from("1").into(), "1", "string"),
    ];
    for (term, value, datatype) in cases {
        assert_eq!(term, Term::typed(value, &format!("{XSD}{datatype}")).unwrap());
        assert_eq!(term.is_numeric(), !matches!(datatype, "boolean" | "string"), "{term}");
    }
    let is_numeric = |value, datatype| Term::typed(value, &format!("{XSD}{datatype}")).unwrap().is_numeric();
    assert!(is_numeric("1", "unsignedByte") && is_numeric("-1", "nonPositiveInteger"));
    assert!(!is_numeric("one", "integer") && !is_numeric("1", "unsignedInteger"));
}

#[test]
fn malformed_parts_are_refused() {
    let lang_string = "http://www.w3.org/1999/02/22-rdf-syntax-ns#langString";
    let iris = ["", "relative", "<urn:a>", "urn:a b", "urn:a\"", "http://[x"].map(Term::iri);
    let blanks = ["", "_:a", "a b", "a.", "[1]"].map(Term::blank);
    let languages = ["", "e n", "en>", "en-", "toolongforatag"].map(|tag| Term::language_tagged("a", tag));
    let datatypes = ["", "integer", "urn:\"", lang_string].map(|datatype| Term::typed("a", datatype));
    let texts =
        ["", "a", "<a>", "<urn:a", "\"a", "\"a\"@", "\"a\" .", "_:", "_:a:b", "?a", "x:a", "\"\\u12\""].map(str::parse);
    for outcome in iris.into_iter().chain(blanks).chain(languages).chain(datatypes).chain(texts) {
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Syntax);
    }
    assert!(Term::iri("urn:a b").unwrap_err().message().starts_with("`urn:a b` is not an IRI: "));
}

#[test]
fn any_term_comes_back_from_text_oxrdf_a_dataset_and_a_parameter() {
    for term in awkward_terms() {
        assert_eq!(term.to_string().parse::<Term>().unwrap(), term);
        let converted = oxrdf::Term::from(term.clone());
        assert_eq!((converted.to_string(), converted.as_ref()), (term.to_string(), (&term).into()));
        assert_eq!(Term::from(converted), term);

        let (mut dataset, mut options) = (Dataset::new(), QueryOptions::default());
        dataset.insert([Quad::triple(iri("s"), iri("p"), term.clone())]).unwrap();
        options.parameters.insert("wanted".into(), term.clone());
        let answer = dataset.prepare("SELECT ?o { ?s ?p $wanted, ?o }", &options).unwrap().collect().unwrap();
        assert_eq!(answer.get(0, 0), Some(term));
    }
}

#[test]
fn unchecked_terms_of_oxrdf_keep_their_value() {
    let tagged = Term::from(oxrdf::Literal::new_language_tagged_literal_unchecked("a", "EN\">"));
    assert_eq!((tagged.value(), tagged.language()), ("a", Some("en")));
    let typed = Term::from(oxrdf::Literal::new_typed_literal("a", oxrdf::NamedNode::new_unchecked("urn:\"")));
    assert_eq!((typed.value(), typed.datatype()), ("a", Some("urn:%22")));
    assert_eq!(Term::from(oxrdf::NamedNodeRef::new_unchecked("not an IRI")).value(), "not an IRI");
}

#[test]
fn quads_convert_to_and_from_oxrdf() {
    for graph in [None, Some(iri("g")), Some(Term::blank("g").unwrap())] {
        for subject in [iri("s"), Term::fresh_blank()] {
            let quad = Quad { graph: graph.clone(), ..Quad::triple(subject, iri("p"), 1) };
            let converted = oxrdf::Quad::try_from(quad.clone()).unwrap();
            assert_eq!(converted.graph_name.is_default_graph(), graph.is_none());
            assert_eq!(Quad::from(oxrdf::Triple::from(converted.clone())), Quad { graph: None, ..quad.clone() });
            assert_eq!(Quad::from(converted), quad);
        }
    }
    assert!(oxrdf::Quad::try_from(Quad::triple("s".into(), iri("p"), 1)).is_err());
}
