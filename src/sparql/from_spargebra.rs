//! Writes a query of `spargebra` as SPARQL text with the same meaning, for our parser to read and check.
//!
//! `spargebra`'s own `Display` does not keep the meaning: it drops the brackets of `(1 + 2) * 3`, and the braces that
//! limit the scope of a FILTER. Algebra that was built by hand and that no text can express is refused.

use std::fmt::Display;
use std::mem::discriminant;

use spargebra::Query;
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, Function, GraphPattern, OrderExpression,
    PropertyPathExpression as Path, QueryDataset,
};
use spargebra::term::{Literal, TriplePattern};

use super::token::{TokenKind, tokenize};
use crate::base::{Error, ErrorKind, with_stack};

type Text = Result<String, Error>;

/// `spargebra` does not tell `$name` from `?name`. Every variable is written with `$`, so that it can be a parameter.
pub fn from_spargebra(query: &Query) -> Text {
    let base = query.base_iri().map_or(String::new(), |base| format!("BASE <{base}> "));
    let from = query.dataset().map_or(Ok(String::new()), dataset)?;
    let (form, pattern) = match query {
        Query::Select { pattern, .. } => return Ok(base + &select(pattern, &from, false)?),
        Query::Ask { pattern, .. } => ("ASK".to_owned(), pattern),
        Query::Describe { pattern, .. } => ("DESCRIBE *".to_owned(), pattern),
        Query::Construct { template, pattern, .. } => (format!("CONSTRUCT {{ {} }}", triples(template)?), pattern),
    };
    Ok(format!("{base}{form} {from} {{ {} }}", select(pattern, "", false)?))
}

fn refused<T>(what: impl Display) -> Result<T, Error> {
    Err(Error::new(ErrorKind::Unsupported, format!("SPARQL 1.1 cannot express {what}")))
}

fn list<T>(items: impl IntoIterator<Item = T>, separator: &str, write: impl Fn(T) -> Text) -> Text {
    Ok(items.into_iter().map(write).collect::<Result<Vec<_>, _>>()?.join(separator))
}

/// A term or a variable. `oxrdf` can make one unchecked, so its text must be seen to read back as just that.
fn term(term: &impl Display) -> Text {
    use TokenKind::{BlankNode, Iri, LanguageTag, String, Symbol, Variable};
    let text = term.to_string();
    match tokenize(&text).map(|token| token.kind).collect::<Vec<_>>()[..] {
        [Variable] => Ok(text.replacen('?', "$", 1)),
        [BlankNode] | [String] | [String, LanguageTag] => Ok(text),
        // A backslash within an IRI would be read as an escape.
        [Iri] | [String, Symbol, Iri] if text.rfind('\\') < text.rfind('<') => Ok(text),
        _ => refused(format!("the term {text}")),
    }
}

fn dataset(QueryDataset { default, named }: &QueryDataset) -> Text {
    let Some(named) = named.as_ref().filter(|named| !named.is_empty() || !default.is_empty()) else {
        return refused("a dataset that has no graph, or that does not list its named graphs");
    };
    let graphs = default.iter().map(|graph| ("FROM", graph)).chain(named.iter().map(|graph| ("FROM NAMED", graph)));
    list(graphs, " ", |(keyword, graph)| Ok(format!("{keyword} {}", term(graph)?)))
}

fn triples(triples: &[TriplePattern]) -> Text {
    list(triples, " ", |it| Ok(format!("{} {} {} .", term(&it.subject)?, term(&it.predicate)?, term(&it.object)?)))
}

