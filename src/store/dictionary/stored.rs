//! The dictionary in a snapshot. It is verified a run of blocks at a time, when a term of that run is first read.

use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use super::block::{BLOCK_TERMS, Block};
use super::{Dictionary, Tail, format_1};
use crate::base::{DamageWatch, simd};
use crate::model::{Kind, TermRef};
use crate::store::snapshot::{Fields, SnapshotFile, SnapshotWriter};
use crate::store::{Array, TermId};

/// The blocks that share a checksum.
const RUN_BLOCKS: usize = 32;

/// What is read in place of a damaged term, by [`Kind`]: readers rely on a term having the kind of its section.
const PLACEHOLDERS: [&str; Kind::COUNT] = [
    "_:damaged",
    "<urn:damaged>",
    "\"0\"^^<http://www.w3.org/2001/XMLSchema#integer>",
    "\"false\"^^<http://www.w3.org/2001/XMLSchema#boolean>",
    "\"2000-01-01T00:00:00Z\"^^<http://www.w3.org/2001/XMLSchema#dateTime>",
    "\"2000-01-01\"^^<http://www.w3.org/2001/XMLSchema#date>",
    "\"\"",
    "\"\"@und",
    "\"PT0S\"^^<http://www.w3.org/2001/XMLSchema#duration>",
    "\"2000\"^^<http://www.w3.org/2001/XMLSchema#gYear>",
    "\"2000-01\"^^<http://www.w3.org/2001/XMLSchema#gYearMonth>",
    "\"00:00:00\"^^<http://www.w3.org/2001/XMLSchema#time>",
    "\"\"^^<urn:damaged>",
];

const INTACT: u8 = 0;
const UNREAD: u8 = 1;
const DAMAGED: u8 = 2;
/// Intact, but a term is marked as verbatim and is not.
const MISMARKED: u8 = 3;

pub struct Checksums {
    file: Arc<SnapshotFile>,
    sums: Array<u32>,
    /// For each run: [`UNREAD`], [`INTACT`], [`DAMAGED`] or [`MISMARKED`].
    states: Box<[AtomicU8]>,
}

impl Dictionary {
    /// Starts to watch for reads of damaged parts, anywhere in the store that this dictionary belongs to.
    pub fn watch_damage(&self) -> DamageWatch {
        self.checksums.as_ref().map(|checksums| checksums.file.log.watch()).unwrap_or_default()
    }

    /// Whether this block may be read. If not, the damage has been recorded.
    #[inline(always)]
    pub(super) fn is_intact(&self, block: usize) -> bool {
        let (Some(checksums), run) = (&self.checksums, block / RUN_BLOCKS) else { return true };
        checksums.states[run].load(Relaxed) == INTACT || self.verify_run(checksums, run)
    }

    /// Whether this block is intact, and its verbatim terms may be copied.
    #[inline(always)]
    pub(super) fn is_copyable(&self, block: usize) -> bool {
        let (Some(checksums), run) = (&self.checksums, block / RUN_BLOCKS) else { return true };
        let is_marked_rightly = || checksums.states[run].load(Relaxed) == INTACT;
        is_marked_rightly() || self.verify_run(checksums, run) && is_marked_rightly()
    }

    #[cold]
    fn verify_run(&self, checksums: &Checksums, run: usize) -> bool {
        if checksums.states[run].load(Relaxed) == MISMARKED {
            return true;
        }
        let is_intact = checksums.states[run].load(Relaxed) != DAMAGED
            && self.checksum(run) == Some(checksums.sums[run])
            && self.check_terms(run).is_some();
        let intact = if is_intact && self.is_mismarked(run) { MISMARKED } else { INTACT };
        checksums.states[run].store(if is_intact { intact } else { DAMAGED }, Relaxed);
        if !is_intact {
            checksums.file.record_damage("the dictionary");
        }
        is_intact
    }

    /// Format 1 marked an IRI or a datatype that needs an escape as verbatim, and a later save may keep its blocks.
    fn is_mismarked(&self, run: usize) -> bool {
        let [iris, others] = [Kind::Iri, Kind::Other].map(|kind| self.section(kind));
        let mut term = Vec::new();
        self.blocks.iter().enumerate().skip(run * RUN_BLOCKS).take(RUN_BLOCKS).any(|(number, block)| {
            let first = number * BLOCK_TERMS + 1;
            let ids = first..(first + BLOCK_TERMS).min(self.sorted_end().index());
            let overlaps = |section: &Range<TermId>| section.start.index() < ids.end && first < section.end.index();
            // Valid IRIs that share their brackets have just those two of the bytes that are escaped.
            let text = self.text.get(block.start as usize..block.end() as usize).unwrap_or_default();
            let escaped = || text.iter().filter(|&&byte| TermRef::is_escaped_in_iri(byte)).count();
            (overlaps(&others) || overlaps(&iris) && escaped() > 2)
                && (0..ids.len()).any(|slot| {
                    let (parts, is_marked) = block.parts(slot);
                    term.clear();
                    parts.into_iter().for_each(|part| term.extend_from_slice(&self.text[part]));
                    is_marked && str::from_utf8(&term).is_ok_and(|term| !TermRef::decode(term).is_verbatim())
                })
        })
    }

