//! Fills the templates of CONSTRUCT, DELETE and INSERT from solutions.

use super::answer::TRIPLE;
use crate::model::{Kind, TermRef};
use crate::store::{Batch, Operand, QueryTerms, TermId};

/// `Blank`, `Iri`, or `Other` for any literal and for `UNBOUND`.
pub(super) fn kind(id: TermId, terms: &QueryTerms) -> Kind {
    let dictionary = terms.dictionary();
    if id < dictionary.sorted_end() {
        let holds_id = |&kind: &Kind| dictionary.section(kind).contains(&id);
        return [Kind::Iri, Kind::Blank].into_iter().find(holds_id).unwrap_or(Kind::Other);
    }
    match terms.get(id, &mut String::new()) {
        TermRef::Blank(_) => Kind::Blank,
        TermRef::Iri(_) => Kind::Iri,
        _ => Kind::Other,
    }
}

/// A triple or a quad with the terms of one row. `None` where a variable is unbound, or RDF allows no term of that
/// kind in that place. The default graph is the constant [`TermId::UNBOUND`].
#[inline]
pub(super) fn fill<const N: usize>(
    pattern: &[Operand; N],
    batch: &Batch,
    row: usize,
    terms: &QueryTerms,
) -> Option<[TermId; N]> {
    let ids = pattern.map(|operand| batch.term(operand, row));
    let is_node = |id| kind(id, terms) != Kind::Other;
    let has_graph =
        || pattern.get(3).is_none_or(|graph| graph.variable().is_none() && !ids[3].is_bound() || is_node(ids[3]));
    (ids[2].is_bound() && is_node(ids[0]) && kind(ids[1], terms) == Kind::Iri && has_graph()).then_some(ids)
}

/// The triples of a CONSTRUCT template for each row.
pub(super) fn instantiate(template: &[[Operand; 3]], batch: &Batch, terms: &QueryTerms) -> Batch {
    let mut columns: [Vec<TermId>; 3] = Default::default();
    for row in 0..batch.len() {
        for ids in template.iter().filter_map(|triple| fill(triple, batch, row, terms)) {
            columns.iter_mut().zip(ids).for_each(|(column, id)| column.push(id));
        }
    }
    let triples = Batch::new(columns[0].len());
    TRIPLE.into_iter().zip(columns).fold(triples, |triples, (variable, ids)| triples.with(variable, ids))
}
