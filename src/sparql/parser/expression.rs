//! Expressions, from the loosest operator to the tightest, and calls.

use super::term::boolean;
use super::{Parsed, Parser, Rule};
use crate::model::Variable;
use crate::sparql::algebra::{Comparison, Expression, Function, Operator};
use crate::sparql::keywords::{AGGREGATES, FUNCTIONS, SPECIAL_CALLS, Signature, is_one_of};
use crate::sparql::token::{Token, TokenKind};

impl<'a> Parser<'a> {
    pub(super) fn expression(&mut self) -> Parsed<Expression> {
        self.one_or_list("||", |parser| parser.one_or_list("&&", Self::comparison, Expression::And), Expression::Or)
    }

    pub(super) fn bracketed_expression(&mut self) -> Parsed<Expression> {
        self.bracketed("(", ")", Self::expression)
    }

    /// `expression AS ?variable`, with the variable's token.
    pub(super) fn expression_as_variable(&mut self) -> Parsed<(Expression, Variable, Token)> {
        let expression = self.expression()?;
        if !self.eat("AS") {
            return Err(self.expected("`AS` and a variable to name the value"));
        }
        Ok((expression, self.variable()?, self.previous))
    }

    pub(super) fn at_constraint(&self) -> bool {
        let is_function = || self.signature().is_some() || is_one_of(self.word, &SPECIAL_CALLS);
        match self.token.kind {
            TokenKind::Word => is_function() || is_one_of(self.word, &AGGREGATES),
            kind => self.at("(") || matches!(kind, TokenKind::Iri | TokenKind::PrefixedName),
        }
    }

    /// What FILTER and HAVING take: an expression in brackets, or a call.
    pub(super) fn constraint(&mut self) -> Parsed<Expression> {
        let is_iri = self.at_iri();
        if self.at_constraint() {
            let expression = self.primary()?;
            if !is_iri || matches!(expression, Expression::Call(..)) {
                return Ok(expression);
            }
        }
        Err(self.expected("an expression between `(` and `)`"))
    }

    fn comparison(&mut self) -> Parsed<Expression> {
        let left = self.sum()?;
        let (comparison, negated) = match self.word {
            "!=" => (Some(Comparison::Equal), true),
            "=" | "<" | "<=" | ">" | ">=" => (Comparison::ALL.into_iter().find(|own| self.word == own.symbol()), false),
            _ if self.at("IN") || self.at("NOT") => (None, self.eat("NOT")),
            _ => return Ok(left),
        };
        let test = if let Some(comparison) = comparison {
            self.advance();
            Expression::Compare(comparison, left.into(), self.sum()?.into())
        } else {
            self.expect("IN")?;
            Expression::In(left.into(), self.arguments()?)
        };
        Ok(if negated { Expression::Not(test.into()) } else { test })
    }

    fn sum(&mut self) -> Parsed<Expression> {
        self.chain(Self::product, |parser| {
            let is_number = matches!(parser.token.kind, TokenKind::Integer | TokenKind::Decimal | TokenKind::Double);
            let operator = match parser.word.as_bytes().first()? {
                b'+' => Operator::Add,
                b'-' => Operator::Subtract,
                _ => return None,
            };
            if is_number {
                // In `?a -1`, the sign is the operator.
                parser.token.start += 1;
                parser.word = &parser.word[1..];
            } else {
                parser.advance();
            }
            Some(operator)
        })
    }

    fn product(&mut self) -> Parsed<Expression> {
        self.chain(Self::unary, |parser| {
            if parser.eat("*") { Some(Operator::Multiply) } else { parser.eat("/").then_some(Operator::Divide) }
        })
    }

    /// Operands with arithmetic operators between them, which apply from the left.
    fn chain(&mut self, operand: Rule<'a, Expression>, infix: fn(&mut Self) -> Option<Operator>) -> Parsed<Expression> {
        self.tree(|parser| {
            let mut left = operand(parser)?;
            while let Some(operator) = infix(parser) {
                left = Expression::Arithmetic(operator, left.into(), operand(parser)?.into());
                parser.add_level()?;
            }
            Ok(left)
        })
    }

