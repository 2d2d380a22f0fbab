//! What the parser accepts, what it says of the rest, and how the algebra is written back.

use crate::model::Prefixes;
use crate::sparql::algebra::{Form, Pattern, Query};
use crate::sparql::display::Names;
use crate::sparql::{Surroundings, abbreviate, parse, parse_term, parse_update, remarks, tokenize};
use crate::support::example::{EXAMPLE, options};
use crate::support::generator::Generator;
use crate::{Error, ErrorKind};

fn parsed(text: &str) -> Result<Query, Error> {
    parse(text, Surroundings { prefixes: &options().prefixes, ..Surroundings::default() })
}

#[test]
fn an_error_names_its_cause_and_points_at_it() {
    // The caret is at the `¦`.
    let cases = [
        ("SELECT * {\n  ?s ¦foaf:name ?o }", "the prefix `foaf:` is not declared"),
        ("PREFIX skos: <a:> ASK { ?s ¦skso:p ?o }", "did you mean `skos:`?"),
        ("SELECT * WHERE ¦{ ?s ?p ?o ", "a `}` is missing"),
        ("SELECT * { ?s ?p ?o¦\n ?a ?b ?c }", "a `.` is missing"),
        ("SELECT * { ?s ?p ?o ¦LIMIT 5", "a closing bracket is missing"),
        ("SELECT * { ?s ?p ¦}", "expected an object, but found `}`"),
        ("SELECT * { FILTER(?x > 1 ¦}", "`)` to close the `(` of line 1"),
        ("SELECT ¦?s (COUNT(*) AS ?n) { ?s ?p ?o }", "?s is not grouped"),
        ("SELECT (¦?o + 1 AS ?n) { ?s ?p ?o } GROUP BY ?s", "?o is not grouped"),
        ("SELECT (COALESCE(¦?o, 0) AS ?n) { ?s ?p ?o } GROUP BY ?s", "?o is not grouped"),
        ("SELECT ?s { ?s ?p ?o } GROUP BY ?s (¦COUNT(*) > 1)", "only in SELECT, HAVING and ORDER BY"),
        ("SELECT ¦* { ?s ?p ?o } GROUP BY ?s", "cannot be selected from groups"),
        ("SELECT ¦COUNT(*) { ?s ?p ?o }", "(COUNT(*) AS ?n)"),
        ("SELECT ?a¦, ?b {}", "not commas"),
        ("SELECT * { FILTER(¦COUNT(?x) > 1) }", "only in SELECT, HAVING and ORDER BY"),
        ("SELECT * { ?s ?p ?o BIND(1 AS ¦?o) }", "?o is already bound"),
        ("¦SELCT * {}", "did you mean SELECT?"),
        ("SELECT * { FILTER(?a ¦AND ?b) }", "write `&&`"),
        ("SELECT * { FILTER(?a =¦= ?b) }", "a single `=`"),
        ("SELECT * { FILTER(?a¦<1&&?b>2) }", "put a space after the `<`"),
        ("SELECT * { FILTER ¦STRLEN(?a, 2) }", "STRLEN takes 1 argument, not 2"),
        ("SELECT * { FILTER REGEX(?a, 'é¦\\d') }", "unknown escape"),
        ("SELECT * { ?s ?p ¦'open }", "never closed"),
        ("SELECT * { ?s ?p <http://a/b¦ c> }", "this IRI is not closed"),
        ("SELECT * { ?s ?p ¦http://a/b }", "goes between `<` and `>`"),
        ("SELECT * { ?s ?p ¦<b> }", "no BASE"),
        ("SELECT * { ?s ¦?p+ ?o }", "a property path cannot hold a variable"),
        ("SELECT * { VALUES (?a ?b) { ¦(1) } }", "1 values, but VALUES has 2"),
        ("SELECT * { _:b ?p 1 OPTIONAL { ¦_:b ?p 2 } }", "another basic graph pattern"),
        ("SELECT * {} LIMIT 1 ¦ORDER BY ?x", "the order is"),
        ("SELECT * {} ORDER BY ?x ¦DESC", "DESC(?n)"),
        ("SELECT * { ¦SERVICE <a:b> {} }", "SERVICE is not supported"),
    ];
    for (marked, cause) in cases {
        let error = parsed(&marked.replace('¦', "")).expect_err(marked);
        let before: Vec<&str> = marked[..marked.find('¦').unwrap()].split('\n').collect();
        let place = (before.len() as u64, before[before.len() - 1].chars().count() as u64 + 1);
        assert!(error.message().contains(cause), "{marked}: {error}");
        assert_eq!(error.place().line.zip(error.place().column), Some(place), "{marked}: {error}");
        assert_eq!(error.kind(), if cause.contains("SERVICE") { ErrorKind::Unsupported } else { ErrorKind::Syntax });
    }
}

