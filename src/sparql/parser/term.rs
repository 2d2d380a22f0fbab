//! Declarations, IRIs, literals and variables.

use std::borrow::Cow;

use oxrdf::vocab::{rdf, xsd};

use super::diagnose::{brief, nearest};
use super::{Parsed, Parser};
use crate::base::ErrorKind;
use crate::model::{Term, TermRef, Variable, XSD_BOOLEAN, XSD_INTEGER};
use crate::sparql::algebra::Slot;
use crate::sparql::characters::{code_point_escape, string_escape, unescape};
use crate::sparql::token::{Token, TokenKind};

pub fn boolean(value: bool) -> Term {
    TermRef::typed(if value { "true" } else { "false" }, XSD_BOOLEAN).into()
}

impl<'a> Parser<'a> {
    pub fn prologue(&mut self) -> Parsed<()> {
        loop {
            if self.eat("BASE") {
                self.base = Some(self.declared_iri()?);
            } else if self.eat("PREFIX") {
                let name = self.word.split_once(':').filter(|(_, local)| local.is_empty());
                let (TokenKind::PrefixedName, Some((name, _))) = (self.token.kind, name) else {
                    return Err(self.expected("a prefix that ends in a colon, such as `ex:`"));
                };
                self.advance();
                let declaration = (name.to_owned(), self.declared_iri()?);
                let position = *self.prefix_positions.entry(name).or_insert(self.prefixes.len());
                match self.prefixes.get_mut(position) {
                    Some(earlier) => *earlier = declaration,
                    None => self.prefixes.push(declaration),
                }
            } else {
                return Ok(());
            }
        }
    }

    fn declared_iri(&mut self) -> Parsed<String> {
        match self.token.kind {
            TokenKind::Iri => self.iri_text().map(Cow::into_owned),
            _ => Err(self.expected("an IRI between `<` and `>`")),
        }
    }

    pub fn lone_term(&mut self) -> Parsed<Term> {
        match self.token.kind {
            TokenKind::BlankNode => Ok(TermRef::Blank(&self.advance()[2..]).into()),
            _ if self.word == "a" => self.predicate(),
            _ => self.constant("an IRI, a prefixed name or a literal"),
        }
    }

