//! SPARQL as text.

use gsmat::syntax::{self, Splitter, TokenKind};
use gsmat::{ErrorKind, QueryOptions, Term};

use super::iri;

fn options() -> QueryOptions {
    let mut options = QueryOptions::default();
    options.base = Some("http://example.org/".into());
    options.prefixes.insert("x".into(), "urn:x:".into());
    options
}

#[test]
fn tokens_cover_an_unfinished_text() {
    let text = "ask { ?é x:p \"open # not a comment";
    assert_eq!(syntax::tokenize(text).map(|token| token.text(text)).collect::<String>(), text);
    let kinds: Vec<_> = syntax::tokenize(text).filter(|token| !token.is_blank()).map(|token| token.kind).collect();
    use TokenKind::{PrefixedName, Symbol, UnclosedString, Variable, Word};
    assert_eq!(kinds, [Word, Symbol, Variable, PrefixedName, UnclosedString]);
    assert!(syntax::is_keyword("ask") && !syntax::is_keyword("asks") && syntax::keywords().any(|word| word == "REGEX"));
}

#[test]
fn a_script_is_split_as_its_lines_arrive() {
    let mut splitter = Splitter::new(|command| command == "explain");
    assert_eq!(splitter.push(":echo a;b\n:explain ASK { ?s ?p ';' ;\n")[0].text, ":echo a;b");
    let statements = splitter.push("?q ?o }; CLEAR ALL");
    assert_eq!((statements.len(), statements[0].line, statements[0].is_command()), (1, 2, true));
    let last = splitter.finish().unwrap();
    assert_eq!((last.text.as_str(), last.line, last.column), ("CLEAR ALL", 3, 10));
    assert!(syntax::is_update(&last.text) && !syntax::is_update("PREFIX a: <urn:a> ASK {}"));
}

#[test]
fn a_query_is_checked_under_its_options() {
    let text = "PREFIX y: <y#> SELECT ?s { ?t x:p y:o }";
    assert!(syntax::check_query(text, &options()).is_ok());
    let error = syntax::check_query(text, &QueryOptions::default()).unwrap_err();
    assert_eq!((error.kind(), error.place().line), (ErrorKind::Syntax, Some(1)));
    assert!(syntax::check_query(&format!("ASK {}", "{".repeat(100_000)), &options()).is_err());
    assert_eq!(syntax::remarks(text, &options()), ["nothing binds ?s"]);
    assert!(syntax::remarks("SELECT", &options()).is_empty());
    let declared = syntax::declared_prefixes("PREFIX y: <y#> PREFIX broken", &options());
    assert_eq!(declared, [("y".into(), "http://example.org/y#".into())]);
}

#[test]
fn terms_are_read_and_abbreviated() {
    let options = options();
    let read = |text| syntax::parse_term(text, &options).ok();
    assert_eq!(
        [read("x:a"), read("<a>"), read("7")],
        [Some(iri("a")), Term::iri("http://example.org/a").ok(), Some(7.into())]
    );
    assert_eq!(["", "y:a", "?a", "1 2"].map(read), [None, None, None, None]);
    let abbreviated = ["urn:x:a", "urn:x:a/b", "urn:y"].map(|iri| syntax::abbreviate(iri, &options.prefixes));
    assert_eq!(abbreviated, [Some("x:a".into()), None, None]);
    assert_eq!(
        ["http://a/b#c", "urn:a:b", "a"].map(syntax::split_iri),
        [("http://a/b#", "c"), ("urn:a:", "b"), ("", "a")]
    );
    let terms: [Term; 4] = [7.into(), true.into(), "7".into(), 0.5.into()];
    assert_eq!(terms.map(|term| syntax::is_bare_literal(&term)), [true, true, false, false]);
    let url = syntax::file_url("a b/../c d.rq".as_ref()).unwrap();
    assert!(url.starts_with("file:///") && url.ends_with("/c%20d.rq") && !url.contains("a%20b"), "{url}");
}
