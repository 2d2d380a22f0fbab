//! Triples with their abbreviations (`;`, `,`, `[…]` and lists), and property paths.

use hashbrown::HashMap;
use oxrdf::vocab::rdf;

use super::scope::Name;
use super::{Parsed, Parser};
use crate::model::{Term, TermRef, Variable};
use crate::sparql::algebra::{Path, Pattern, Slot, TriplePattern};
use crate::sparql::token::TokenKind;

/// Where triples stand, which decides what they may hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Clause {
    /// Blank nodes are variables, and paths are allowed.
    Pattern,
    /// Of CONSTRUCT or INSERT. Blank nodes are constants.
    Template,
    DeleteTemplate,
    InsertData,
    DeleteData,
}

/// A label belongs to one block: a basic graph pattern, or the data of one INSERT DATA.
#[derive(Default)]
pub struct BlankNodes<'a> {
    labels: HashMap<&'a str, (usize, Slot)>,
    pub block: usize,
    blocks: usize,
    anonymous: usize,
}

impl BlankNodes<'_> {
    pub fn start_block(&mut self) {
        self.blocks += 1;
        self.block = self.blocks;
    }

    /// The labels of patterns mean nothing to the next operation of an update.
    pub fn end_operation(&mut self) {
        self.labels.retain(|_, (_, slot)| matches!(slot, Slot::Constant(_)));
    }
}

#[derive(Clone)]
enum Verb {
    Simple(Slot),
    Path(Path),
}

