//! Algebra back to text, as plans show it.

use super::algebra::{
    Aggregate, AggregateFunction, Comparison, Expression, Function, Operator, Path, Slot, TriplePattern,
};
use super::characters::{is_name_char, is_variable_char};
use super::keywords::FUNCTIONS;
use super::parser::RDF_TYPE;
use crate::model::{Prefixes, Term, TermRef, Variable};

/// The operands that are shown of a long list.
const LISTED: usize = 8;
/// The levels that are shown of a deep expression or path.
const LEVELS: usize = 32;

/// The IRI as a prefixed name that reads back as the same IRI, under the longest namespace that gives one.
pub fn abbreviate(iri: &str, prefixes: &Prefixes) -> Option<String> {
    let splits = prefixes.iter().filter_map(|(name, namespace)| Some((name, iri.strip_prefix(namespace.as_str())?)));
    let (name, local) =
        splits.filter(|(_, local)| is_plain_local_name(local)).min_by_key(|(name, local)| (local.len(), name.len()))?;
    Some(format!("{name}:{local}"))
}

fn is_plain_local_name(local: &str) -> bool {
    let is_hex_pair = |at: usize| local.get(at..at + 2).is_some_and(|pair| pair.bytes().all(|b| b.is_ascii_hexdigit()));
    let is_first = |c: char| is_variable_char(c) && (c.is_ascii() || c.is_alphabetic());
    !local.ends_with('.')
        && local.char_indices().all(|(at, c)| match c {
            '%' => is_hex_pair(at + 1),
            ':' => true,
            c if at == 0 => is_first(c),
            c => c == '.' || is_name_char(c),
        })
}

/// What it takes to write the parts of one query.
#[derive(Clone, Copy)]
pub struct Names<'a> {
    pub variables: &'a [String],
    pub prefixes: &'a Prefixes,
}

/// How tightly an operator holds its operands. A looser one inside a tighter one needs brackets.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Unary,
    Atom,
}

