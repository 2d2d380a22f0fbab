//! The terms of one query: those of the dictionary, and after them an unsorted tail of those that the query makes.
//! A term has one id, whichever it is, so ids are equal just where terms are.

use std::sync::RwLock;

use hashbrown::HashMap;

use super::{Dictionary, Term, TermId, TermRef};
use crate::Error;
use crate::control::Control;

pub struct QueryTerms {
    dictionary: std::sync::Arc<Dictionary>,
    control: std::sync::Arc<Control>,
    made: RwLock<(Vec<Term>, HashMap<Term, TermId>)>,
}

impl QueryTerms {
    pub fn new(dictionary: std::sync::Arc<Dictionary>, control: std::sync::Arc<Control>) -> Self {
        Self { dictionary, control, made: RwLock::default() }
    }

    pub fn dictionary(&self) -> &Dictionary {
        &self.dictionary
    }

    pub fn intern(&self, term: TermRef<'_>) -> Result<TermId, Error> {
        if let Some(id) = self.dictionary.id(term) {
            return Ok(id);
        }
        self.control.reserve(2 * term.value().len() + 64, "the terms that the query makes")?;
        let (terms, ids) = &mut *self.made.write().unwrap();
        Ok(*ids.entry(term.into()).or_insert_with(|| {
            terms.push(term.into());
            TermId(self.dictionary.end().0 + terms.len() as u32 - 1)
        }))
    }

    /// The term of a bound id.
    pub fn get<'a>(&'a self, id: TermId, scratch: &'a mut String) -> TermRef<'a> {
        match id.index().checked_sub(self.dictionary.end().index()) {
            None => self.dictionary.get(id, scratch),
            Some(at) => {
                scratch.clear();
                TermRef::from(&self.made.read().unwrap().0[at]).encode(scratch);
                TermRef::decode(scratch)
            }
        }
    }
}