impl Parser<'_> {
    pub(super) fn at_triples(&self) -> bool {
        self.at_term() || self.token.kind == TokenKind::BlankNode || self.at("[") || self.at("(")
    }

    /// Triples with dots between them, and perhaps one after.
    pub(super) fn triples_block(&mut self, clause: Clause, out: &mut Vec<Pattern>) -> Parsed<()> {
        while self.at_triples() {
            let before = out.len();
            let (start, subject) = (self.token, self.node(clause, "a subject", out)?);
            if clause == Clause::InsertData && matches!(&subject, Slot::Constant(term) if term.datatype().is_some()) {
                return Err(self.invalid(start, "a literal cannot be a subject"));
            }
            // `[ :p 1 ]` and `(1 2)` have made triples already, and may stand alone.
            if out.len() == before || self.at_verb() {
                self.properties(clause, &subject, out)?;
            }
            if !self.eat(".") && self.at_triples() {
                let message = "a `.` is missing after this triple (or a `;` or `,`, to go on with the same subject)";
                return Err(self.error(crate::base::ErrorKind::Syntax, self.previous.end, message));
            }
            if self.previous.text(self.text) != "." {
                break;
            }
        }
        Ok(())
    }

    /// As [`Self::triples_block`], where there can be no paths.
    pub(super) fn template(&mut self, clause: Clause) -> Parsed<Vec<TriplePattern>> {
        let mut patterns = Vec::new();
        self.triples_block(clause, &mut patterns)?;
        let triple = |pattern| if let Pattern::Triple(triple) = pattern { Some(triple) } else { None };
        Ok(patterns.into_iter().filter_map(triple).collect())
    }

    fn at_verb(&self) -> bool {
        matches!(self.token.kind, TokenKind::Variable | TokenKind::Iri | TokenKind::PrefixedName)
            || matches!(self.word, "a" | "^" | "!" | "(")
    }

    fn properties(&mut self, clause: Clause, subject: &Slot, out: &mut Vec<Pattern>) -> Parsed<()> {
        loop {
            let verb = self.verb(clause)?;
            loop {
                // The triple goes before those that its object makes, as in the text.
                let mut of_object = Vec::new();
                let object = self.node(clause, "an object", &mut of_object)?;
                match verb.clone() {
                    Verb::Simple(predicate) => out.push(triple(subject.clone(), predicate, object)),
                    Verb::Path(path) => self.add_path(subject.clone(), path, object, out),
                }
                out.append(&mut of_object);
                if !self.eat(",") {
                    break;
                }
            }
            if !self.at(";") {
                return Ok(());
            }
            while self.eat(";") {}
            if !self.at_verb() {
                return Ok(());
            }
        }
    }

    fn verb(&mut self, clause: Clause) -> Parsed<Verb> {
        if self.at_variable() {
            let variable = self.variable_in(clause)?;
            if matches!(self.word, "/" | "|" | "*" | "+") {
                return Err(self.invalid(self.previous, "a property path cannot hold a variable"));
            }
            return Ok(Verb::Simple(Slot::Variable(variable)));
        }
        let path = if clause == Clause::Pattern { self.path()? } else { Path::Predicate(self.predicate()?) };
        Ok(match path {
            Path::Predicate(predicate) => Verb::Simple(Slot::Constant(predicate)),
            path => Verb::Path(path),
        })
    }

    pub(super) fn variable_in(&mut self, clause: Clause) -> Parsed<Variable> {
        if matches!(clause, Clause::InsertData | Clause::DeleteData) {
            return Err(self.invalid(self.token, "DATA cannot hold variables; leave out DATA and add a WHERE clause"));
        }
        self.bound_variable()
    }

    fn node(&mut self, clause: Clause, wanted: &str, out: &mut Vec<Pattern>) -> Parsed<Slot> {
        match self.word {
            "[" => {
                let node = self.blank_node(clause, None)?;
                let inside =
                    |parser: &mut Self| if parser.at("]") { Ok(()) } else { parser.properties(clause, &node, out) };
                self.bracketed("[", "]", inside)?;
                Ok(node)
            }
            "(" => self.bracketed("(", ")", |parser| parser.collection(clause, out)),
            _ if self.token.kind == TokenKind::BlankNode => self.labelled_blank_node(clause),
            _ if self.at_variable() => self.variable_in(clause).map(Slot::Variable),
            _ => self.constant(wanted).map(Slot::Constant),
        }
    }

    fn collection(&mut self, clause: Clause, out: &mut Vec<Pattern>) -> Parsed<Slot> {
        let iri = |iri: oxrdf::NamedNodeRef<'_>| Slot::Constant(TermRef::Iri(iri.as_str()).into());
        let next_cell =
            |parser: &mut Self| if parser.at_triples() { parser.blank_node(clause, None) } else { Ok(iri(rdf::NIL)) };
        let head = next_cell(self)?;
        let mut cell = head.clone();
        while self.at_triples() {
            let member = self.node(clause, "a member of the list", out)?;
            let rest = next_cell(self)?;
            out.push(triple(cell.clone(), iri(rdf::FIRST), member));
            out.push(triple(std::mem::replace(&mut cell, rest.clone()), iri(rdf::REST), rest));
        }
        Ok(head)
    }

    fn labelled_blank_node(&mut self, clause: Clause) -> Parsed<Slot> {
        let (label, block) = (self.word, self.blank_nodes.block);
        let is_scoped = matches!(clause, Clause::Pattern | Clause::InsertData);
        let slot = match self.blank_nodes.labels.get(label).filter(|_| is_scoped) {
            Some((owner, slot)) if *owner == block => slot.clone(),
            Some((_, slot)) if matches!(slot, Slot::Variable(_)) == (clause == Clause::Pattern) => {
                let owner = if clause == Clause::Pattern { "basic graph pattern; use a variable" } else { "operation" };
                let message = format!("the blank node {label} is already used in another {owner}");
                return Err(self.invalid(self.token, message));
            }
            _ => self.blank_node(clause, Some(label))?,
        };
        if is_scoped {
            self.blank_nodes.labels.insert(label, (block, slot.clone()));
        }
        self.advance();
        Ok(slot)
    }

    /// A blank node that is new here. `label` is the token, if that is a label.
    fn blank_node(&mut self, clause: Clause, label: Option<&str>) -> Parsed<Slot> {
        Ok(match (clause, label) {
            (Clause::DeleteTemplate | Clause::DeleteData, _) => {
                return Err(self.invalid(self.token, "DELETE cannot hold blank nodes; match them with a variable"));
            }
            (Clause::Pattern, Some(_)) => Slot::Variable(self.scope.add(Name::BlankLabel(self.word))),
            (Clause::Pattern, None) => Slot::Variable(self.scope.add(Name::AnonymousBlank)),
            // No label of the data starts with `_:` or `[`, so an update can tell these from a parameter's.
            (_, Some(label)) => Slot::Constant(TermRef::Blank(label).into()),
            (_, None) => {
                self.blank_nodes.anonymous += 1;
                Slot::Constant(TermRef::Blank(&format!("[{}]", self.blank_nodes.anonymous)).into())
            }
        })
    }

    /// Whatever part of a path is a fixed number of steps becomes triples, which the planner orders with the rest.
    fn add_path(&mut self, mut subject: Slot, path: Path, object: Slot, out: &mut Vec<Pattern>) {
        match path {
            Path::Predicate(predicate) => out.push(triple(subject, Slot::Constant(predicate), object)),
            Path::Reverse(inner) => self.add_path(object, *inner, subject, out),
            Path::Sequence(steps) => {
                let last = steps.len() - 1;
                for (index, step) in steps.into_iter().enumerate() {
                    let next = if index == last {
                        object.clone()
                    } else {
                        Slot::Variable(self.scope.add(Name::AnonymousBlank))
                    };
                    self.add_path(std::mem::replace(&mut subject, next.clone()), step, next, out);
                }
            }
            path => out.push(Pattern::Path { subject, path, object }),
        }
    }

    fn path(&mut self) -> Parsed<Path> {
        self.one_or_list("|", |parser| parser.one_or_list("/", Self::path_step, Path::Sequence), Path::Alternative)
    }

    fn path_step(&mut self) -> Parsed<Path> {
        let reversed = self.eat("^");
        let primary = match self.word {
            "(" => self.bracketed("(", ")", Self::path)?,
            "!" => self.negated_set()?,
            _ if self.at_variable() => return Err(self.invalid(self.token, "a property path cannot hold a variable")),
            _ => Path::Predicate(self.predicate()?),
        };
        let step = match self.word {
            "*" | "+" | "?" => match self.advance() {
                "*" => Path::ZeroOrMore(primary.into()),
                "+" => Path::OneOrMore(primary.into()),
                _ => Path::ZeroOrOne(primary.into()),
            },
            _ => primary,
        };
        Ok(if reversed { Path::Reverse(step.into()) } else { step })
    }

    fn negated_set(&mut self) -> Parsed<Path> {
        self.expect("!")?;
        let member = |parser: &mut Self| -> Parsed<(bool, Term)> { Ok((parser.eat("^"), parser.predicate()?)) };
        let list = |parser: &mut Self| if parser.at(")") { Ok(Vec::new()) } else { parser.separated("|", member) };
        let members = if self.at("(") { self.bracketed("(", ")", list)? } else { vec![member(self)?] };
        let (backward, forward): (Vec<_>, Vec<_>) = members.into_iter().partition(|member| member.0);
        let negated = |members: Vec<(bool, Term)>| Path::Negated(members.into_iter().map(|member| member.1).collect());
        Ok(match (forward.is_empty(), backward.is_empty()) {
            (_, true) => negated(forward),
            (true, false) => Path::Reverse(negated(backward).into()),
            (false, false) => Path::Alternative(vec![negated(forward), Path::Reverse(negated(backward).into())]),
        })
    }
}

fn triple(subject: Slot, predicate: Slot, object: Slot) -> Pattern {
    Pattern::Triple(TriplePattern { subject, predicate, object })
}
