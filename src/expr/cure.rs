//! Says why an operator or a function has failed on some values, and what is likely to cure it.

use super::compare::Comparable;
use crate::model::{Calendar, Number, Term, TermRef, XSD};
use crate::sparql::{Expression, Function, Names, Operator};

/// The characters that are shown of a value.
const SHOWN: usize = 80;

#[derive(Clone, Copy, PartialEq)]
enum Type<'t> {
    Blank,
    Iri,
    String,
    Tagged,
    Number,
    /// A date, a time, a duration or a Boolean, by the name of its XSD type.
    Named(&'t str),
    /// A literal that its XSD type does not allow.
    Invalid(&'t str),
    Unknown,
}

impl<'t> Type<'t> {
    fn of(term: &'t Term) -> Self {
        let datatype = match term.into() {
            TermRef::Blank(_) => return Self::Blank,
            TermRef::Iri(_) => return Self::Iri,
            TermRef::String(_) => return Self::String,
            TermRef::LangString { .. } => return Self::Tagged,
            TermRef::Typed { datatype, .. } => datatype,
        };
        let is_valid = !matches!(Comparable::of(&TermRef::from(term).into()), Comparable::Unknown);
        match datatype.strip_prefix(XSD) {
            Some(name) if is_valid && Number::is_type(name) => Self::Number,
            Some(name) if is_valid => Self::Named(name),
            Some(name) if Number::is_type(name) || Calendar::is_type(name) || name == "boolean" => Self::Invalid(name),
            _ => Self::Unknown,
        }
    }

    fn noun(self) -> String {
        match self {
            Self::Blank => "a blank node".into(),
            Self::Iri => "an IRI".into(),
            Self::String => "a string".into(),
            Self::Tagged => "a string with a language".into(),
            Self::Number => "a number".into(),
            Self::Named(name) => format!("an xsd:{name}"),
            Self::Invalid(name) => format!("an xsd:{name} that is not valid"),
            Self::Unknown => "a literal of a type that has no operators".into(),
        }
    }

    fn is_text(self) -> bool {
        matches!(self, Self::String | Self::Tagged)
    }
}

struct Operand<'t> {
    text: String,
    term: &'t Term,
    kind: Type<'t>,
    is_constant: bool,
}

impl Operand<'_> {
    fn description(&self, names: Names<'_>) -> String {
        if self.is_constant {
            return format!("{} is {}", self.text, self.kind.noun());
        }
        let value = names.term(self.term);
        let start = &value[..value.floor_char_boundary(SHOWN)];
        format!("{} is {}, such as {start}{}", self.text, self.kind.noun(), if start == value { "" } else { "…" })
    }

    /// How to make a value of this XSD type out of it.
    fn conversion(&self, name: &str) -> String {
        match self.kind {
            Type::String => format!("cast it, as in xsd:{name}({})", self.text),
            Type::Blank | Type::Iri if name == "decimal" => format!("test isNumeric({}) first", self.text),
            Type::Blank | Type::Iri => format!("test isLiteral({}) first", self.text),
            Type::Named("boolean") => format!("cast it, as in xsd:integer({})", self.text),
            _ => format!("cast its text, as in xsd:{name}(STR({}))", self.text),
        }
    }
}

/// The offending value and the cure, for a part that fails on these values of its operands. `None` where compiling the
/// part has warned of it already.
pub fn explain(part: &Expression, operands: &[(&Expression, Term)], names: Names<'_>) -> Option<String> {
    let operands = Vec::from_iter(operands.iter().map(|(operand, term)| {
        let is_constant = matches!(operand, Expression::Constant(_));
        Operand { text: names.expression(operand), term, kind: Type::of(term), is_constant }
    }));
    if let Expression::Call(Function::Custom(iri), arguments) = part
        && !(arguments.len() == 1 && iri.as_str().strip_prefix(XSD).is_some_and(super::cast::exists))
    {
        return None;
    }
    let invalid = operands.iter().find(|own| matches!(own.kind, Type::Invalid(_)));
    let (offender, cure) = match (invalid, part, &operands[..]) {
        (.., []) => return Some("it has no value".into()),
        (_, Expression::Call(function, _), _) if takes_text(function) => on_text(function, &operands)?,
        (Some(own), ..) if own.is_constant => (own, "correct it".into()),
        (Some(own), ..) => (own, "correct the data, or work on its text with STR".into()),
        (_, Expression::Compare(..), [left, right]) => {
            let (own, other) = if left.is_constant { (right, left) } else { (left, right) };
            let second = if other.is_constant { String::new() } else { format!(", and {}", other.description(names)) };
            return Some(format!("{}{second}; {}", own.description(names), on_comparison(own, other)));
        }
        _ => on_others(part, &operands),
    };
    Some(format!("{}; {cure}", offender.description(names)))
}

