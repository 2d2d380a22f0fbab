//! Fills the triples of a template from solutions.

use super::answer::TRIPLE;
use crate::model::{Kind, TermRef};
use crate::store::batch::{Batch, Operand};
use crate::store::{QueryTerms, TermId};

/// `Blank`, `Iri`, or for any literal `Other`.
pub(super) fn kind(id: TermId, terms: &QueryTerms) -> Kind {
    let dictionary = terms.dictionary();
    if id < dictionary.sorted_end() {
        return [Kind::Iri, Kind::Blank]
            .into_iter()
            .find(|&kind| dictionary.section(kind).contains(&id))
            .unwrap_or(Kind::Other);
    }
    match terms.get(id, &mut String::new()) {
        TermRef::Blank(_) => Kind::Blank,
        TermRef::Iri(_) => Kind::Iri,
        _ => Kind::Other,
    }
}

/// The triples of the template for each row, but for those that RDF does not allow.
pub(super) fn instantiate(template: &[[Operand; 3]], batch: &Batch, terms: &QueryTerms) -> Batch {
    let mut columns: [Vec<TermId>; 3] = Default::default();
    for row in 0..batch.len() {
        for ids in template.iter().map(|triple| triple.map(|operand| batch.term(operand, row))) {
            if ids.iter().all(|id| id.is_bound())
                && kind(ids[0], terms) != Kind::Other
                && kind(ids[1], terms) == Kind::Iri
            {
                columns.iter_mut().zip(ids).for_each(|(column, id)| column.push(id));
            }
        }
    }
    let triples = Batch::new(columns[0].len());
    TRIPLE.into_iter().zip(columns).fold(triples, |triples, (variable, ids)| triples.with(variable, ids))
}
