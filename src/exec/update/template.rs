//! Fills the templates of DELETE and INSERT from solutions.

use hashbrown::HashMap;

use super::Solutions;
use crate::base::{Control, Error, Reservation};
use crate::model::{Term, TermRef};
use crate::sparql::algebra::{Form, Query, Slot};
use crate::sparql::update::QuadPattern;
use crate::store::{Dictionary, OwnedQuad};

/// What a term takes beyond its text: a pointer, and the allocator's rounding.
const TERM_OVERHEAD: usize = 48;

/// The column of each variable that the query selects, by the variable's number.
pub fn columns(query: &Query) -> Vec<usize> {
    let mut columns = vec![usize::MAX; query.variables.len()];
    if let Form::Select(selected) = &query.form {
        selected.iter().enumerate().for_each(|(column, variable)| columns[variable.0 as usize] = column);
    }
    columns
}

pub struct Filler<'a> {
    dictionary: &'a Dictionary,
    solutions: Option<&'a Solutions>,
    memory: &'a Reservation<'a>,
    control: &'a Control,
    /// The label in the store of each blank node that the update makes. Those of a template are new in each row.
    labels: HashMap<(Term, Option<usize>), u64>,
}

impl<'a> Filler<'a> {
    pub fn new(
        dictionary: &'a Dictionary,
        solutions: Option<&'a Solutions>,
        memory: &'a Reservation<'a>,
        control: &'a Control,
    ) -> Self {
        Self { dictionary, solutions, memory, control, labels: HashMap::new() }
    }

    /// Leaves out a quad that has an unbound variable, or a term where RDF allows none of its kind.
    pub fn fill(&mut self, template: &[QuadPattern]) -> Result<Vec<OwnedQuad>, Error> {
        let mut quads = Vec::new();
        let rows = if template.is_empty() { 0 } else { self.solutions.map_or(1, |solutions| solutions.answer.len()) };
        for row in 0..rows {
            self.control.check()?;
            let before = quads.len();
            quads.extend(template.iter().filter_map(|pattern| self.quad(pattern, row)));
            let terms = quads[before..].iter().flat_map(|(triple, graph)| triple.iter().chain(graph));
            self.memory.grow(
                terms.map(|term| term.value().len() + term.datatype().map_or(0, str::len) + TERM_OVERHEAD).sum(),
            )?;
        }
        Ok(quads)
    }

    fn quad(&mut self, QuadPattern { triple, graph }: &QuadPattern, row: usize) -> Option<OwnedQuad> {
        let is_node = |term: &Term| term.datatype().is_none();
        let subject = self.term(&triple.subject, row).filter(is_node)?;
        let predicate = self.term(&triple.predicate, row).filter(Term::is_iri)?;
        let graph = match graph {
            Some(slot) => Some(self.term(slot, row).filter(is_node)?),
            None => None,
        };
        Some(([subject, predicate, self.term(&triple.object, row)?], graph))
    }

    fn term(&mut self, slot: &Slot, row: usize) -> Option<Term> {
        let (term, scope) = match slot {
            Slot::Constant(term) => (term.clone(), Some(row)),
            Slot::Variable(variable) => {
                let Solutions { answer, columns } = self.solutions?;
                (answer.get(row, columns[variable.0 as usize])?, None)
            }
        };
        if !term.is_blank() || self.dictionary.id((&term).into()).is_some() {
            return Some(term);
        }
        let next = self.dictionary.next_blank() + self.labels.len() as u64;
        let label = self.labels.entry((term, scope)).or_insert(next);
        Some(TermRef::Blank(&format!("b{label}")).into())
    }
}
