//! Runs the operations of a SPARQL update, one after another, on a copy of the store.
//!
//! Each operation becomes a list of quads to delete and one to insert, and the store makes a new version of itself
//! from those. Only when all have succeeded does the caller keep the copy.

mod graphs;

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::template::{fill, kind};
use crate::base::{Control, Error, ErrorKind, Reservation};
use crate::model::{Kind, Term, TermRef};
use crate::sparql::update::{GraphName, Operation, QuadPattern};
use crate::sparql::{Query, Slot};
use crate::store::{Batch, Operand, QuadIds, QueryTerms, Store, TermId};

/// The rows of a SELECT query, and the terms that their ids stand for.
type Solutions = (Batch, Arc<QueryTerms>);

/// What an update needs of the layers above it. Each method has the time that `control` has left, and warns there.
pub trait Host {
    fn solve(&mut self, store: Arc<Store>, query: Query, control: &Control) -> Result<Solutions, Error>;

    /// The store with the file that this IRI names.
    fn load(&mut self, store: Arc<Store>, iri: &str, into: GraphName, control: &Control) -> Result<Arc<Store>, Error>;
}

pub struct Transaction {
    pub store: Arc<Store>,
    /// The named graphs that updates have left without a triple, which the store knows nothing of.
    pub empty_graphs: Arc<HashSet<Term>>,
    pub control: Arc<Control>,
    pub inserted: u64,
    pub deleted: u64,
}

impl Transaction {
    /// After an error, the transaction is to be dropped.
    pub fn run(&mut self, operation: Operation, host: &mut dyn Host) -> Result<(), Error> {
        self.control.check()?;
        let damage = self.store.dictionary().watch_damage();
        let (silent, outcome) = match operation {
            Operation::Modify { delete, insert, solutions, keeps_named_graphs } => {
                let solutions = self.solve(solutions, keeps_named_graphs, host);
                (false, solutions.and_then(|solutions| self.modify(&delete, &insert, &solutions)))
            }
            Operation::Load { silent, source, into } => {
                let loaded = host.load(self.store.clone(), &source, into, &self.control);
                (silent, loaded.map(|store| self.advance(store)))
            }
            Operation::Clear { silent, graphs, drop } => (silent, self.clear(graphs, drop)),
            Operation::Create { silent, graph } => (silent, self.create(graph)),
            Operation::Transfer { silent, kind, from, to } => (silent, self.transfer(kind, from, to)),
        };
        // Only damage and the limits can stop an operation half done, so SILENT covers neither.
        damage.check()?;
        match outcome {
            Err(error) if matches!(error.kind(), ErrorKind::Timeout | ErrorKind::Interrupted | ErrorKind::Limit) => {
                // The host is given only the time that is left, and its message would name that.
                self.control.check().and(Err(error))
            }
            Err(error) if silent => {
                self.control.warn(format!("a SILENT operation failed: {error}"));
                Ok(())
            }
            outcome => outcome,
        }
    }

    /// Moves on to a store that has only gained triples, or only lost some.
    fn advance(&mut self, store: impl Into<Arc<Store>>) {
        let before = std::mem::replace(&mut self.store, store.into()).len();
        self.inserted += self.store.len().saturating_sub(before);
        self.deleted += before.saturating_sub(self.store.len());
    }

    fn terms(&self) -> QueryTerms {
        QueryTerms::new(self.store.dictionary().clone(), self.control.clone())
    }

    /// An operation without a WHERE clause has one solution, which binds nothing.
    fn solve(&self, query: Option<Box<Query>>, keeps_named: bool, host: &mut dyn Host) -> Result<Solutions, Error> {
        let Some(mut query) = query else { return Ok((Batch::new(1), self.terms().into())) };
        if keeps_named {
            let names = self.store.graphs().iter().map(|&id| self.store.dictionary().term(id));
            query.dataset.get_or_insert_default().named = names.collect();
        }
        host.solve(self.store.clone(), *query, &self.control)
    }

    /// Both templates are filled before either is applied, so that they see the same data.
    fn modify(&mut self, delete: &[QuadPattern], insert: &[QuadPattern], solutions: &Solutions) -> Result<(), Error> {
        let (rows, terms) = solutions;
        let (before, control) = (self.store.clone(), self.control.clone());
        let memory = Reservation::new(&control, "the update");
        let [delete, insert] = [delete, insert].map(|template| quads(template, rows, terms, &memory));
        let (delete, insert) = (delete?, insert?);
        if !delete.is_empty() {
            self.advance(before.without(delete.iter().copied(), &control)?);
        }
        if !insert.is_empty() {
            self.advance(self.store.with(insert, terms, &control)?);
        }
        self.keep_emptied(&before, delete.iter().map(|quad| quad[3]));
        Ok(())
    }
}

/// The quads of a template for each row. A blank node that the store lacks gets the store's next free label: one for
/// all rows if the WHERE clause made it, and one for each row if it is written in the template.
fn quads(of: &[QuadPattern], rows: &Batch, terms: &QueryTerms, memory: &Reservation) -> Result<Vec<QuadIds>, Error> {
    let operand = |slot: Option<&Slot>| match slot {
        Some(Slot::Constant(term)) => terms.intern(term.into()).map(Operand::Constant),
        Some(Slot::Variable(variable)) => Ok(Operand::Variable(*variable)),
        None => Ok(Operand::Constant(TermId::UNBOUND)),
    };
    let pattern = |QuadPattern { triple, graph }: &QuadPattern| {
        let [subject, predicate, object] = [&triple.subject, &triple.predicate, &triple.object].map(Some).map(operand);
        memory.control.check().and(Ok([subject?, predicate?, object?, operand(graph.as_ref())?]))
    };
    let template = of.iter().map(pattern).collect::<Result<Vec<_>, Error>>()?;
    let (mut quads, mut labels, dictionary) = (Vec::new(), HashMap::new(), terms.dictionary());
    for row in 0..rows.len() {
        memory.control.check()?;
        memory.grow(template.len() * size_of::<QuadIds>())?;
        for pattern in &template {
            let Some(mut quad) = fill(pattern, rows, row, terms) else { continue };
            for (id, operand) in quad.iter_mut().zip(pattern) {
                if *id >= dictionary.end() && kind(*id, terms) == Kind::Blank {
                    let next = dictionary.next_blank() + labels.len() as u64;
                    let label = labels.entry((*id, operand.variable().is_none().then_some(row))).or_insert(next);
                    *id = terms.intern(TermRef::Blank(&format!("b{label}")))?;
                }
            }
            quads.push(quad);
        }
    }
    Ok(quads)
}
