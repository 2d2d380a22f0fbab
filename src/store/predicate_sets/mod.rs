//! Which predicates each term has at one end of a triple, so that `<s> ?p ?o` need not probe every matrix.
//! Terms of one class have much the same predicates, so each distinct set is stored once.

mod table;

use std::io;
use std::sync::{Arc, LazyLock, OnceLock};

use bytemuck::cast_slice;
use hashbrown::HashMap;

use table::{Members, SetTable, push_gaps};

use super::snapshot::{Fields, Part, SnapshotWriter};
use super::{Bitmap, End, Predicate, TermId};
use crate::base::{Control, Error};

/// The members of a set are positions in the store's list of predicates.
#[derive(Clone, Default)]
pub struct PredicateSets {
    /// Holds `None` if it has been found damaged.
    table: OnceLock<Option<SetTable>>,
    /// The parts of a snapshot that hold the table, and the number of predicates there.
    stored: Option<([Part; 3], usize)>,
    /// The sets that updates have changed, which override the table.
    changed: HashMap<TermId, Arc<[u16]>>,
    terms: usize,
    pub(super) default_graph_terms: usize,
}

fn gaps_of(members: impl IntoIterator<Item = u32>) -> Arc<[u16]> {
    let mut gaps = Vec::new();
    push_gaps(members, &mut gaps);
    gaps.into()
}

impl PredicateSets {
    pub(super) fn new(predicates: &[Arc<Predicate>], end: End, control: &Control) -> Result<Self, Error> {
        let matrices = predicates.iter().zip(0..).flat_map(|(own, at)| own.matrices().map(move |matrix| (at, matrix)));
        let table = SetTable::new(matrices.map(|(at, matrix)| (at, matrix.by(end).rows())).collect(), control)?;
        let terms = table.set_of_term.iter().filter(|&&set| set != 0).count();
        let default_graph_terms = if predicates.iter().all(|predicate| predicate.named_graphs().is_none()) {
            terms
        } else {
            let mut seen = Bitmap::covering(TermId::UNBOUND, TermId(table.set_of_term.len() as u32));
            let matrices = predicates.iter().filter_map(|predicate| predicate.default_graph());
            matrices.flat_map(|matrix| matrix.by(end).rows()).filter(|&&term| seen.insert(term)).count()
        };
        Ok(Self { table: Some(table).into(), terms, default_graph_terms, ..Self::default() })
    }

    #[inline]
    fn table(&self) -> &SetTable {
        if let Some(Some(table)) = self.table.get() { table } else { self.open_table() }
    }

    /// In place of a damaged table, every term has the empty set.
    #[cold]
    fn open_table(&self) -> &SetTable {
        static EMPTY: LazyLock<SetTable> = LazyLock::new(SetTable::empty);
        let Some((parts, predicates)) = &self.stored else { return &EMPTY };
        self.table.get_or_init(|| SetTable::open(parts, *predicates)).as_ref().unwrap_or_else(|| {
            parts[0].file.record_damage("the sets of predicates");
            &EMPTY
        })
    }

    #[inline]
    pub fn of(&self, term: TermId) -> Members<'_> {
        if !self.changed.is_empty()
            && let Some(gaps) = self.changed.get(&term)
        {
            return Members::new(gaps);
        }
        let table = self.table();
        table.set(table.set_of_term.get(term.index()).map_or(0, |&set| set as usize))
    }

    /// How many terms stand at this end of some triple, in any graph.
    pub fn terms(&self) -> usize {
        self.terms
    }

    pub fn bytes(&self) -> usize {
        self.stored.as_ref().map_or(self.heap_bytes(), |(parts, ..)| parts.iter().map(Part::bytes).sum())
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.table.get().and_then(Option::as_ref).map_or(0, SetTable::heap_bytes)
    }

    /// Renumbers the members. The terms of a predicate that has no new position must then be [set](Self::set).
    pub(super) fn reposition(&mut self, positions: &[Option<u32>]) {
        let moved = |position: u32| positions[position as usize];
        (self.table, self.stored) = (Some(self.table().map_members(moved)).into(), None);
        self.changed.values_mut().for_each(|gaps| *gaps = gaps_of(Members::new(gaps).filter_map(moved)));
    }

    /// Gives a term its set. Each growth is 1 where the term now stands at this end and did not before, and -1 where
    /// it no longer does: in any graph, and in the default graph.
    pub(super) fn set(&mut self, term: TermId, set: &[u32], growth: isize, default_graph_growth: isize) {
        self.terms = self.terms.saturating_add_signed(growth);
        self.default_graph_terms = self.default_graph_terms.saturating_add_signed(default_graph_growth);
        if self.of(term).ne(set.iter().copied()) {
            self.changed.insert(term, gaps_of(set.iter().copied()));
        }
    }

    /// Moves the changed sets into the table, once copying them for each update costs more than that.
    pub(super) fn compact(&mut self) {
        if self.changed.len().saturating_pow(2) > 4 * self.terms {
            (self.table, self.stored, self.changed) = (Some(self.merged_table()).into(), None, HashMap::new());
        }
    }

    fn merged_table(&self) -> SetTable {
        self.table().with(self.changed.iter().map(|(&term, gaps)| (term, Members::new(gaps))))
    }

    pub(super) fn save(&self, out: &mut SnapshotWriter) -> io::Result<()> {
        let SetTable { set_of_term, starts, gaps } = &self.merged_table();
        for bytes in [cast_slice(set_of_term), cast_slice(starts), cast_slice(gaps)] {
            out.part(&[bytes])?;
        }
        out.number(self.terms as u64);
        out.number(self.default_graph_terms as u64);
        Ok(())
    }

    pub(super) fn open(directory: &mut Fields, predicates: usize) -> Option<Self> {
        let stored = Some(([directory.part()?, directory.part()?, directory.part()?], predicates));
        Some(Self { stored, terms: directory.count()?, default_graph_terms: directory.count()?, ..Self::default() })
    }
}