#[test]
fn a_likely_slip_is_remarked_on() {
    let cases: &[(&str, &[&str])] = &[
        ("SELECT ?nmae { ?s ?p ?name }", &["nothing binds ?nmae; did you mean ?name?"]),
        (
            "ASK { { SELECT ?s { ?s ?p ?o } } FILTER(?o) }",
            &["?o is bound only on the other side of a subquery's SELECT"],
        ),
        (
            "SELECT (COUNT(*) AS ?n) { ?s ?p ?o } HAVING(?n > 1)",
            &["HAVING cannot see ?n, which SELECT names later; repeat its expression there"],
        ),
        ("SELECT (MAX(?o) AS ?o) { { SELECT * { ?s ?p ?o } } MINUS { ?s ?q 1 } } ORDER BY ?o", &[]),
    ];
    for (query, expected) in cases {
        assert_eq!(remarks(query, Surroundings::default()), *expected);
    }
}

#[test]
fn a_star_lists_the_variables_in_scope_as_they_first_appear() {
    let text = "SELECT * { ?z :p [ :q ?y ] ; ?x _:b MINUS { ?z :p ?no } FILTER EXISTS { ?z :p ?never }
        { SELECT ?w { ?hidden :p ?w } } GRAPH ?v { ?z :p/:q ?_u } BIND(1 AS ?t) } VALUES ?s { 1 }";
    let query = parsed(text).unwrap();
    let Form::Select(columns) = &query.form else { panic!("it is a SELECT") };
    let names: Vec<&str> = columns.iter().map(|column| query.variables[column.0 as usize].as_str()).collect();
    assert_eq!(names, ["z", "y", "x", "w", "v", "_u", "t", "s"]);
}

#[test]
fn expressions_and_paths_are_written_with_the_brackets_that_they_need() {
    let prefixes = options().prefixes;
    let expressions =
        ["(?a + 1) * -?b - (2 - ?c)", "!(?a && ?b) || ?a != 1.5", "(?a || ?b) && ?c NOT IN (:x, \"y\"@en)"];
    for text in expressions.into_iter().chain(["IF(BOUND(?a), STRLEN(?a), :f(\"1\"^^:t))"]) {
        let query = parsed(&format!("ASK {{ FILTER({text}) }}")).unwrap();
        let Pattern::Filter { condition, .. } = &query.pattern else { panic!("it is a filter") };
        assert_eq!(Names { variables: &query.variables, prefixes: &prefixes }.expression(condition), text);
    }
    for text in ["(:p|^:q/a)+", "(^:p)*|^:q?", "((:p|:q)/!(:r|:s))?"] {
        let query = parsed(&format!("ASK {{ ?s {text} ?o }}")).unwrap();
        let Pattern::Path { path, .. } = &query.pattern else { panic!("it is a path") };
        assert_eq!(Names { variables: &query.variables, prefixes: &prefixes }.path(path), text);
    }
}

