//! The four forms of a query.

use super::pattern::join;
use super::select::Projection;
use super::triples::Clause;
use super::{Parsed, Parser};
use crate::sparql::algebra::{DatasetClause, Form, Pattern, Query, Slot, TriplePattern};
use crate::sparql::keywords::{UPDATE_VERBS, is_one_of};
use crate::sparql::rename::Rename;
use crate::sparql::token::TokenKind;

impl Parser<'_> {
    pub fn query(&mut self) -> Parsed<Query> {
        self.prologue()?;
        let start = self.scope.mark();
        let (mut form, projection) = self.form()?;
        self.scope.leave_template(start);
        let is_short_construct = matches!(form, Form::Construct(_)) && self.previous.kind == TokenKind::Word;
        let dataset = self.dataset_clause("FROM")?;
        let pattern = match &mut form {
            Form::Construct(template) if is_short_construct => self.template_as_pattern(template)?,
            Form::Describe(_) if !self.at("WHERE") && !self.at("{") => join(Vec::new()),
            _ => self.where_clause()?,
        };
        let (pattern, columns) = self.modifiers(pattern, start, projection)?;
        match &mut form {
            Form::Select(variables) => *variables = columns,
            Form::Describe(slots) if slots.is_empty() => {
                slots.extend(self.scope.bound_since(start).into_iter().map(Slot::Variable));
            }
            _ => {}
        }
        // A query that is kept in a file often ends as a statement does.
        self.eat(";");
        let prefixes = std::mem::take(&mut self.prefixes);
        Ok(Query { prefixes, ..self.finish_query(form, pattern, dataset, []) })
    }

    /// Settles the numbers of the variables, in the query and in the slots outside it that use them.
    pub(super) fn finish_query<'s>(
        &mut self,
        mut form: Form,
        mut pattern: Pattern,
        dataset: Option<DatasetClause>,
        outside: impl IntoIterator<Item = &'s mut Slot>,
    ) -> Query {
        self.remark_on_unbound_variables(&pattern);
        let (variables, numbers) = std::mem::take(&mut self.scope).finish();
        if let Some(numbers) = numbers {
            let rename = Rename(&|variable| numbers[variable.0 as usize]);
            rename.pattern(&mut pattern);
            outside.into_iter().for_each(|slot| rename.slot(slot));
            match &mut form {
                Form::Select(columns) => rename.variables(columns),
                Form::Ask => {}
                Form::Construct(template) => template.iter_mut().for_each(|triple| rename.triple(triple)),
                Form::Describe(slots) => slots.iter_mut().for_each(|slot| rename.slot(slot)),
            }
        }
        let remarks = std::mem::take(&mut self.remarks);
        Query { form, pattern, variables, dataset, base: self.base.clone(), prefixes: Vec::new(), remarks }
    }

    /// The form, as far as it stands before the pattern.
    fn form(&mut self) -> Parsed<(Form, Projection)> {
        let form = if self.at("SELECT") {
            return Ok((Form::Select(Vec::new()), self.select_clause()?));
        } else if self.eat("ASK") {
            Form::Ask
        } else if self.eat("CONSTRUCT") {
            Form::Construct(if self.at("{") { self.construct_template()? } else { Vec::new() })
        } else if self.eat("DESCRIBE") {
            let mut slots = Vec::new();
            if !self.eat("*") {
                while slots.is_empty() || self.at_term() {
                    slots.push(self.variable_or_iri()?);
                }
            }
            Form::Describe(slots)
        } else if is_one_of(self.word, &UPDATE_VERBS) {
            return Err(self.invalid(self.token, "this is an update, where a query is needed"));
        } else {
            return Err(self.expected("SELECT, ASK, CONSTRUCT or DESCRIBE"));
        };
        Ok((form, Projection::default()))
    }

    fn construct_template(&mut self) -> Parsed<Vec<TriplePattern>> {
        self.bracketed("{", "}", |parser| parser.template(Clause::Template))
    }

    /// `CONSTRUCT WHERE`: the same triples are read twice, as a blank node means another thing in each role.
    fn template_as_pattern(&mut self, template: &mut Vec<TriplePattern>) -> Parsed<Pattern> {
        self.expect("WHERE")?;
        let opening = self.token;
        *template = self.construct_template()?;
        self.rewind(opening);
        self.group()
    }

    /// The clauses that start with this keyword, FROM or USING.
    pub(super) fn dataset_clause(&mut self, keyword: &str) -> Parsed<Option<DatasetClause>> {
        let mut clause = None::<DatasetClause>;
        while self.eat(keyword) {
            let clause = clause.get_or_insert_default();
            let graphs = if self.eat("NAMED") { &mut clause.named } else { &mut clause.default };
            graphs.push(self.iri()?);
        }
        Ok(clause)
    }
}