    /// The term that the token stands for, if it is a parameter.
    pub(super) fn parameter(&self) -> Option<&'a Term> {
        (self.token.kind == TokenKind::Variable).then(|| self.parameters.get(&self.word[1..]).copied())?
    }

    pub(super) fn at_variable(&self) -> bool {
        self.token.kind == TokenKind::Variable && self.parameter().is_none()
    }

    pub(super) fn at_iri(&self) -> bool {
        matches!(self.token.kind, TokenKind::Iri | TokenKind::PrefixedName)
            || self.parameter().is_some_and(Term::is_iri)
    }

    /// Whether a variable, an IRI or a literal starts here.
    pub(super) fn at_term(&self) -> bool {
        use TokenKind::{Decimal, Double, Integer, Iri, PrefixedName, String, Variable};
        matches!(self.token.kind, Variable | Iri | PrefixedName | String | Integer | Decimal | Double)
            || self.at("true")
            || self.at("false")
    }

    pub(super) fn variable(&mut self) -> Parsed<Variable> {
        if self.parameter().is_some() {
            return Err(self.invalid(self.token, format!("{} is set as a parameter, so it cannot be bound", self.word)));
        }
        if self.token.kind != TokenKind::Variable {
            return Err(self.expected("a variable"));
        }
        let name = &self.advance()[1..];
        Ok(self.scope.named(name))
    }

    /// A variable that this mention puts in scope.
    pub(super) fn bound_variable(&mut self) -> Parsed<Variable> {
        let variable = self.variable()?;
        self.scope.bind(variable);
        Ok(variable)
    }

    pub(super) fn variable_or_iri(&mut self) -> Parsed<Slot> {
        match self.token.kind {
            _ if self.at_variable() => self.bound_variable().map(Slot::Variable),
            TokenKind::Variable | TokenKind::Iri | TokenKind::PrefixedName => self.constant("").map(Slot::Constant),
            _ => Err(self.expected("a variable or an IRI")),
        }
    }

    pub(super) fn iri(&mut self) -> Parsed<Term> {
        Ok(TermRef::Iri(&self.iri_text()?).into())
    }

    /// An IRI or `a`.
    pub(super) fn predicate(&mut self) -> Parsed<Term> {
        if self.word == "a" {
            self.advance();
            return Ok(TermRef::Iri(rdf::TYPE.as_str()).into());
        }
        if self.at_iri() || self.parameter().is_some() { self.constant("") } else { Err(self.expected("a predicate")) }
    }

    /// An IRI, a literal or a parameter. `wanted` is what to call it if there is none.
    pub(super) fn constant(&mut self, wanted: &str) -> Parsed<Term> {
        if let Some(term) = self.parameter() {
            self.advance();
            return Ok(term.clone());
        }
        match self.token.kind {
            TokenKind::Iri | TokenKind::PrefixedName => self.iri(),
            TokenKind::String => self.literal(),
            TokenKind::Integer => Ok(TermRef::typed(self.advance(), XSD_INTEGER).into()),
            TokenKind::Decimal => Ok(TermRef::typed(self.advance(), xsd::DECIMAL.as_str()).into()),
            TokenKind::Double => Ok(TermRef::typed(self.advance(), xsd::DOUBLE.as_str()).into()),
            _ if self.at("true") || self.at("false") => Ok(boolean(self.advance().eq_ignore_ascii_case("true"))),
            _ => Err(self.expected(wanted)),
        }
    }

    fn literal(&mut self) -> Parsed<Term> {
        let value = &self.string()?;
        if self.token.kind == TokenKind::LanguageTag {
            return Ok(TermRef::LangString { value, language: &self.advance()[1..].to_ascii_lowercase() }.into());
        }
        if !self.eat("^^") {
            return Ok(TermRef::String(value).into());
        }
        let datatype = self.iri_text()?;
        if datatype.contains('"') {
            return Err(self.invalid(self.previous, "a datatype's IRI cannot hold a quotation mark"));
        }
        Ok(TermRef::typed(value, &datatype).into())
    }

    pub(super) fn string(&mut self) -> Parsed<Cow<'a, str>> {
        if self.token.kind != TokenKind::String {
            return Err(self.expected("a string"));
        }
        let quotes = if self.word.starts_with("'''") || self.word.starts_with("\"\"\"") { 3 } else { 1 };
        self.unquoted(quotes, string_escape)
    }

    /// Reads the token, less this many delimiters at each end.
    fn unquoted(&mut self, delimiters: usize, escape: fn(&str) -> Option<(char, usize)>) -> Parsed<Cow<'a, str>> {
        let start = self.token.start + delimiters;
        let token = self.advance();
        let inside = &token[delimiters..token.len() - delimiters];
        if !inside.contains('\\') {
            return Ok(inside.into());
        }
        let mut text = String::with_capacity(inside.len());
        unescape(inside, escape, &mut text).map_err(|at| {
            let message = match inside.as_bytes().get(at + 1) {
                Some(b'u' | b'U') => "this escape names no Unicode character",
                _ if delimiters == 1 && token.starts_with('<') => "an IRI cannot hold a backslash",
                _ => "unknown escape; a backslash itself is written `\\\\`, also in a regular expression",
            };
            self.error(ErrorKind::Syntax, start + at, message)
        })?;
        Ok(text.into())
    }

    /// An absolute IRI is taken as it is written, so that whatever the data holds can be asked for.
    pub(super) fn iri_text(&mut self) -> Parsed<Cow<'a, str>> {
        let token = self.token;
        match (token.kind, self.parameter()) {
            (TokenKind::PrefixedName, _) => self.prefixed_name().map(Cow::Owned),
            (TokenKind::Iri, _) => {
                let iri = self.iri_reference()?;
                if has_scheme(&iri) { Ok(iri) } else { self.resolve(token, &iri).map(Cow::Owned) }
            }
            (_, Some(term)) if term.is_iri() => {
                self.advance();
                Ok(term.value().into())
            }
            _ => Err(self.expected("an IRI")),
        }
    }

    /// What stands between `<` and `>`.
    pub(super) fn iri_reference(&mut self) -> Parsed<Cow<'a, str>> {
        self.unquoted(1, code_point_escape)
    }

    fn resolve(&self, token: Token, relative: &str) -> Parsed<String> {
        let failed = |cause: &str| self.invalid(token, format!("the IRI <{}> is relative, {cause}", brief(relative)));
        let base = self.base.as_deref().ok_or_else(|| failed("and there is no BASE to resolve it against"))?;
        let resolved = oxiri::Iri::parse(base).and_then(|base| base.resolve(relative));
        resolved.map(oxiri::Iri::into_inner).map_err(|error| failed(&format!("and cannot be resolved: {error}")))
    }

    fn prefixed_name(&mut self) -> Parsed<String> {
        let (prefix, local) = self.advance().split_once(':').expect("a prefixed name has a colon");
        let own = self.prefix_positions.get(prefix).map(|&position| &self.prefixes[position].1);
        let Some(namespace) = own.or_else(|| self.outside_prefixes.get(prefix)) else {
            return Err(self.invalid(self.previous, self.undeclared(prefix)));
        };
        let mut iri = String::with_capacity(namespace.len() + local.len());
        iri.push_str(namespace);
        iri.extend(local.split('\\'));
        Ok(iri)
    }

    fn undeclared(&self, prefix: &str) -> String {
        if self.text[self.previous.end..].starts_with("//") {
            return "an IRI goes between `<` and `>`".to_owned();
        }
        let known = self.prefixes.iter().map(|(name, _)| name).chain(self.outside_prefixes.keys());
        let (near, prefix) = (nearest(prefix, known.map(String::as_str)), brief(prefix));
        let advice = near.map_or(format!("add `PREFIX {prefix}: <…>`"), |near| format!("did you mean `{near}:`?"));
        format!("the prefix `{prefix}:` is not declared; {advice}")
    }
}

pub fn has_scheme(iri: &str) -> bool {
    let after_scheme = iri.bytes().find(|byte| !byte.is_ascii_alphanumeric() && !b"+-.".contains(byte));
    after_scheme == Some(b':') && iri.as_bytes()[0].is_ascii_alphabetic()
}
