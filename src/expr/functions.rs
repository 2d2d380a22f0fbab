//! SPARQL's built-in functions.

use std::sync::atomic::Ordering::Relaxed;

use oxilangtag::LanguageTag;
use oxiri::Iri;
use oxsdatatypes::DateTime;

use super::node::{Node, Scope};
use super::strings::{self, hex_digest};
use super::value::{Fault, Outcome, Value};
use super::{Environment, arithmetic};
use crate::model::{Calendar, Number, RDF_LANG_STRING, Unary, XSD_STRING};
use crate::sparql::Function;

pub fn call<'a>(function: &Function, arguments: &'a [Node], scope: &Scope<'a>) -> Outcome<Value<'a>> {
    let argument = |position: usize| arguments.get(position).ok_or(Fault::Type)?.evaluate(scope);
    let simple = |position| argument(position)?.into_simple();
    let number = |position| argument(position)?.approximation().ok_or(Fault::Type);
    let numeric = |change| arithmetic::unary(change, &argument(0)?);
    let digest = |digest: fn(&str) -> String| Ok(Value::String(digest(&simple(0)?).into()));
    let environment = scope.environment;
    match function {
        Function::Str => argument(0)?.into_lexical().map(Value::String),
        Function::Datatype => argument(0)?.into_datatype().map(Value::Iri),
        Function::Lang => match argument(0)? {
            Value::LangString(_, language) => Ok(Value::String(language)),
            value if value.is_literal() => Ok(Value::String("".into())),
            _ => Err(Fault::Type),
        },
        Function::LangMatches => Ok(Value::Boolean(strings::language_matches(&simple(0)?, &simple(1)?))),
        Function::IsIri => Ok(Value::Boolean(matches!(argument(0)?, Value::Iri(_)))),
        Function::IsBlank => Ok(Value::Boolean(matches!(argument(0)?, Value::Blank(_)))),
        Function::IsLiteral => Ok(Value::Boolean(argument(0)?.is_literal())),
        Function::IsNumeric => Ok(Value::Boolean(argument(0)?.is_numeric())),

        Function::Iri => iri(argument(0)?, environment).ok_or(Fault::Type),
        Function::BNode if arguments.is_empty() => {
            Ok(blank_node(format_args!("n{}", environment.blank_nodes.fetch_add(1, Relaxed)), environment))
        }
        // The compiler adds the solution's number as a second argument.
        Function::BNode => {
            Ok(blank_node(format_args!("s{}x{}", number(1)?, hex_digest::<md5::Md5>(&simple(0)?)), environment))
        }
        Function::StrLang => {
            let tag = Some(simple(1)?).filter(|tag| is_language_tag(tag)).ok_or(Fault::Type)?;
            Ok(Value::LangString(simple(0)?, tag.to_ascii_lowercase().into()))
        }
        Function::StrDt => match argument(1)? {
            Value::Iri(datatype) if datatype == XSD_STRING => Ok(Value::String(simple(0)?)),
            Value::Iri(datatype) if datatype != RDF_LANG_STRING && !datatype.contains('"') => {
                Ok(Value::Typed(simple(0)?, datatype))
            }
            _ => Err(Fault::Type),
        },
        Function::Uuid => Ok(Value::Iri(format!("urn:uuid:{}", uuid()).into())),
        Function::StrUuid => Ok(Value::String(uuid().into())),

        Function::Rand => Ok(Value::Number(Number::Double(fastrand::f64()))),
        Function::Abs => numeric(Unary::Abs),
        Function::Ceil => numeric(Unary::Ceil),
        Function::Floor => numeric(Unary::Floor),
        Function::Round => numeric(Unary::Round),

        Function::StrLen => Ok(Value::integer(argument(0)?.into_string()?.0.chars().count() as u64)),
        Function::SubStr => {
            strings::substring(argument(0)?, number(1)?, (arguments.len() > 2).then(|| number(2)).transpose()?)
        }
        Function::UCase => strings::change_case(argument(0)?, str::to_uppercase, scope),
        Function::LCase => strings::change_case(argument(0)?, str::to_lowercase, scope),
        Function::Concat => strings::concatenate((0..arguments.len()).map(argument), scope),
        Function::EncodeForUri => {
            Ok(Value::String(strings::encode_for_uri(&argument(0)?.into_string()?.0, scope)?.into()))
        }
        Function::Contains | Function::StrStarts | Function::StrEnds | Function::StrBefore | Function::StrAfter => {
            strings::search(function, argument(0)?, argument(1)?)
        }

        Function::Md5 => digest(hex_digest::<md5::Md5>),
        Function::Sha1 => digest(hex_digest::<sha1::Sha1>),
        Function::Sha256 => digest(hex_digest::<sha2::Sha256>),
        Function::Sha384 => digest(hex_digest::<sha2::Sha384>),
        Function::Sha512 => digest(hex_digest::<sha2::Sha512>),

        Function::Now => Ok(Value::xsd(environment.now.get_or_init(DateTime::now), "dateTime")),
        // YEAR and its like remain, since regular expressions and casts have nodes of their own. So does a function
        // that we do not know, which is no part of a date and gives an error.
        _ => Calendar::of(&argument(0)?).and_then(|calendar| calendar.part(function)).ok_or(Fault::Type),
    }
}

/// Data has tags that BCP 47 does not allow, such as `zh-classical`, and a query must be able to make them again.
fn is_language_tag(tag: &str) -> bool {
    let is_subtag = |subtag: &str| !subtag.is_empty() && subtag.bytes().all(|byte| byte.is_ascii_alphanumeric());
    let language = tag.split_once('-').map_or(tag, |(language, _)| language);
    let is_language = language.len() > 1 && language.bytes().all(|byte| byte.is_ascii_alphabetic());
    (is_language && tag.split('-').all(is_subtag)) || LanguageTag::parse(tag).is_ok()
}

fn iri<'a>(value: Value<'a>, environment: &Environment) -> Option<Value<'a>> {
    match (value, environment.base()) {
        (iri @ Value::Iri(_), _) => Some(iri),
        (Value::String(text), Some(base)) => Some(Value::Iri(base.resolve(&text).ok()?.into_inner().into())),
        (Value::String(text), None) => Some(Value::Iri(Iri::parse(text).ok()?.into_inner())),
        _ => None,
    }
}

fn blank_node(name: std::fmt::Arguments<'_>, environment: &Environment) -> Value<'static> {
    let salt = environment.blank_node_salt.get_or_init(|| random_bits() as u64);
    Value::Blank(format!("q{salt:x}{name}").into())
}

/// A random UUID, of version 4.
fn uuid() -> String {
    let bits = random_bits() & !(0xF << 76 | 0b11 << 62) | (4 << 76 | 0b10 << 62);
    let hex = format!("{bits:032x}");
    [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-")
}

/// `fastrand` has 64 bits of state, seeded by the clock. The keys of the standard hasher come from the system.
fn random_bits() -> u128 {
    use std::hash::{BuildHasher, RandomState};
    let keys = RandomState::new();
    u128::from(keys.hash_one(0)) << 64 | u128::from(keys.hash_one(1))
}
