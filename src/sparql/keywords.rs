//! The words of the language: its keywords, and its functions with the number of their arguments.

use super::algebra::Function;
use super::token::tokenize;

pub(super) const UPDATE_VERBS: [&str; 10] =
    ["INSERT", "DELETE", "WITH", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "MOVE", "COPY"];

pub(super) const AGGREGATES: [&str; 7] = ["COUNT", "SUM", "AVG", "MIN", "MAX", "SAMPLE", "GROUP_CONCAT"];

/// Calls that the algebra has an expression of its own for.
pub(super) const SPECIAL_CALLS: [&str; 6] = ["BOUND", "IF", "COALESCE", "sameTerm", "EXISTS", "NOT"];

#[rustfmt::skip]
const CLAUSES: [&str; 39] = [
    "SELECT", "WHERE", "PREFIX", "FILTER", "OPTIONAL", "LIMIT", "ORDER", "GROUP", "BY", "DISTINCT", "AS", "UNION",
    "BIND", "VALUES", "GRAPH", "MINUS", "HAVING", "OFFSET", "DESC", "ASC", "ASK", "CONSTRUCT", "DESCRIBE", "FROM",
    "NAMED", "BASE", "IN", "REDUCED", "UNDEF", "SEPARATOR", "SERVICE", "SILENT", "DATA", "INTO", "TO", "USING",
    "DEFAULT", "ALL", "a",
];

/// A built-in function: its name, and the least and the most arguments that it takes.
pub(super) type Signature = (&'static str, Function, usize, usize);

pub(super) static FUNCTIONS: [Signature; 48] = [
    ("STR", Function::Str, 1, 1),
    ("LANG", Function::Lang, 1, 1),
    ("LANGMATCHES", Function::LangMatches, 2, 2),
    ("DATATYPE", Function::Datatype, 1, 1),
    ("IRI", Function::Iri, 1, 1),
    ("URI", Function::Iri, 1, 1),
    ("BNODE", Function::BNode, 0, 1),
    ("RAND", Function::Rand, 0, 0),
    ("ABS", Function::Abs, 1, 1),
    ("CEIL", Function::Ceil, 1, 1),
    ("FLOOR", Function::Floor, 1, 1),
    ("ROUND", Function::Round, 1, 1),
    ("CONCAT", Function::Concat, 0, usize::MAX),
    ("SUBSTR", Function::SubStr, 2, 3),
    ("STRLEN", Function::StrLen, 1, 1),
    ("REPLACE", Function::Replace, 3, 4),
    ("UCASE", Function::UCase, 1, 1),
    ("LCASE", Function::LCase, 1, 1),
    ("ENCODE_FOR_URI", Function::EncodeForUri, 1, 1),
    ("CONTAINS", Function::Contains, 2, 2),
    ("STRSTARTS", Function::StrStarts, 2, 2),
    ("STRENDS", Function::StrEnds, 2, 2),
    ("STRBEFORE", Function::StrBefore, 2, 2),
    ("STRAFTER", Function::StrAfter, 2, 2),
    ("YEAR", Function::Year, 1, 1),
    ("MONTH", Function::Month, 1, 1),
    ("DAY", Function::Day, 1, 1),
    ("HOURS", Function::Hours, 1, 1),
    ("MINUTES", Function::Minutes, 1, 1),
    ("SECONDS", Function::Seconds, 1, 1),
    ("TIMEZONE", Function::Timezone, 1, 1),
    ("TZ", Function::Tz, 1, 1),
    ("NOW", Function::Now, 0, 0),
    ("UUID", Function::Uuid, 0, 0),
    ("STRUUID", Function::StrUuid, 0, 0),
    ("MD5", Function::Md5, 1, 1),
    ("SHA1", Function::Sha1, 1, 1),
    ("SHA256", Function::Sha256, 1, 1),
    ("SHA384", Function::Sha384, 1, 1),
    ("SHA512", Function::Sha512, 1, 1),
    ("STRLANG", Function::StrLang, 2, 2),
    ("STRDT", Function::StrDt, 2, 2),
    ("isIRI", Function::IsIri, 1, 1),
    ("isURI", Function::IsIri, 1, 1),
    ("isBLANK", Function::IsBlank, 1, 1),
    ("isLITERAL", Function::IsLiteral, 1, 1),
    ("isNUMERIC", Function::IsNumeric, 1, 1),
    ("REGEX", Function::Regex, 2, 3),
];

/// Every keyword and function name, the commoner keywords first.
pub fn keywords() -> impl Iterator<Item = &'static str> {
    let functions = FUNCTIONS.iter().map(|signature| signature.0);
    let words = CLAUSES.into_iter().chain(AGGREGATES).chain(UPDATE_VERBS).chain(SPECIAL_CALLS);
    words.chain(functions).chain(["true", "false"])
}

pub fn is_keyword(word: &str) -> bool {
    keywords().any(|keyword| keyword.eq_ignore_ascii_case(word))
}

pub(super) fn is_one_of(word: &str, keywords: &[&str]) -> bool {
    keywords.iter().any(|keyword| keyword.eq_ignore_ascii_case(word))
}

/// Whether the text is an update and not a query. Declarations with nothing after them are an empty update.
pub fn is_update(text: &str) -> bool {
    let mut words = tokenize(text).filter(|token| !token.is_blank()).map(|token| token.text(text));
    while let Some(word) = words.next() {
        if word.eq_ignore_ascii_case("PREFIX") {
            words.nth(1);
        } else if word.eq_ignore_ascii_case("BASE") {
            words.next();
        } else {
            return is_one_of(word, &UPDATE_VERBS);
        }
    }
    true
}