/// A SELECT takes the solution modifiers in one order only: slice, distinct, projection, order.
fn select(mut rest: &GraphPattern, from: &str, is_subquery: bool) -> Text {
    use GraphPattern::{Distinct, OrderBy, Project, Reduced, Slice};
    let (mut slice, mut distinct, mut columns, mut order) = (String::new(), "", "*".to_owned(), String::new());
    if let Slice { inner, start, length } = rest {
        let limit = length.map_or(String::new(), |length| format!("LIMIT {length}"));
        (rest, slice) = (inner, format!("OFFSET {start} {limit}"));
    }
    if let Distinct { inner } | Reduced { inner } = rest {
        (distinct, rest) = (if matches!(rest, Distinct { .. }) { "DISTINCT" } else { "REDUCED" }, inner);
    }
    match rest {
        Project { inner, variables } if variables.is_empty() => {
            let mut hides_variables = false;
            inner.on_in_scope_variable(|_| hides_variables = true);
            rest = if hides_variables { refused("a projection that hides every variable")? } else { inner };
        }
        Project { inner, variables } => (rest, columns) = (inner, list(variables, " ", term)?),
        // A subquery would hide the outer variables of an EXISTS, and need not keep the order of its rows.
        _ if is_subquery || matches!(rest, Slice { .. } | Distinct { .. } | Reduced { .. }) => {
            return refused("nested solution modifiers but in the order slice, distinct, projection, order");
        }
        _ => {}
    }
    if let OrderBy { inner, expression: keys } = rest {
        let keys = list(keys, " ", |key| match key {
            OrderExpression::Asc(key) => call("ASC", [key]),
            OrderExpression::Desc(key) => call("DESC", [key]),
        })?;
        (rest, order) = (inner, if keys.is_empty() { keys } else { format!("ORDER BY {keys}") });
    }
    Ok(format!("SELECT {distinct} {columns} {from} {{ {} }} {order} {slice}", elements(rest, false)?))
}

/// The contents of a group, to which more can be added. `in_exists` is whether they see the variables around an EXISTS.
fn elements(pattern: &GraphPattern, in_exists: bool) -> Text {
    use GraphPattern::*;
    let open = |pattern| with_stack(|| elements(pattern, in_exists));
    let closed = |pattern| Ok::<_, Error>(format!("{{ {} }}", open(pattern)?));
    Ok(match pattern {
        Bgp { patterns } => triples(patterns)?,
        Path { subject, path: steps, object } => format!("{} {} {} .", term(subject)?, path(steps)?, term(object)?),
        Join { .. } => {
            // Adjacent triples and paths can share a blank node, so they get no braces.
            let (mut pending, mut parts) = (vec![pattern], Vec::new());
            while let Some(part) = pending.pop() {
                match part {
                    Join { left, right } => pending.extend([&**right, left]),
                    LeftJoin { .. } | Minus { .. } | Extend { .. } if !parts.is_empty() => parts.push(closed(part)?),
                    _ => parts.push(open(part)?),
                }
            }
            parts.join(" ")
        }
        LeftJoin { left, right, expression } => {
            let filter = list(expression, "", |condition| call("FILTER", [condition]))?;
            format!("{} OPTIONAL {{ {} {filter} }}", open(left)?, open(right)?)
        }
        Filter { expr, inner } => format!("{{ {} {} }}", open(inner)?, call("FILTER", [expr])?),
        Union { left, right } if matches!(**left, Union { .. }) => format!("{} UNION {}", open(left)?, closed(right)?),
        Union { left, right } => format!("{} UNION {}", closed(left)?, closed(right)?),
        Minus { left, right } => format!("{} MINUS {}", open(left)?, closed(right)?),
        Graph { name, inner } => format!("GRAPH {} {}", term(name)?, closed(inner)?),
        Service { name, inner, silent } => {
            format!("SERVICE {} {} {}", if *silent { "SILENT" } else { "" }, term(name)?, closed(inner)?)
        }
        Extend { inner, variable, expression: value } => {
            format!("{} BIND({} AS {})", open(inner)?, expression(value)?, term(variable)?)
        }
        Values { variables, bindings } => {
            let cell = |cell: &Option<_>| cell.as_ref().map_or(Ok("UNDEF".to_owned()), term);
            let rows = list(bindings, " ", |row| Ok(format!("({})", list(row, " ", cell)?)))?;
            format!("VALUES ({}) {{ {rows} }}", list(variables, " ", term)?)
        }
        Group { .. } if in_exists => return refused("a grouping within EXISTS that has no projection"),
        Group { inner, variables, aggregates } => {
            let keys = list(variables, " ", term)?;
            let values = list(aggregates, " ", |(name, of)| Ok(format!("({} AS {})", aggregate(of)?, term(name)?)))?;
            let group_by = if keys.is_empty() { "" } else { "GROUP BY" };
            format!("{{ SELECT {keys} {values} {} {group_by} {keys} }}", closed(inner)?)
        }
        Slice { .. } | Distinct { .. } | Reduced { .. } | Project { .. } | OrderBy { .. } => {
            format!("{{ {} }}", with_stack(|| select(pattern, "", true))?)
        }
        #[allow(unreachable_patterns, reason = "another crate of the program may switch on spargebra's extensions")]
        _ => return refused(pattern),
    })
}