    /// The encoded term of an id that no intact block holds: a term of the tail, or a placeholder.
    #[cold]
    pub(super) fn outside_blocks(&self, id: TermId) -> &str {
        match id.0.checked_sub(self.sorted_end().0) {
            Some(position) => self.tail.get(position as usize),
            None => PLACEHOLDERS[self.sections.partition_point(|&first| first <= id.0) - 1],
        }
    }

    fn checksum(&self, run: usize) -> Option<u32> {
        let blocks = self.blocks.chunks(RUN_BLOCKS).nth(run)?;
        let mut sum = crc32fast::Hasher::new();
        sum.update(bytemuck::cast_slice(blocks));
        sum.update(self.text.get(blocks[0].start as usize..blocks.last()?.end() as usize)?);
        Some(sum.finalize())
    }

    /// A checksum can be forged, and [`Self::encoded`] relies on each term being text.
    fn check_terms(&self, run: usize) -> Option<()> {
        let text = &self.text[..self.text.len() - simd::OVERREAD];
        let first = run * RUN_BLOCKS * BLOCK_TERMS;
        let mut term = Vec::new();
        for index in first..(first + RUN_BLOCKS * BLOCK_TERMS).min(self.sorted_end().index() - 1) {
            let block = Some(&self.blocks[index / BLOCK_TERMS]).filter(|block| block.end() <= text.len() as u64)?;
            term.clear();
            for part in block.parts(index % BLOCK_TERMS).0 {
                term.extend_from_slice(text.get(part)?);
            }
            str::from_utf8(&term).ok().filter(|term| is_encoded_term(term))?;
        }
        Some(())
    }

    pub(in crate::store) fn save(&self, out: &mut SnapshotWriter) -> io::Result<()> {
        (0..self.blocks.len()).step_by(RUN_BLOCKS).for_each(|block| _ = self.is_intact(block));
        let sums: Vec<u32> = (0..self.blocks.len().div_ceil(RUN_BLOCKS)).filter_map(|run| self.checksum(run)).collect();
        out.part(&[bytemuck::cast_slice(&self.blocks)])?;
        out.part(&[&self.text])?;
        out.array(&sums);
        out.array(&self.sections);
        out.number(self.next_blank);
        out.number(self.tail.len() as u64);
        (0..self.tail.len()).for_each(|position| out.array(self.tail.get(position).as_bytes()));
        Ok(())
    }

    pub(in crate::store) fn open(directory: &mut Fields, is_format_1: bool) -> Option<Self> {
        let blocks: Array<Block> = directory.part()?.unverified()?;
        let text: Array<u8> = directory.part()?.unverified()?;
        let sums: Array<u32> = directory.array()?;
        let sections: Array<u32> = directory.array()?;
        let sections = if is_format_1 { format_1::sections(&sections)? } else { (*sections).try_into().ok()? };
        let next_blank = directory.number().filter(|&next| next <= super::MAX_BLANK)?;
        let mut tail = Tail::default();
        for _ in 0..directory.number()? {
            tail.push(&directory.text().filter(|term| is_encoded_term(term))?);
        }
        let is_valid = sections[0] == 1
            && sections.is_sorted()
            && blocks.len() >= (sections[Kind::COUNT] as usize - 1).div_ceil(BLOCK_TERMS)
            && sections[Kind::COUNT] as usize + tail.len() <= TermId(u32::MAX).index()
            && sums.len() == blocks.len().div_ceil(RUN_BLOCKS)
            && text.len() >= simd::OVERREAD;
        let states = sums.iter().map(|_| AtomicU8::new(UNREAD)).collect();
        let checksums = Some(Arc::new(Checksums { file: directory.file().clone(), sums, states }));
        is_valid.then_some(Self { blocks, text, sections, tail, next_blank, checksums, is_format_1 })
    }
}

/// Whether [`TermRef::decode`] can take this apart.
fn is_encoded_term(term: &str) -> bool {
    match term.strip_prefix('"').and_then(|literal| literal.rsplit_once('"')) {
        Some((_, "")) => true,
        Some((_, rest)) => rest.starts_with(if rest.ends_with('>') { "^^<" } else { "@" }),
        None => term.starts_with("_:") || term.starts_with('<') && term.ends_with('>'),
    }
}