fn on_comparison(own: &Operand<'_>, other: &Operand<'_>) -> String {
    let is_convertible = |operand: &Operand<'_>| operand.kind.is_text() || operand.kind == Type::Unknown;
    match (own.kind, other.kind) {
        (Type::Named(name), Type::Named(its)) if name.ends_with("uration") && its.ends_with("uration") => {
            "months and days have no order, so compare durations of one kind".into()
        }
        (Type::Named(name), Type::Named(its)) if name == its => "give both sides a time zone, or neither".into(),
        (Type::Blank | Type::Iri, Type::Number) => own.conversion("decimal"),
        (Type::Blank, _) | (Type::Iri, Type::Named(_)) => format!("test isLiteral({}) first", own.text),
        (_, Type::Number) if is_convertible(own) => own.conversion("decimal"),
        (_, Type::Named(name)) if is_convertible(own) && super::cast::exists(name) => own.conversion(name),
        (Type::Number | Type::Named(_) | Type::String, _) if other.kind != Type::Unknown => {
            format!("compare it with {}", own.kind.noun())
        }
        _ => "compare the texts, with STR on each side".into(),
    }
}

fn takes_text(function: &Function) -> bool {
    use Function::*;
    matches!(function, StrLen | SubStr | UCase | LCase | Concat | EncodeForUri | Regex | Replace | LangMatches)
        || matches!(function, Contains | StrStarts | StrEnds | StrBefore | StrAfter | StrLang | StrDt | Iri | BNode)
        || matches!(function, Md5 | Sha1 | Sha256 | Sha384 | Sha512)
}

fn on_text<'o>(function: &Function, operands: &'o [Operand<'o>]) -> Option<(&'o Operand<'o>, String)> {
    use Function::*;
    let texts = &operands[..if matches!(function, SubStr | StrDt) { 1 } else { operands.len() }];
    let tagged =
        texts.iter().skip(usize::from(matches!(function, Regex | Replace))).rfind(|own| own.kind == Type::Tagged);
    let offender = texts.iter().find(|own| !own.kind.is_text()).or(tagged.filter(|_| *function != SubStr));
    let last = &operands[operands.len() - 1];
    Some(match (offender, function) {
        (Some(own), _) if own.kind == Type::Blank => (own, format!("test !isBlank({}) first", own.text)),
        (Some(own), _) => (own, format!("write STR({})", own.text)),
        (_, Regex) if operands[1..].iter().all(|own| own.is_constant) => return None,
        (_, Regex) => (operands.get(1)?, "it must be a valid regular expression, with valid flags".into()),
        (_, Replace) => {
            let cure = r"the pattern must be valid and not match the empty string, and a plain $ or \ in the replacement needs a \";
            (operands.get(1)?, cure.into())
        }
        (_, SubStr) => {
            (operands[1..].iter().find(|own| own.kind != Type::Number).unwrap_or(last), "give a number".into())
        }
        (_, Iri) => (last, "give an absolute IRI, with ENCODE_FOR_URI around any free text".into()),
        (_, StrLang) => (last, "give a language tag, such as \"en\"".into()),
        _ => (last, "give the IRI of a datatype".into()),
    })
}

fn on_others<'o>(part: &Expression, operands: &'o [Operand<'o>]) -> (&'o Operand<'o>, String) {
    use Expression::{And, Arithmetic, Call, If, Not, Or, UnaryMinus, UnaryPlus};
    use Function::*;
    let (first, last) = (&operands[0], &operands[operands.len() - 1]);
    let find = |test: fn(Type<'_>) -> bool| operands.iter().find(|own| test(own.kind));
    match part {
        Arithmetic(..) if find(|kind| !matches!(kind, Type::Named(name) if name != "boolean")).is_none() => {
            (first, "subtract two of one type, or add a duration".into())
        }
        Arithmetic(..) | UnaryPlus(_) | UnaryMinus(_) | Call(Abs | Ceil | Floor | Round, _) => {
            match find(|kind| kind != Type::Number) {
                Some(own) if matches!(own.kind, Type::Named("date" | "dateTime")) => {
                    (own, "add a duration to it, or take a part of it, as with YEAR".into())
                }
                Some(own) => (own, own.conversion("decimal")),
                None if matches!(part, Arithmetic(Operator::Divide, ..)) && last.term.value().parse() == Ok(0.0) => {
                    let cure =
                        if last.is_constant { String::new() } else { format!(", so test {} != 0 first", last.text) };
                    (last, format!("nothing can be divided by zero{cure}"))
                }
                None => (first, "the result is too large, so cast it to xsd:double".into()),
            }
        }
        Not(_) | And(_) | Or(_) | If(_) => {
            let own = find(|kind| !(kind.is_text() || matches!(kind, Type::Number | Type::Named("boolean"))));
            (own.unwrap_or(first), "it is neither true nor false, so compare it with something, or use BOUND".into())
        }
        Call(Lang | Datatype, _) => (first, format!("test isLiteral({}) first", first.text)),
        Call(Str, _) => (first, format!("test !isBlank({}) first", first.text)),
        Call(Custom(_), _) => {
            (first, "it cannot be cast, so mend its text with REPLACE, or fall back with COALESCE".into())
        }
        Call(..) if matches!(first.kind, Type::Named(_)) => {
            (first, "it has no such part, so fall back with COALESCE".into())
        }
        Call(..) => (first, first.conversion("dateTime")),
        _ => (first, "compare the texts, with STR on each side".into()),
    }
}