#[test]
fn an_abbreviation_reads_back_as_its_iri() {
    let prefixes = Prefixes::from([("e", "a:"), ("long", "a:x")].map(|(name, iri)| (name.to_owned(), iri.to_owned())));
    assert_eq!(abbreviate("a:x.y", &prefixes).unwrap(), "e:x.y");
    assert_eq!(abbreviate("a:xy", &prefixes).unwrap(), "long:y");
    assert_eq!(abbreviate("a:x/y", &prefixes), None);
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..5_000 {
        let local: String =
            (0..random.usize(..5)).filter_map(|_| "xé1_-.:%a/·".chars().nth(random.usize(..11))).collect();
        if let Some(name) = abbreviate(&format!("a:{local}"), &prefixes) {
            let term = parse_term(&name, Surroundings { prefixes: &prefixes, ..Surroundings::default() });
            assert_eq!(term.unwrap().value(), format!("a:{local}"));
        }
    }
}

#[test]
fn no_text_makes_the_parser_panic() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..10_000 {
        let start = ["", "SELECT ", "ASK { ?s ", "ASK { FILTER(", "INSERT DATA { "][random.usize(..5)];
        let text = start.to_owned() + &super::split::scrambled(&mut random);
        for error in [parsed(&text).err(), parse_update(&text, Surroundings::default()).err()].into_iter().flatten() {
            assert!(error.place().line.is_some(), "{text:?}");
        }
    }
}

/// Valid queries with one token dropped or replaced are mostly invalid, and `spargebra` knows which.
#[test]
fn the_same_queries_are_valid_as_for_spargebra() {
    let (mut valid, mut invalid) = (0, 0);
    for seed in 0..1_500 {
        let (text, mut random) = (Generator::new(seed).query(), fastrand::Rng::with_seed(seed));
        let mut words: Vec<&str> =
            tokenize(&text).filter(|token| !token.is_blank()).map(|token| token.text(&text)).collect();
        let (at, other) = (random.usize(..words.len()), words[random.usize(..words.len())]);
        words[at] = if random.bool() { other } else { "" };
        // It takes no space here.
        let text = words.join(" ").replace("COALESCE (", "COALESCE(");
        let theirs = spargebra::SparqlParser::new().with_prefix("", EXAMPLE).unwrap().parse_query(&text);
        match (parsed(&text), theirs) {
            (Ok(_), Ok(_)) => valid += 1,
            (Err(_), Err(_)) => invalid += 1,
            (Ok(_), Err(_)) if names_a_column_twice(&text) => {}
            (Err(_), Ok(_)) if parts_a_sign_from_its_digits(&text) => {}
            (Err(error), Ok(_)) if breaks_a_rule_of_grouping(&text, &error) => {}
            (ours, theirs) => panic!("{text}\nwe say {:?}\nspargebra says {:?}", ours.err(), theirs.err()),
        }
    }
    assert!(valid > 100 && invalid > 100, "{valid} were valid and {invalid} invalid");
}

/// `spargebra` lets an aggregate stand in GROUP BY, and COALESCE select a variable that is not grouped.
fn breaks_a_rule_of_grouping(query: &str, error: &Error) -> bool {
    let before: String = query.chars().take(error.place().column.unwrap() as usize - 1).collect();
    let clause = before.rsplit_once("GROUP BY").map(|(_, rest)| rest);
    let in_group_by = clause.is_some_and(|rest| !["HAVING", "ORDER", "}"].iter().any(|end| rest.contains(end)));
    (error.message().contains("allowed only in SELECT") && in_group_by)
        || (error.message().contains("not grouped") && before.ends_with("COALESCE( "))
}

/// `+ +1` is a sign and a signed number. `spargebra` takes `+ + 1` for the same, though a number is one token.
fn parts_a_sign_from_its_digits(query: &str) -> bool {
    regex::Regex::new("[-+] [-+] [0-9]").unwrap().is_match(query)
}

/// The standard allows that, and `spargebra` does not.
fn names_a_column_twice(query: &str) -> bool {
    query.split("SELECT").any(|clause| {
        let columns: Vec<_> = clause.split_whitespace().take_while(|word| !["(", "{"].contains(word)).collect();
        (0..columns.len()).any(|at| columns[..at].contains(&columns[at]))
    })
}