fn aggregate(aggregate: &AggregateExpression) -> Text {
    let AggregateExpression::FunctionCall { name, expr, distinct } = aggregate else {
        return Ok(aggregate.to_string());
    };
    let separator = match name {
        AggregateFunction::Custom(name) => return refused(format!("the aggregate {name}")),
        AggregateFunction::GroupConcat { separator: Some(text) } => format!("; SEPARATOR={}", Literal::from(&**text)),
        _ => String::new(),
    };
    Ok(format!("{name}({} {}{separator})", if *distinct { "DISTINCT" } else { "" }, expression(expr)?))
}

fn path(whole: &Path) -> Text {
    let part = |part| with_stack(|| path(part));
    // A long chain gets no brackets on its left, since the parser limits how deep they nest.
    let left = |left: &Path| {
        let text = with_stack(|| path(left))?;
        Ok::<_, Error>(if discriminant(left) == discriminant(whole) { text } else { format!("({text})") })
    };
    Ok(match whole {
        Path::NamedNode(predicate) => term(predicate)?,
        Path::Reverse(inner) => format!("^({})", part(inner)?),
        Path::Sequence(first, second) => format!("{}/({})", left(first)?, part(second)?),
        Path::Alternative(first, second) => format!("{}|({})", left(first)?, part(second)?),
        Path::ZeroOrMore(inner) => format!("({})*", part(inner)?),
        Path::OneOrMore(inner) => format!("({})+", part(inner)?),
        Path::ZeroOrOne(inner) => format!("({})?", part(inner)?),
        Path::NegatedPropertySet(predicates) => format!("!({})", list(predicates, "|", term)?),
    })
}

fn call<'e>(name: impl Display, arguments: impl IntoIterator<Item = &'e Expression>) -> Text {
    Ok(format!("{name}({})", list(arguments, ", ", expression)?))
}

fn expression(whole: &Expression) -> Text {
    use Expression::*;
    let infix = |left: &Expression, symbol: &str, right: &Expression| {
        // As in a path, a chain of one operator gets no brackets on its left. Comparisons do not chain.
        let is_chain = discriminant(left) == discriminant(whole) && !symbol.contains(['<', '=', '>']);
        let left = if is_chain { expression(left)? } else { call("", [left])? };
        call(format!("{left} {symbol} "), [right])
    };
    with_stack(|| match whole {
        NamedNode(iri) => term(iri),
        Literal(literal) => term(literal),
        Variable(variable) => term(variable),
        Bound(variable) => Ok(format!("BOUND({})", term(variable)?)),
        Or(left, right) => infix(left, "||", right),
        And(left, right) => infix(left, "&&", right),
        Add(left, right) => infix(left, "+", right),
        Subtract(left, right) => infix(left, "-", right),
        Multiply(left, right) => infix(left, "*", right),
        Divide(left, right) => infix(left, "/", right),
        Equal(left, right) => infix(left, "=", right),
        Greater(left, right) => infix(left, ">", right),
        GreaterOrEqual(left, right) => infix(left, ">=", right),
        Less(left, right) => infix(left, "<", right),
        LessOrEqual(left, right) => infix(left, "<=", right),
        In(value, members) => call(call("", [&**value])? + " IN ", members),
        SameTerm(left, right) => call("sameTerm", [&**left, right]),
        UnaryPlus(operand) => call("+", [&**operand]),
        UnaryMinus(operand) => call("-", [&**operand]),
        Not(operand) => call("!", [&**operand]),
        If(condition, then, otherwise) => call("IF", [&**condition, then, otherwise]),
        Coalesce(operands) => call("COALESCE", operands),
        FunctionCall(Function::Custom(iri), arguments) => call(term(iri)?, arguments),
        FunctionCall(function, arguments) => call(function, arguments),
        Exists(pattern) => Ok(format!("EXISTS {{ {} }}", elements(pattern, true)?)),
    })
}