    fn unary(&mut self) -> Parsed<Expression> {
        let mut operators: Vec<fn(Box<Expression>) -> Expression> = Vec::new();
        while self.word == "!" {
            self.advance();
            operators.push(Expression::Not);
        }
        if matches!(self.word, "+" | "-") {
            operators.push(if self.advance() == "+" { Expression::UnaryPlus } else { Expression::UnaryMinus });
        }
        self.tree(|parser| {
            let operand = parser.primary()?;
            operators.iter().rev().try_fold(operand, |inner, apply| parser.add_level().map(|()| apply(inner.into())))
        })
    }

    fn primary(&mut self) -> Parsed<Expression> {
        match self.token.kind {
            TokenKind::Symbol if self.at("(") => self.bracketed_expression(),
            TokenKind::Variable if self.at_variable() => self.mentioned_variable().map(Expression::Variable),
            TokenKind::Iri | TokenKind::PrefixedName => {
                let iri = self.iri()?;
                if !self.at("(") {
                    return Ok(Expression::Constant(iri));
                }
                let name = oxrdf::NamedNode::new_unchecked(iri.value());
                Ok(Expression::Call(Function::Custom(name), self.custom_arguments()?))
            }
            TokenKind::Word if !self.at_term() => self.built_in_call(),
            _ => self.constant("an expression").map(Expression::Constant),
        }
    }

    fn signature(&self) -> Option<&'static Signature> {
        FUNCTIONS.iter().find(|signature| self.at(signature.0))
    }

    fn built_in_call(&mut self) -> Parsed<Expression> {
        if let Some((_, function, least, most)) = self.signature() {
            return Ok(Expression::Call(function.clone(), self.call(*least, *most)?));
        }
        if self.at("COALESCE") {
            self.call(0, usize::MAX).map(Expression::Coalesce)
        } else if self.at("IF") {
            self.fixed_call().map(|arguments| Expression::If(Box::new(arguments)))
        } else if self.at("sameTerm") {
            self.fixed_call().map(|[left, right]| Expression::SameTerm(left.into(), right.into()))
        } else if self.eat("BOUND") {
            self.bracketed("(", ")", |parser| match parser.parameter() {
                Some(_) => parser.constant("").map(|_| Expression::Constant(boolean(true))),
                None => parser.mentioned_variable().map(Expression::Bound),
            })
        } else if self.at("NOT") || self.at("EXISTS") {
            let negated = self.eat("NOT");
            self.expect("EXISTS")?;
            let exists = Expression::Exists(self.hidden_group()?.into());
            Ok(if negated { Expression::Not(exists.into()) } else { exists })
        } else if is_one_of(self.word, &AGGREGATES) {
            self.aggregate().map(Expression::Variable)
        } else {
            Err(self.expected("an expression"))
        }
    }

    /// Reads a function's name and its arguments.
    fn call(&mut self, least: usize, most: usize) -> Parsed<Vec<Expression>> {
        let (token, name) = (self.token, self.advance());
        let arguments = self.arguments()?;
        if (least..=most).contains(&arguments.len()) {
            return Ok(arguments);
        }
        let takes = match (least, most) {
            (1, 1) => "1 argument".to_owned(),
            _ if least == most => format!("{least} arguments"),
            _ => format!("{least} or {most} arguments"),
        };
        Err(self.invalid(token, format!("{name} takes {takes}, not {}", arguments.len())))
    }

    fn fixed_call<const COUNT: usize>(&mut self) -> Parsed<[Expression; COUNT]> {
        Ok(self.call(COUNT, COUNT)?.try_into().expect("the arguments were counted"))
    }

    fn arguments(&mut self) -> Parsed<Vec<Expression>> {
        self.bracketed("(", ")", Self::expression_list)
    }

    fn custom_arguments(&mut self) -> Parsed<Vec<Expression>> {
        self.bracketed("(", ")", |parser| {
            if parser.eat("DISTINCT") {
                parser.refuse(parser.previous, "only the aggregates of SPARQL 1.1 are supported");
            }
            parser.expression_list()
        })
    }

    fn expression_list(&mut self) -> Parsed<Vec<Expression>> {
        if self.at(")") { Ok(Vec::new()) } else { self.separated(",", Self::expression) }
    }
}
