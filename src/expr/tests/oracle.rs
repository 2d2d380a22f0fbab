//! Every operator and function on every pair of assorted terms, against `spareval`.

use spareval::{QueryEvaluator, QueryResults};

use super::*;

const UNARY: &str = "!?a; -?a; +?a; STR(?a); LANG(?a); DATATYPE(?a); isIRI(?a); isBlank(?a); isLiteral(?a); \
    isNumeric(?a); ABS(?a); CEIL(?a); FLOOR(?a); ROUND(?a); STRLEN(?a); UCASE(?a); LCASE(?a); ENCODE_FOR_URI(?a); \
    YEAR(?a); MONTH(?a); DAY(?a); HOURS(?a); MINUTES(?a); SECONDS(?a); TIMEZONE(?a); TZ(?a); MD5(?a); SHA1(?a); \
    SHA256(?a); SHA384(?a); SHA512(?a); IRI(?a); xsd:string(?a); xsd:boolean(?a); xsd:integer(?a); xsd:decimal(?a); \
    xsd:float(?a); xsd:double(?a); xsd:dateTime(?a); CONTAINS(?a, 'b'); REGEX(?a, '^.T', 'i')";

const BINARY: &str = "?a = ?b; ?a < ?b; ?a >= ?b; sameTerm(?a, ?b); ?a + ?b; ?a - ?b; ?a * ?b; ?a / ?b; ?a || ?b; \
    ?a && ?b; ?a IN (1, ?b); COALESCE(?a, ?b); IF(?a, ?b, 7); CONCAT(?a, ?b); CONTAINS(?a, ?b); STRSTARTS(?a, ?b); \
    STRENDS(?a, ?b); STRBEFORE(?a, ?b); STRAFTER(?a, ?b); SUBSTR(?a, ?b); SUBSTR(?a, 2, ?b); LANGMATCHES(?a, ?b); \
    STRLANG(?a, ?b); STRDT(?a, ?b); REGEX(?a, ?b); REPLACE(?a, ?b, '-')";

/// `?a`, `?b` and the value, for each term or none as `?a`, and likewise as `?b` if the expression has it.
fn their_values(text: &str) -> Vec<[Option<Term>; 3]> {
    let node = oxrdf::NamedNodeRef::new_unchecked("urn:p");
    let quad = |term| oxrdf::QuadRef::new(node, node, TermRef::from(term), oxrdf::GraphNameRef::DefaultGraph);
    let dataset: oxrdf::Dataset = ASSORTED.iter().map(quad).collect();
    let second = if text.contains("?b") { "{ ?p ?p ?b } UNION {}" } else { "" };
    let query = format!(
        "BASE <http://example.org/base/> PREFIX xsd: <{}>
        SELECT * {{ {{ ?q ?q ?a }} UNION {{}} {second} BIND({text} AS ?v) }}",
        PREFIXES["xsd"]
    );
    let query = spargebra::SparqlParser::new().parse_query(&query).unwrap();
    let evaluator = QueryEvaluator::new().without_optimizations();
    let Ok(QueryResults::Solutions(rows)) = evaluator.prepare(&query).execute(&dataset) else { panic!("{text}") };
    let own = |term: &oxrdf::Term| Term::from(TermRef::from(term.as_ref()));
    rows.map(Result::unwrap).map(|row| ["a", "b", "v"].map(|name| row.get(name).map(own))).collect()
}

/// Where we depart from `spareval`. `expressions.txt` has our values for cases of each kind.
fn departs(text: &str, inputs: [&Option<Term>; 2]) -> bool {
    let any = |test: &dyn Fn(&Term) -> bool| inputs.into_iter().flatten().any(test);
    let of_type = |name: &str| any(&|term| term.datatype().is_some_and(|datatype| datatype.ends_with(name)));
    let is = |list: &str| terms(list).iter().any(|listed| any(&|term| term == listed));
    match text {
        // It has no effective Boolean value for a string with a language, nor for a number that is not valid.
        "!?a" | "?a || ?b" | "?a && ?b" | "IF(?a, ?b, 7)" if of_type("langString") || is("'x'^^xsd:integer") => true,
        // It forgets how a literal was spelled.
        "STR(?a)" | "DATATYPE(?a)" | "sameTerm(?a, ?b)" | "COALESCE(?a, ?b)" | "IF(?a, ?b, 7)" => is(RESPELLED),
        // It orders any term against itself, but neither Booleans nor NaN.
        "?a < ?b" | "?a >= ?b"
            if inputs[0] == inputs[1] || is("true | false | '1'^^xsd:boolean | 'NaN'^^xsd:double") =>
        {
            true
        }
        // It calls two instants unequal where that depends on a time zone.
        "?a = ?b" | "?a IN (1, ?b)" if is("'2020-02-29T12:30:01.5'^^xsd:dateTime") => true,
        // It cannot divide zero by a fraction.
        "?a / ?b" => *inputs[0] == Some(term("0")),
        // It takes only positions that are integers, from 1 up.
        "SUBSTR(?a, ?b)" | "SUBSTR(?a, 2, ?b)" => {
            is("0 | -3") || ["decimal", "float", "double"].into_iter().any(of_type)
        }
        // It replaces an empty match.
        "REPLACE(?a, ?b, '-')" => *inputs[1] == Some(term("''")),
        // It casts a float without an exponent to a string, and with all its binary digits to a decimal.
        "xsd:string(?a)" | "xsd:decimal(?a)" => of_type("#float") || of_type("#date"),
        // It knows dates, and the difference of two instants, only with a feature that is off here.
        "?a - ?b" if of_type("#dateTime") => true,
        _ => of_type("#date"),
    }
}

const RESPELLED: &str = "'1'^^xsd:boolean | 01 | '+1'^^xsd:int | 1.0 | 1e0 | 1e-1 | -0e0 | 2.5e0";

#[test]
fn functions_agree_with_spareval() {
    let setting = Setting::new(&ASSORTED);
    let mut differences = Vec::new();
    for text in UNARY.split("; ").chain(BINARY.split("; ")) {
        let rows = their_values(text);
        assert!(rows.len() > ASSORTED.len());
        let id = |term: &Option<Term>| term.as_ref().map_or(TermId::UNBOUND, |term| setting.id(term));
        let column = |position: usize| rows.iter().map(|row| id(&row[position])).collect();
        let found = setting.evaluate(text, &Batch::new(rows.len()).with(A, column(0)).with(B, column(1))).unwrap();
        let differing =
            rows.iter().zip(found).filter(|([a, b, expected], found)| found != expected && !departs(text, [a, b]));
        differences.extend(differing.take(8).map(|(row, found)| format!("{text}: {found:?} for {row:?}")));
    }
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}
