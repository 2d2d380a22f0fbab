//! The operations of an update request.

use super::pattern::join;
use super::scope::without_repeats;
use super::triples::Clause;
use super::{Parsed, Parser};
use crate::sparql::algebra::{DatasetClause, Form, Pattern, Slot};
use crate::sparql::token::TokenKind;
use crate::sparql::update::{GraphName, GraphSet, Operation, QuadPattern, Transfer};

impl Parser<'_> {
    pub fn update(&mut self) -> Parsed<Vec<Operation>> {
        let mut operations = Vec::new();
        loop {
            self.prologue()?;
            if self.at_end() {
                return Ok(operations);
            }
            operations.push(self.tree(Self::operation)?);
            if !self.eat(";") && !self.at_end() {
                return Err(self.expected("`;` or the end of the update"));
            }
        }
    }

    fn operation(&mut self) -> Parsed<Operation> {
        let transfers = [("ADD", Transfer::Add), ("COPY", Transfer::Copy), ("MOVE", Transfer::Move)];
        if self.at("INSERT") || self.at("DELETE") || self.at("WITH") {
            self.modify()
        } else if self.eat("LOAD") {
            let silent = self.eat("SILENT");
            let is_path = self.token.kind == TokenKind::Iri && self.base.is_none();
            let source = if is_path { self.iri_reference()? } else { self.iri_text()? }.into_owned();
            let into = if self.eat("INTO") { Some(self.graph_reference()?) } else { None };
            Ok(Operation::Load { silent, source, into })
        } else if self.at("CLEAR") || self.at("DROP") {
            let drop = self.advance().eq_ignore_ascii_case("DROP");
            Ok(Operation::Clear { drop, silent: self.eat("SILENT"), graphs: self.graph_set()? })
        } else if self.eat("CREATE") {
            Ok(Operation::Create { silent: self.eat("SILENT"), graph: self.graph_reference()? })
        } else if let Some((_, kind)) = transfers.into_iter().find(|(verb, _)| self.eat(verb)) {
            let (silent, from) = (self.eat("SILENT"), self.graph_or_default()?);
            self.expect("TO")?;
            Ok(Operation::Transfer { silent, kind, from, to: self.graph_or_default()? })
        } else {
            Err(self.expected("an update operation, such as INSERT or DELETE"))
        }
    }

    fn graph_reference(&mut self) -> Parsed<crate::model::Term> {
        self.expect("GRAPH")?;
        self.iri()
    }

    fn graph_set(&mut self) -> Parsed<GraphSet> {
        if self.eat("NAMED") {
            Ok(GraphSet::Named)
        } else if self.eat("ALL") {
            Ok(GraphSet::All)
        } else if self.at("DEFAULT") || self.at("GRAPH") {
            self.graph_or_default().map(GraphSet::One)
        } else {
            Err(self.expected("GRAPH, DEFAULT, NAMED or ALL"))
        }
    }

    fn graph_or_default(&mut self) -> Parsed<GraphName> {
        if self.eat("DEFAULT") {
            return Ok(None);
        }
        self.eat("GRAPH");
        self.iri().map(Some)
    }

    fn modify(&mut self) -> Parsed<Operation> {
        let with = if self.eat("WITH") { Some(self.iri()?) } else { None };
        let (mut delete, mut insert) = (Vec::new(), Vec::new());
        let data = |delete, insert| Operation::Modify { delete, insert, solutions: None, keeps_named_graphs: false };
        let start = self.scope.mark();
        self.blank_nodes.start_block();
        if self.eat("DELETE") {
            if with.is_none() && self.eat("DATA") {
                return Ok(data(self.quads(Clause::DeleteData)?, insert));
            }
            if with.is_none() && self.eat("WHERE") {
                delete = self.quads(Clause::DeleteTemplate)?;
                let pattern = pattern_of(&delete);
                return Ok(self.filled_from(pattern, None, delete, insert, with));
            }
            delete = self.quads(Clause::DeleteTemplate)?;
            if self.eat("INSERT") {
                insert = self.quads(Clause::Template)?;
            }
        } else {
            self.expect("INSERT")?;
            if with.is_none() && self.eat("DATA") {
                return Ok(data(delete, self.quads(Clause::InsertData)?));
            }
            insert = self.quads(Clause::Template)?;
        }
        self.scope.leave_template(start);
        let dataset = self.dataset_clause("USING")?;
        if !self.eat("WHERE") {
            return Err(self.expected("WHERE (to give plain triples, write INSERT DATA or DELETE DATA)"));
        }
        let pattern = self.group()?;
        self.blank_nodes.end_operation();
        Ok(self.filled_from(pattern, dataset, delete, insert, with))
    }

    fn filled_from(
        &mut self,
        pattern: Pattern,
        dataset: Option<DatasetClause>,
        mut delete: Vec<QuadPattern>,
        mut insert: Vec<QuadPattern>,
        with: GraphName,
    ) -> Operation {
        let mut slots = Vec::new();
        for QuadPattern { triple, graph } in delete.iter_mut().chain(&mut insert) {
            if graph.is_none() {
                *graph = with.clone().map(Slot::Constant);
            }
            slots.extend([&mut triple.subject, &mut triple.predicate, &mut triple.object].into_iter().chain(graph));
        }
        let used = slots.iter().filter_map(|slot| slot.variable());
        let variables = without_repeats(used.collect());
        let pattern = Pattern::Project { inner: pattern.into(), variables: variables.clone() };
        // Only a new blank node tells a repeated solution from the first.
        let makes_nodes = slots.iter().any(|slot| matches!(slot, Slot::Constant(term) if term.is_blank()));
        let pattern = if makes_nodes { pattern } else { Pattern::Distinct(pattern.into()) };
        let keeps_named_graphs = std::mem::take(&mut self.reads_named_graphs) && with.is_some() && dataset.is_none();
        let dataset = dataset.or(with.map(|graph| DatasetClause { default: vec![graph], named: Vec::new() }));
        let solutions = self.finish_query(Form::Select(variables), pattern, dataset, slots);
        Operation::Modify { delete, insert, solutions: Some(solutions.into()), keeps_named_graphs }
    }

    /// Triples and GRAPH blocks, between braces.
    fn quads(&mut self, clause: Clause) -> Parsed<Vec<QuadPattern>> {
        self.bracketed("{", "}", |parser| {
            let mut quads = Vec::new();
            loop {
                quads.extend(parser.template(clause)?.into_iter().map(|triple| QuadPattern { triple, graph: None }));
                if !parser.eat("GRAPH") {
                    return Ok(quads);
                }
                let name = if parser.at_variable() {
                    Slot::Variable(parser.variable_in(clause)?)
                } else {
                    Slot::Constant(parser.iri()?)
                };
                let triples = parser.bracketed("{", "}", |parser| parser.template(clause))?;
                quads.extend(triples.into_iter().map(|triple| QuadPattern { triple, graph: Some(name.clone()) }));
                parser.eat(".");
            }
        })
    }
}

/// The pattern that matches what the template of DELETE WHERE says.
fn pattern_of(quads: &[QuadPattern]) -> Pattern {
    let blocks = quads.chunk_by(|one, next| one.graph == next.graph).flat_map(|block| {
        let triples = block.iter().map(|quad| Pattern::Triple(quad.triple.clone())).collect();
        match block[0].graph.clone() {
            Some(name) => vec![Pattern::Graph { name, inner: join(triples).into() }],
            None => triples,
        }
    });
    join(blocks.collect())
}
