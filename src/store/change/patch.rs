//! Entries to add to a matrix and to take from it.

use std::sync::Arc;

use crate::store::{Array, Csr, Graphs, TermId};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edit {
    /// Row, column and graph.
    pub entry: [TermId; 3],
    pub inserts: bool,
}

/// Sorted edits of distinct entries. Each inserts an entry that the matrix lacks, or deletes one that it has.
#[derive(Clone)]
pub struct Patch(Arc<[Edit]>);

impl FromIterator<Edit> for Patch {
    fn from_iter<I: IntoIterator<Item = Edit>>(edits: I) -> Self {
        let mut edits = Vec::from_iter(edits);
        edits.sort_unstable();
        edits.dedup();
        Self(edits.into())
    }
}

fn growth<'a>(edits: impl IntoIterator<Item = &'a Edit>) -> isize {
    edits.into_iter().map(|edit| if edit.inserts { 1 } else { -1 }).sum()
}

impl Patch {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn growth(&self) -> isize {
        growth(&*self.0)
    }

    pub fn growth_in(&self, row: TermId, graph: Option<TermId>) -> isize {
        let rest = self.0[self.0.partition_point(|edit| edit.entry[0] < row)..].iter();
        let in_row = rest.take_while(|edit| edit.entry[0] == row);
        growth(in_row.filter(|edit| graph.is_none_or(|graph| edit.entry[2] == graph)))
    }

    /// Whether the entry is there afterwards, if the patch touches it.
    pub fn presence(&self, entry: [TermId; 3]) -> Option<bool> {
        self.0.binary_search_by_key(&entry, |edit| edit.entry).ok().map(|at| self.0[at].inserts)
    }

    /// This patch and a later one, as one. Two edits of an entry undo each other.
    pub fn then(&self, later: &Self) -> Self {
        let (mut edits, mut rest) = (Vec::with_capacity(self.len() + later.len()), &*self.0);
        for edit in later.0.iter() {
            let before = rest.partition_point(|earlier| earlier.entry < edit.entry);
            edits.extend_from_slice(rest.split_off(..before).unwrap_or_default());
            match rest {
                [earlier, others @ ..] if earlier.entry == edit.entry => rest = others,
                _ => edits.push(*edit),
            }
        }
        edits.extend_from_slice(rest);
        Self(edits.into())
    }

    pub fn apply(&self, base: &Csr) -> Csr {
        let places: Vec<usize> = self.0.iter().map(|edit| base.search(edit.entry).unwrap_or_else(|at| at)).collect();
        let len = base.len().saturating_add_signed(self.growth());
        // The base's columns or graphs, of which `copy` fills in a run from an entry on, with the edits made.
        let splice = |field: usize, copy: &dyn Fn(usize, &mut [TermId])| {
            let (mut out, mut read, mut written) = (Array::zeroed(len), 0, 0);
            for (edit, &place) in self.0.iter().zip(&places) {
                copy(read, &mut out[written..][..place - read]);
                (read, written) = (place, written + place - read);
                if edit.inserts {
                    out[written] = edit.entry[field];
                    written += 1;
                } else {
                    read += 1;
                }
            }
            copy(read, &mut out[written..]);
            out
        };
        let from = |source: &[TermId], first: usize, out: &mut [TermId]| {
            out.copy_from_slice(&source[first..][..out.len()]);
        };
        let graphs = match base.graphs() {
            &Graphs::Sole(sole) if self.0.iter().all(|edit| edit.entry[2] == sole) => Graphs::Sole(sole),
            &Graphs::Sole(sole) => Graphs::of(splice(2, &|_, out| out.fill(sole))),
            Graphs::Each(graphs) => Graphs::of(splice(2, &|first, out| from(graphs, first, out))),
        };
        let (rows, starts) = self.rows_after(base);
        Csr::new(rows, starts, splice(1, &|first, out| from(base.columns(), first, out)), graphs)
    }

    fn rows_after(&self, base: &Csr) -> (Array<TermId>, Array<u32>) {
        let most = base.rows().len() + self.len();
        let (mut rows, mut starts, mut count) = (Array::zeroed(most), Array::<u32>::zeroed(most + 1), 0);
        let mut push = |row: TermId, len: usize| {
            if len > 0 {
                (rows[count], starts[count + 1]) = (row, starts[count] + len as u32);
                count += 1;
            }
        };
        let mut old = base.rows().iter().enumerate().map(|(at, &row)| (row, base.entries_at(at).len())).peekable();
        for edits in self.0.chunk_by(|a, b| a.entry[0] == b.entry[0]) {
            let edited = edits[0].entry[0];
            while let Some((row, len)) = old.next_if(|&(row, _)| row < edited) {
                push(row, len);
            }
            let len = old.next_if(|&(row, _)| row == edited).map_or(0, |(_, len)| len);
            push(edited, len.saturating_add_signed(growth(edits)));
        }
        old.for_each(|(row, len)| push(row, len));
        rows.truncate(count);
        starts.truncate(count + 1);
        (rows, starts)
    }
}
