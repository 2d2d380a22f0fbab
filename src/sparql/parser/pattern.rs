//! Graph patterns: whatever stands between `{` and `}`.

use super::scope::{Mark, without_repeats};
use super::triples::Clause;
use super::{Parsed, Parser};
use crate::model::Term;
use crate::sparql::algebra::{Expression, Pattern};
use crate::sparql::token::TokenKind;

/// The join of the parts, or the only one.
pub fn join(parts: Vec<Pattern>) -> Pattern {
    <[Pattern; 1]>::try_from(parts).map_or_else(Pattern::Join, |[only]| only)
}

/// Adds to the parts of a join, which stays flat.
pub fn add_part(parts: &mut Vec<Pattern>, part: Pattern) {
    match part {
        Pattern::Join(mut inner) => parts.append(&mut inner),
        part => parts.push(part),
    }
}

/// The pattern, under those of the conditions that there are.
pub fn filtered(inner: Pattern, conditions: Vec<Expression>) -> Pattern {
    match conjunction(conditions) {
        Some(condition) => Pattern::Filter { inner: inner.into(), condition },
        None => inner,
    }
}

fn conjunction(mut conditions: Vec<Expression>) -> Option<Expression> {
    if conditions.len() > 1 { Some(Expression::And(conditions)) } else { conditions.pop() }
}

impl Parser<'_> {
    pub(super) fn group(&mut self) -> Parsed<Pattern> {
        self.group_and_filters().map(|(pattern, filters)| filtered(pattern, filters))
    }

    /// A group whose variables do not come into scope: that of MINUS or EXISTS.
    pub(super) fn hidden_group(&mut self) -> Parsed<Pattern> {
        let mark = self.scope.mark();
        let pattern = self.group();
        self.scope.unbind_since(mark);
        pattern
    }

    fn group_and_filters(&mut self) -> Parsed<(Pattern, Vec<Expression>)> {
        let outer = std::mem::take(&mut self.aggregation);
        let group = self.bracketed("{", "}", |parser| {
            if parser.at("SELECT") { Ok((parser.subquery()?, Vec::new())) } else { parser.elements() }
        });
        self.aggregation = outer;
        group
    }

    fn elements(&mut self) -> Parsed<(Pattern, Vec<Expression>)> {
        let start = self.scope.mark();
        let (mut parts, mut filters) = (Vec::new(), Vec::new());
        self.blank_nodes.start_block();
        loop {
            self.triples_block(Clause::Pattern, &mut parts)?;
            if self.at("}") || self.at_end() {
                return Ok((join(parts), filters));
            }
            if self.eat("FILTER") {
                // A filter does not end a basic graph pattern, even if it holds others.
                let block = self.blank_nodes.block;
                filters.push(self.constraint()?);
                self.blank_nodes.block = block;
            } else {
                self.element(start, &mut parts)?;
                self.blank_nodes.start_block();
            }
            self.eat(".");
        }
    }

    /// Reads an element other than triples or a filter, and applies it to the parts before it.
    fn element(&mut self, start: Mark, parts: &mut Vec<Pattern>) -> Parsed<()> {
        let mut so_far = |parser: &mut Self| parser.add_level().map(|()| Box::new(join(std::mem::take(parts))));
        let keyword = self.token;
        let part = if self.at("{") {
            self.one_or_list("UNION", Self::group, Pattern::Union)?
        } else if self.eat("OPTIONAL") {
            let (right, filters) = self.group_and_filters()?;
            Pattern::Optional { left: so_far(self)?, right: right.into(), condition: conjunction(filters) }
        } else if self.eat("MINUS") {
            Pattern::Minus { right: self.hidden_group()?.into(), left: so_far(self)? }
        } else if self.eat("BIND") {
            let (expression, variable, token) = self.bracketed("(", ")", Self::expression_as_variable)?;
            self.bind_new(start, variable, token)?;
            Pattern::Extend { inner: so_far(self)?, variable, expression }
        } else if self.eat("VALUES") {
            self.values()?
        } else if self.eat("GRAPH") {
            self.reads_named_graphs = true;
            Pattern::Graph { name: self.variable_or_iri()?, inner: self.group()?.into() }
        } else if self.eat("SERVICE") {
            let (silent, earlier_refusal) = (self.eat("SILENT"), self.refusal.clone());
            if !silent {
                let cause = "SERVICE is not supported: nothing is fetched, so load the data and query it here";
                self.refuse(keyword, cause);
            }
            self.variable_or_iri()?;
            self.group()?;
            if silent {
                self.refusal = earlier_refusal;
            }
            Pattern::Join(Vec::new())
        } else {
            return Err(self.expected("a triple, a keyword such as FILTER or OPTIONAL, or `}`"));
        };
        add_part(parts, part);
        Ok(())
    }

    /// What follows the keyword VALUES.
    pub(super) fn values(&mut self) -> Parsed<Pattern> {
        let header = self.token;
        let is_single = header.kind == TokenKind::Variable;
        let variables = match header.kind {
            TokenKind::Variable => vec![self.bound_variable()?],
            _ => self.list_in("(", ")", Self::bound_variable)?,
        };
        if without_repeats(variables.clone()).len() < variables.len() {
            return Err(self.invalid(header, "VALUES names a variable twice"));
        }
        let rows = self.list_in("{", "}", |parser| {
            let start = parser.token;
            let row = if is_single { vec![parser.value()?] } else { parser.list_in("(", ")", Self::value)? };
            if row.len() == variables.len() {
                return Ok(row);
            }
            let message = format!("this row has {} values, but VALUES has {} variables", row.len(), variables.len());
            Err(parser.invalid(start, message))
        })?;
        Ok(Pattern::Values { variables, rows })
    }

    fn value(&mut self) -> Parsed<Option<Term>> {
        if self.eat("UNDEF") { Ok(None) } else { self.constant("an IRI, a literal or UNDEF").map(Some) }
    }

    /// Any number of items between brackets, with nothing between the items.
    fn list_in<T>(&mut self, open: &str, close: &str, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.bracketed(open, close, |parser| {
            let mut items = Vec::new();
            while !parser.at(close) && !parser.at_end() {
                items.push(item(parser)?);
            }
            Ok(items)
        })
    }
}
