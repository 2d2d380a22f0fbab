//! The tokenizer, and the cutting of scripts into statements.

use crate::sparql::{Splitter, Statement, TokenKind, is_update, tokenize};

fn splitter() -> Splitter {
    Splitter::new(|name| name == "explain")
}

fn statements(script: &str) -> Vec<Statement> {
    let mut splitter = splitter();
    let mut statements = splitter.push(script);
    statements.extend(splitter.finish());
    statements
}

fn texts(script: &str) -> Vec<String> {
    statements(script).into_iter().map(|statement| statement.text).collect()
}

/// Pieces of SPARQL and of what is not SPARQL, in any order.
pub fn scrambled(random: &mut fastrand::Rng) -> String {
    let pieces: Vec<&str> = "SELECT ASK WHERE FILTER OPTIONAL INSERT DATA GROUP BY AS COUNT a é ?x $ :p _:b 1 .5 e \
        { } ( ) [ ] < > . ; , : - + * ! ^^ @en % # \\ \\u00 \" ' ''' \n \r \u{0} \u{1F600} http://"
        .split(' ')
        .chain([" "; 8])
        .collect();
    (0..random.usize(..30)).map(|_| pieces[random.usize(..pieces.len())]).collect()
}

#[test]
fn tokens_cover_any_text_and_leave_nothing_out() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let text = scrambled(&mut random);
        assert!(tokenize(&text).all(|token| token.start < token.end), "{text:?}");
        assert_eq!(tokenize(&text).map(|token| token.text(&text)).collect::<String>(), text);
    }
}

#[test]
fn the_longest_token_wins() {
    use TokenKind::*;
    let cases: &[(&str, &[(TokenKind, &str)])] = &[
        ("ns:a.b.c.", &[(PrefixedName, "ns:a.b.c"), (Symbol, ".")]),
        (r":a\.%20\.", &[(PrefixedName, r":a\.%20\.")]),
        ("1.e3-.5 1.", &[(Double, "1.e3"), (Decimal, "-.5"), (Space, " "), (Integer, "1"), (Symbol, ".")]),
        ("?a<=?b", &[(Variable, "?a"), (Symbol, "<="), (Variable, "?b")]),
        ("<a#b>#c", &[(Iri, "<a#b>"), (Comment, "#c")]),
        (r#"'\\'"""a""b"""@en-GB"#, &[(String, r"'\\'"), (String, r#""""a""b""""#), (LanguageTag, "@en-GB")]),
        ("'a\n<http://b", &[(UnclosedString, "'a"), (Space, "\n"), (UnclosedIri, "<http://b")]),
    ];
    for (text, expected) in cases {
        assert_eq!(tokenize(text).map(|token| (token.kind, token.text(text))).collect::<Vec<_>>(), *expected);
    }
}

#[test]
fn a_semicolon_ends_a_statement_only_outside_brackets_strings_and_comments() {
    let first = "SELECT * { ?s :p 'x ; # y', <a;#b> ; # ;\n:q \"\"\"one;\n} \\\"\"\" ;\"\"\" }";
    assert_eq!(texts(&format!("# ;\n{first} ; ;ASK {{}}")), [first, "ASK {}"]);
}

#[test]
fn a_command_ends_with_its_line_unless_it_takes_a_query() {
    let script = ":load it's {; a.ttl\r\n  :explain ASK {\n:a :b :c\n}; :stats\n";
    let found: Vec<_> = statements(script).into_iter().map(|found| (found.line, found.column, found.text)).collect();
    let expected = [(1, 1, ":load it's {; a.ttl"), (2, 3, ":explain ASK {\n:a :b :c\n}"), (4, 4, ":stats")];
    assert_eq!(found, expected.map(|(line, column, text)| (line, column, text.to_owned())));
}

#[test]
fn a_slip_does_not_swallow_the_statements_after_it() {
    assert_eq!(texts("ASK { FILTER(?x };\nASK { ?s ?p 'x };\n:stats").len(), 3);
}

#[test]
fn a_statement_comes_out_with_the_line_that_completes_it() {
    let mut splitter = splitter();
    assert!(splitter.push("SELECT * { VALUES ?x {").is_empty());
    for _ in 0..100_000 {
        assert!(splitter.push("1").is_empty());
    }
    assert!(splitter.pending().starts_with("SELECT * { VALUES ?x {\n1\n1\n"));
    assert_eq!(splitter.push("}};").len(), 1);
    assert_eq!(splitter.pending(), "");
}

#[test]
fn an_update_is_known_by_its_first_keyword() {
    for text in ["insert data {}", "# SELECT\nPREFIX select: <a> BASE <b> WITH <g>", "PREFIX a: <a>"] {
        assert!(is_update(text), "{text}");
    }
    for text in ["PREFIX insert: <a> SELECT * {}", "ASK { ?s ?p 'DELETE' }", "nonsense"] {
        assert!(!is_update(text), "{text}");
    }
}
