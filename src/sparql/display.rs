//! Algebra back to text, as plans and warnings show it.

use oxrdf::vocab::rdf;

use super::characters::{is_name_char, is_variable_char};
use super::keywords::FUNCTIONS;
use super::{
    Aggregate, AggregateFunction, Comparison, Expression, Function, Operator, Path, Pattern, Slot, TriplePattern,
};
use crate::model::{Prefixes, Term, TermRef, Variable};

/// The operands that are shown of a long list.
const LISTED: usize = 8;
/// The levels that are shown of a deep expression or path.
const LEVELS: usize = 32;
/// Likewise of a pattern.
const PATTERN_LEVELS: usize = 4;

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
enum Precedence {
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
            // In a warning, the variable of an aggregate goes by the text of that.
            Some(name) if name.starts_with("_:") || name.ends_with(')') => name.clone(),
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
        format!("{} {} {}", self.slot(&triple.subject), self.verb(&triple.predicate), self.slot(&triple.object))
    }

    pub fn path(&self, path: &Path) -> String {
        self.path_within(path, Precedence::Or, LEVELS)
    }

    pub fn expression(&self, expression: &Expression) -> String {
        self.expression_within(expression, Precedence::Or, LEVELS)
    }

    /// A pattern as a group would hold it. Whatever is deep or long is left out, with a `…` in its place.
    pub fn pattern(&self, pattern: &Pattern) -> String {
        match pattern {
            // The label of a node within a path is not the user's, and a lone triple pattern needs none.
            Pattern::Triple(triple) if triple.subject != triple.object => {
                let is_blank = |slot: &Slot| slot.variable().is_some_and(|own| self.variable(own).starts_with("_:"));
                let end = |slot| if is_blank(slot) { "[]".to_owned() } else { self.slot(slot) };
                format!("{} {} {}", end(&triple.subject), self.verb(&triple.predicate), end(&triple.object))
            }
            _ => self.pattern_within(pattern, PATTERN_LEVELS),
        }
    }

    /// A condition with its keyword.
    pub fn filter(&self, condition: &Expression) -> String {
        self.filter_within(condition, PATTERN_LEVELS)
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

    fn verb(&self, slot: &Slot) -> String {
        if let Slot::Constant(term) = slot { self.predicate(term) } else { self.slot(slot) }
    }

    fn predicate(&self, term: &Term) -> String {
        if TermRef::from(term) == TermRef::Iri(rdf::TYPE.as_str()) { "a".to_owned() } else { self.term(term) }
    }

    fn filter_within(&self, condition: &Expression, levels: usize) -> String {
        match condition {
            Expression::Exists(inner) => format!("FILTER EXISTS {{ {} }}", self.pattern_within(inner, levels)),
            Expression::Not(operand) if let Expression::Exists(inner) = &**operand => {
                format!("FILTER NOT EXISTS {{ {} }}", self.pattern_within(inner, levels))
            }
            _ => format!("FILTER({})", self.expression(condition)),
        }
    }

    fn pattern_within(&self, pattern: &Pattern, levels: usize) -> String {
        let Some(levels) = levels.checked_sub(1) else { return "…".to_owned() };
        let part = |inner: &Pattern| self.pattern_within(inner, levels);
        let group = |inner: &Pattern| format!("{{ {} }}", part(inner));
        // A filter holds for its whole group, so it needs braces where more follows.
        let first = |inner: &Pattern| if matches!(inner, Pattern::Filter { .. }) { group(inner) } else { part(inner) };
        let variables = |all: &[Variable]| list(all, " ", |&own| self.variable(own));
        match pattern {
            Pattern::Triple(triple) => self.triple(triple),
            Pattern::Path { subject, path, object } => {
                format!("{} {} {}", self.slot(subject), self.path(path), self.slot(object))
            }
            Pattern::Join(parts) => list(parts, " . ", |own| match own {
                Pattern::Filter { .. } | Pattern::Optional { .. } | Pattern::Minus { .. } | Pattern::Extend { .. } => {
                    group(own)
                }
                _ => part(own),
            }),
            Pattern::Union(branches) => list(branches, " UNION ", group),
            Pattern::Optional { left, right, condition } => {
                let filter = condition.iter().map(|own| format!(" {}", self.filter_within(own, levels)));
                format!("{} OPTIONAL {{ {}{} }}", first(left), first(right), String::from_iter(filter))
            }
            Pattern::Minus { left, right } => format!("{} MINUS {}", first(left), group(right)),
            Pattern::Filter { inner, condition } => {
                format!("{} {}", first(inner), self.filter_within(condition, levels))
            }
            Pattern::Extend { inner, variable, expression } => {
                format!("{} BIND({} AS {})", first(inner), self.expression(expression), self.variable(*variable))
            }
            Pattern::Values { variables: all, rows } => {
                let cell = |cell: &Option<Term>| cell.as_ref().map_or("UNDEF".to_owned(), |term| self.term(term));
                let rows = list(rows, " ", |row| format!("({})", list(row, " ", cell)));
                format!("VALUES ({}) {{ {rows} }}", variables(all))
            }
            Pattern::Graph { name, inner } => format!("GRAPH {} {}", self.slot(name), group(inner)),
            Pattern::Project { variables: all, .. } => format!("{{ SELECT {} … }}", variables(all)),
            Pattern::Group { .. } | Pattern::OrderBy { .. } | Pattern::Distinct(_) | Pattern::Slice { .. } => {
                "{ SELECT … }".to_owned()
            }
        }
    }

    fn path_within(&self, path: &Path, outer: Precedence, levels: usize) -> String {
        let Some(levels) = levels.checked_sub(1) else { return "…".to_owned() };
        let part = |path: &Path, own| self.path_within(path, own, levels);
        let (own, text) = match path {
            Path::Predicate(term) => (Precedence::Atom, self.predicate(term)),
            Path::Alternative(paths) => (Precedence::Or, list(paths, "|", |path| part(path, Precedence::And))),
            Path::Sequence(paths) => (Precedence::And, list(paths, "/", |path| part(path, Precedence::Product))),
            Path::Reverse(inner) => (Precedence::Product, format!("^{}", part(inner, Precedence::Unary))),
            Path::ZeroOrMore(inner) => (Precedence::Unary, part(inner, Precedence::Atom) + "*"),
            Path::OneOrMore(inner) => (Precedence::Unary, part(inner, Precedence::Atom) + "+"),
            Path::ZeroOrOne(inner) => (Precedence::Unary, part(inner, Precedence::Atom) + "?"),
            Path::Negated(terms) => (Precedence::Atom, format!("!({})", list(terms, "|", |term| self.predicate(term)))),
        };
        if own < outer { format!("({text})") } else { text }
    }

    fn expression_within(&self, expression: &Expression, outer: Precedence, levels: usize) -> String {
        let Some(levels) = levels.checked_sub(1) else { return "…".to_owned() };
        let part = |inner: &Expression, own| self.expression_within(inner, own, levels);
        let arguments = |all: &[Expression]| list(all, ", ", |one| part(one, Precedence::Or));
        let call = |name: &str, all: &[Expression]| (Precedence::Atom, format!("{name}({})", arguments(all)));
        let side = |operand: &Expression| part(operand, Precedence::Sum);
        let compare =
            |left, symbol: &str, right| (Precedence::Comparison, format!("{} {symbol} {}", side(left), side(right)));
        let member = |left, keyword: &str, all: &[Expression]| {
            (Precedence::Comparison, format!("{} {keyword} ({})", side(left), arguments(all)))
        };
        let unary = |symbol: &str, inner| (Precedence::Unary, format!("{symbol}{}", part(inner, Precedence::Atom)));
        let (own, text) = match expression {
            Expression::Constant(term) => (Precedence::Atom, self.term(term)),
            Expression::Variable(variable) => (Precedence::Atom, self.variable(*variable)),
            Expression::Or(all) => (Precedence::Or, list(all, " || ", |one| part(one, Precedence::And))),
            Expression::And(all) => (Precedence::And, list(all, " && ", |one| part(one, Precedence::Comparison))),
            Expression::Not(inner) => match &**inner {
                Expression::Compare(Comparison::Equal, left, right) => compare(left, "!=", right),
                Expression::In(left, all) => member(left, "NOT IN", all),
                Expression::Exists(_) => (Precedence::Atom, "NOT EXISTS {…}".to_owned()),
                inner => unary("!", inner),
            },
            Expression::Compare(comparison, left, right) => compare(left, comparison.symbol(), right),
            Expression::In(left, all) => member(left, "IN", all),
            Expression::Arithmetic(operator, left, right) => {
                let (symbol, own, tighter) = match operator {
                    Operator::Add => ('+', Precedence::Sum, Precedence::Product),
                    Operator::Subtract => ('-', Precedence::Sum, Precedence::Product),
                    Operator::Multiply => ('*', Precedence::Product, Precedence::Unary),
                    Operator::Divide => ('/', Precedence::Product, Precedence::Unary),
                };
                (own, format!("{} {symbol} {}", part(left, own), part(right, tighter)))
            }
            Expression::UnaryPlus(inner) => unary("+", inner),
            Expression::UnaryMinus(inner) => unary("-", inner),
            Expression::SameTerm(left, right) => {
                (Precedence::Atom, format!("sameTerm({}, {})", part(left, Precedence::Or), part(right, Precedence::Or)))
            }
            Expression::Bound(variable) => (Precedence::Atom, format!("BOUND({})", self.variable(*variable))),
            Expression::If(all) => call("IF", &all[..]),
            Expression::Coalesce(all) => call("COALESCE", all),
            Expression::Call(function, all) => call(&self.function(function), all),
            Expression::Exists(_) => (Precedence::Atom, "EXISTS {…}".to_owned()),
        };
        if own < outer { format!("({text})") } else { text }
    }

    fn function(&self, function: &Function) -> String {
        match function {
            Function::Custom(name) => self.iri(name.as_str()),
            _ => FUNCTIONS.iter().find(|signature| signature.1 == *function).map_or("?", |found| found.0).to_owned(),
        }
    }
}

fn list<T>(items: &[T], separator: &str, write: impl Fn(&T) -> String) -> String {
    let rest = (items.len() > LISTED).then(|| format!("… {} more", items.len() - LISTED));
    items.iter().take(LISTED).map(write).chain(rest).collect::<Vec<_>>().join(separator)
}
