//! One orientation of a matrix in a snapshot. Its row index is not stored: it is quick to make from the rows.

use std::io;

use bytemuck::cast_slice;

use super::{Fields, Part, SnapshotWriter};
use crate::store::{Array, Csr, Graphs, TermId};

/// In place of the sole graph, where each entry has its own.
const EACH_GRAPH: u32 = u32::MAX;

#[derive(Clone)]
pub struct StoredCsr {
    pub part: Part,
    pub len: usize,
    /// The first id that the snapshot's dictionary lacks.
    end: TermId,
    is_damaged: bool,
}

impl StoredCsr {
    pub fn save(csr: &Csr, out: &mut SnapshotWriter) -> io::Result<()> {
        let (sole, graphs) = match csr.graphs() {
            Graphs::Sole(graph) => (graph.0, &[][..]),
            Graphs::Each(graphs) => (EACH_GRAPH, &**graphs),
        };
        let (header, starts) = ([csr.rows().len() as u32, sole], csr.starts(0..csr.rows().len() + 1));
        let arrays = [&header, cast_slice(csr.rows()), &*starts, cast_slice(csr.columns())];
        let pieces: Vec<&[u8]> = arrays.into_iter().map(cast_slice).chain([cast_slice(graphs)]).collect();
        out.number(csr.len() as u64);
        out.part(&pieces).map(drop)
    }

    pub fn listed(directory: &mut Fields, end: TermId) -> Option<Self> {
        Some(Self { len: directory.count()?, part: directory.part()?, end, is_damaged: false })
    }

    /// Gives `None`, and records the damage, if the part is damaged.
    pub fn open(&mut self) -> Option<Csr> {
        let csr = if self.is_damaged { None } else { self.read() };
        if csr.is_none() {
            self.is_damaged = true;
            self.part.file.record_damage("a matrix");
        }
        csr
    }

    /// A checksum can be forged, so whatever is used as an index is checked too.
    fn read(&self) -> Option<Csr> {
        let mut fields = self.part.fields()?;
        let header: Array<u32> = fields.items(2)?;
        let rows: Array<TermId> = fields.items(header[0] as usize)?;
        let starts: Array<u32> = fields.items(if rows.len() == self.len { 0 } else { rows.len() + 1 })?;
        let columns: Array<TermId> = fields.items(self.len)?;
        let are_terms = |ids: &[TermId]| {
            cast_slice::<_, u32>(ids).iter().fold(0, |most, id| id.wrapping_sub(1).max(most)) < (self.end.0 - 1).max(1)
        };
        let graphs = match header[1] {
            EACH_GRAPH => Graphs::Each(fields.items(self.len).filter(|graphs| are_terms(graphs))?),
            sole => Graphs::Sole(Some(TermId(sole)).filter(|&sole| sole < self.end)?),
        };
        let ascend = |numbers: &[u32]| numbers.windows(2).filter(|pair| pair[0] >= pair[1]).count() == 0;
        let is_valid = are_terms(&rows)
            && are_terms(&columns)
            && ascend(cast_slice(&rows))
            && ascend(&starts)
            && starts.last().is_none_or(|&last| starts[0] == 0 && last as usize == self.len);
        is_valid.then(|| Csr::new(rows, starts, columns, graphs))
    }
}