impl Names<'_> {
    pub fn variable(&self, variable: Variable) -> String {
        match self.variables.get(variable.0 as usize) {
            Some(name) if name.starts_with("_:") => name.clone(),
            Some(name) => format!("?{name}"),
            None => format!("?_{}", variable.0),
        }
    }

    pub fn term(&self, term: &Term) -> String {
        match TermRef::from(term) {
            TermRef::Iri(iri) => self.iri(iri),
            literal if literal.is_bare() => literal.value().to_owned(),
            TermRef::Typed { value, datatype } => format!("{}^^{}", TermRef::String(value), self.iri(datatype)),
            other => other.to_string(),
        }
    }

    pub fn slot(&self, slot: &Slot) -> String {
        match slot {
            Slot::Variable(variable) => self.variable(*variable),
            Slot::Constant(term) => self.term(term),
        }
    }

    pub fn triple(&self, triple: &TriplePattern) -> String {
        let predicate = match &triple.predicate {
            Slot::Constant(term) => self.predicate(term),
            variable => self.slot(variable),
        };
        format!("{} {predicate} {}", self.slot(&triple.subject), self.slot(&triple.object))
    }

    pub fn path(&self, path: &Path) -> String {
        self.path_within(path, Binding::Or, LEVELS)
    }

    pub fn expression(&self, expression: &Expression) -> String {
        self.expression_within(expression, Binding::Or, LEVELS)
    }

    pub fn aggregate(&self, aggregate: &Aggregate) -> String {
        let (function, argument, distinct) = match aggregate {
            Aggregate::CountRows => return "COUNT(*)".to_owned(),
            Aggregate::CountDistinctRows(_) => return "COUNT(DISTINCT *)".to_owned(),
            Aggregate::Of { function, argument, distinct } => (function, self.expression(argument), distinct),
        };
        let distinct = if *distinct { "DISTINCT " } else { "" };
        let name = match function {
            AggregateFunction::Count => "COUNT",
            AggregateFunction::Sum => "SUM",
            AggregateFunction::Average => "AVG",
            AggregateFunction::Min => "MIN",
            AggregateFunction::Max => "MAX",
            AggregateFunction::Sample => "SAMPLE",
            AggregateFunction::GroupConcat { separator } => {
                return format!("GROUP_CONCAT({distinct}{argument}; SEPARATOR={})", TermRef::String(separator));
            }
        };
        format!("{name}({distinct}{argument})")
    }

    fn iri(&self, iri: &str) -> String {
        abbreviate(iri, self.prefixes).unwrap_or_else(|| format!("<{iri}>"))
    }

    fn predicate(&self, term: &Term) -> String {
        if TermRef::from(term) == TermRef::Iri(RDF_TYPE) { "a".to_owned() } else { self.term(term) }
    }

    fn path_within(&self, path: &Path, outer: Binding, levels: usize) -> String {
        let Some(levels) = levels.checked_sub(1) else { return "…".to_owned() };
        let part = |path: &Path, binding| self.path_within(path, binding, levels);
        let (binding, text) = match path {
            Path::Predicate(term) => (Binding::Atom, self.predicate(term)),
            Path::Alternative(paths) => (Binding::Or, list(paths, "|", |path| part(path, Binding::And))),
            Path::Sequence(paths) => (Binding::And, list(paths, "/", |path| part(path, Binding::Product))),
            Path::Reverse(inner) => (Binding::Product, format!("^{}", part(inner, Binding::Unary))),
            Path::ZeroOrMore(inner) => (Binding::Unary, part(inner, Binding::Atom) + "*"),
            Path::OneOrMore(inner) => (Binding::Unary, part(inner, Binding::Atom) + "+"),
            Path::ZeroOrOne(inner) => (Binding::Unary, part(inner, Binding::Atom) + "?"),
            Path::Negated(terms) => (Binding::Atom, format!("!({})", list(terms, "|", |term| self.predicate(term)))),
        };
        if binding < outer { format!("({text})") } else { text }
    }

    fn expression_within(&self, expression: &Expression, outer: Binding, levels: usize) -> String {
        let Some(levels) = levels.checked_sub(1) else { return "…".to_owned() };
        let part = |inner: &Expression, binding| self.expression_within(inner, binding, levels);
        let arguments = |all: &[Expression]| list(all, ", ", |one| part(one, Binding::Or));
        let call = |name: &str, all: &[Expression]| (Binding::Atom, format!("{name}({})", arguments(all)));
        let compare = |left, symbol: &str, right| {
            (Binding::Comparison, format!("{} {symbol} {}", part(left, Binding::Sum), part(right, Binding::Sum)))
        };
        let member = |left, keyword: &str, all: &[Expression]| {
            (Binding::Comparison, format!("{} {keyword} ({})", part(left, Binding::Sum), arguments(all)))
        };
        let unary = |symbol: &str, inner| (Binding::Unary, format!("{symbol}{}", part(inner, Binding::Atom)));
        let (binding, text) = match expression {
            Expression::Constant(term) => (Binding::Atom, self.term(term)),
            Expression::Variable(variable) => (Binding::Atom, self.variable(*variable)),
            Expression::Or(all) => (Binding::Or, list(all, " || ", |one| part(one, Binding::And))),
            Expression::And(all) => (Binding::And, list(all, " && ", |one| part(one, Binding::Comparison))),
            Expression::Not(inner) => match &**inner {
                Expression::Compare(Comparison::Equal, left, right) => compare(left, "!=", right),
                Expression::In(left, all) => member(left, "NOT IN", all),
                Expression::Exists(_) => (Binding::Atom, "NOT EXISTS {…}".to_owned()),
                inner => unary("!", inner),
            },
            Expression::Compare(comparison, left, right) => compare(left, comparison_symbol(*comparison), right),
            Expression::In(left, all) => member(left, "IN", all),
            Expression::Arithmetic(operator, left, right) => {
                let (symbol, binding, tighter) = match operator {
                    Operator::Add => ('+', Binding::Sum, Binding::Product),
                    Operator::Subtract => ('-', Binding::Sum, Binding::Product),
                    Operator::Multiply => ('*', Binding::Product, Binding::Unary),
                    Operator::Divide => ('/', Binding::Product, Binding::Unary),
                };
                (binding, format!("{} {symbol} {}", part(left, binding), part(right, tighter)))
            }
            Expression::UnaryPlus(inner) => unary("+", inner),
            Expression::UnaryMinus(inner) => unary("-", inner),
            Expression::SameTerm(left, right) => {
                (Binding::Atom, format!("sameTerm({}, {})", part(left, Binding::Or), part(right, Binding::Or)))
            }
            Expression::Bound(variable) => (Binding::Atom, format!("BOUND({})", self.variable(*variable))),
            Expression::If(all) => call("IF", &all[..]),
            Expression::Coalesce(all) => call("COALESCE", all),
            Expression::Call(function, all) => call(&self.function(function), all),
            Expression::Exists(_) => (Binding::Atom, "EXISTS {…}".to_owned()),
        };
        if binding < outer { format!("({text})") } else { text }
    }

    fn function(&self, function: &Function) -> String {
        match function {
            Function::Custom(name) => self.iri(name.as_str()),
            _ => FUNCTIONS.iter().find(|signature| signature.1 == *function).map_or("?", |found| found.0).to_owned(),
        }
    }
}

fn comparison_symbol(comparison: Comparison) -> &'static str {
    match comparison {
        Comparison::Equal => "=",
        Comparison::Less => "<",
        Comparison::LessOrEqual => "<=",
        Comparison::Greater => ">",
        Comparison::GreaterOrEqual => ">=",
    }
}

fn list<T>(items: &[T], separator: &str, write: impl Fn(&T) -> String) -> String {
    let rest = (items.len() > LISTED).then(|| format!("… {} more", items.len() - LISTED));
    items.iter().take(LISTED).map(write).chain(rest).collect::<Vec<_>>().join(separator)
}
