//! Finds which texts of one list lie in which of another, by hashing. The filter that asks this still runs, so a match
//! may be too many, but is never missed.

use std::hash::BuildHasher;
use std::ops::Range;

use hashbrown::{HashMap, HashTable};

use crate::base::{Control, Error, Reservation, parallel};

use crate::join::{Flow, RunContext};
use crate::plan::logical::TextPosition;
use crate::plan::physical::TextProbe;
use crate::store::{BATCH_ROWS, Batch, QueryTerms, TermId, column_or_unbound};

/// Takes input rows, each with the number of a key.
type Matches<'m> = &'m (dyn Fn(&[(u32, u32)]) -> Flow + Sync);

pub struct TextIndex<'e> {
    probe: TextProbe,
    terms: &'e QueryTerms,
    keys: Texts,
    /// Of the keys, if they are the parts.
    parts: Option<Parts>,
}

impl<'e> TextIndex<'e> {
    pub fn new(keys: &[TermId], probe: TextProbe, terms: &'e QueryTerms, memory: &Reservation) -> Result<Self, Error> {
        let keys = Texts::of(keys, probe.position, terms, memory)?;
        let parts = probe.key_is_part.then(|| Parts::of(&keys, memory.control)).transpose()?;
        Ok(Self { probe, terms, keys, parts })
    }

    pub fn matches(&self, input: &Batch, context: &RunContext<'_>, take: Matches<'_>) -> Flow {
        let (ids, memory) =
            (column_or_unbound(input, self.probe.variable), Reservation::new(context.control, "a join"));
        let rows = Texts::of(&ids, self.probe.position, self.terms, &memory)?;
        let (index, parts, wholes) = match &self.parts {
            Some(index) => (index, &self.keys, &rows),
            None => (&Parts::of(&rows, context.control)?, &rows, &self.keys),
        };
        context.for_each_morsel(0..wholes.len as u64, BATCH_ROWS as u64, |morsel| {
            let (mut matches, mut found) = (Vec::new(), Vec::new());
            // How many matches a row has had, or `None` once it has reached the limit on its fan-out.
            let mut counts = vec![Some(0); if context.fan_out.is_some() { input.len() } else { 0 }];
            for whole in morsel.start as u32..morsel.end as u32 {
                let Some(text) = wholes.get(whole as usize) else { continue };
                index.find(parts, text, matches!(self.probe.position, TextPosition::Anywhere), context, &mut found)?;
                for part in found.drain(..) {
                    let (row, key) = if self.probe.key_is_part { (whole, part) } else { (part, whole) };
                    if let Some(limit) = context.fan_out {
                        let Some(count) = counts[row as usize] else { continue };
                        counts[row as usize] = Some(count + 1).filter(|&count| !limit.cuts_short(count));
                    }
                    matches.push((row, key));
                }
                if matches.len() >= BATCH_ROWS {
                    take(&std::mem::take(&mut matches))?;
                }
            }
            take(&matches)
        })
    }
}

/// The text of each term of a list. For matches at the end, it is reversed.
struct Texts {
    /// [`BATCH_ROWS`] terms each, so that all threads can make them.
    pieces: Vec<Piece>,
    len: usize,
}

struct Piece {
    bytes: Vec<u8>,
    /// `None` where the term is unbound.
    spans: Vec<Option<Range<usize>>>,
}

impl Texts {
    fn of(ids: &[TermId], place: TextPosition, terms: &QueryTerms, memory: &Reservation) -> Result<Self, Error> {
        const BYTES_FOR_EACH: usize = 96;
        const FETCHED_TOGETHER: usize = 32;
        let pieces = parallel::stretches(ids.len(), BATCH_ROWS, memory.control, |rows| {
            let (mut bytes, mut spans, mut scratch) = (Vec::new(), Vec::with_capacity(rows.len()), String::new());
            for ids in ids[rows].chunks(FETCHED_TOGETHER) {
                terms.dictionary().prefetch(ids);
                spans.extend(ids.iter().map(|&id| {
                    let (start, term) = (bytes.len(), id.is_bound().then(|| terms.get(id, &mut scratch))?);
                    bytes.extend_from_slice(term.value().as_bytes());
                    if matches!(place, TextPosition::End) {
                        bytes[start..].reverse();
                    }
                    Some(start..bytes.len())
                }));
            }
            memory.grow(bytes.capacity() + BYTES_FOR_EACH * spans.len()).map(|()| Piece { bytes, spans })
        })?;
        Ok(Self { pieces, len: ids.len() })
    }

    fn get(&self, at: usize) -> Option<&[u8]> {
        let piece = &self.pieces[at / BATCH_ROWS];
        piece.spans[at % BATCH_ROWS].clone().map(|span| &piece.bytes[span])
    }
}

/// An index of texts to be looked for. The first few bytes at some place tell which lengths are worth hashing there.
struct Parts {
    /// Of the parts that are shorter than a word, and of the others.
    heads: [Heads; 2],
    /// The last of each run of equal parts.
    by_text: HashTable<u32>,
    /// For each part, the equal one before it.
    earlier: Vec<Option<u32>>,
    hasher: foldhash::fast::RandomState,
}

const WORD: usize = size_of::<u64>();

/// The lengths of the parts that begin with the same so many bytes.
struct Heads {
    bytes: usize,
    lengths: HashMap<u64, Vec<usize>>,
}

impl Heads {
    fn head(&self, text: &[u8]) -> Option<u64> {
        Some(text.get(..self.bytes)?.iter().fold(0, |head, &byte| head << 8 | u64::from(byte)))
    }

    fn add(&mut self, part: &[u8]) {
        let Some(head) = self.head(part) else { return };
        let lengths = self.lengths.entry(head).or_default();
        if let Err(place) = lengths.binary_search(&part.len()) {
            lengths.insert(place, part.len());
        }
    }

    /// In ascending order.
    fn lengths(&self, text: &[u8]) -> &[usize] {
        self.head(text).and_then(|head| self.lengths.get(&head)).map_or(&[], Vec::as_slice)
    }
}

impl Parts {
    fn of(texts: &Texts, control: &Control) -> Result<Self, Error> {
        let lengths = (0..texts.len).filter_map(|at| texts.get(at)).map(<[_]>::len).filter(|&len| len > 0);
        let mut parts = Self {
            heads: [lengths.fold(WORD, usize::min), WORD].map(|bytes| Heads { bytes, lengths: HashMap::new() }),
            by_text: HashTable::with_capacity(texts.len),
            earlier: vec![None; texts.len],
            hasher: Default::default(),
        };
        for at in 0..texts.len {
            if at % BATCH_ROWS == 0 {
                control.check()?;
            }
            parts.add(texts, at as u32);
        }
        Ok(parts)
    }

    fn add(&mut self, texts: &Texts, at: u32) {
        let Some(text) = texts.get(at as usize) else { return };
        let hash = |&other: &u32| self.hasher.hash_one(texts.get(other as usize).unwrap_or_default());
        let last = self.by_text.entry(hash(&at), |&other| texts.get(other as usize) == Some(text), hash).or_insert(at);
        self.earlier[at as usize] = Some(std::mem::replace(last.into_mut(), at)).filter(|&last| last != at);
        self.heads[usize::from(text.len() >= WORD)].add(text);
    }

    /// Lists, once each, the parts with which the text begins, or which it has `anywhere`.
    fn find(&self, parts: &Texts, text: &[u8], anywhere: bool, context: &RunContext<'_>, found: &mut Vec<u32>) -> Flow {
        const BYTES_BETWEEN_CHECKS: usize = 1 << 12;
        let last_equal = |piece: &[u8]| {
            self.by_text.find(self.hasher.hash_one(piece), |&at| parts.get(at as usize) == Some(piece)).copied()
        };
        let unique = |found: &mut Vec<u32>| {
            found.sort_unstable();
            found.dedup();
        };
        found.extend(last_equal(&[]));
        for start in 0..if anywhere { text.len() } else { 1 } {
            if (start + 1) % BYTES_BETWEEN_CHECKS == 0 {
                context.check()?;
                unique(found);
            }
            let rest = &text[start..];
            for heads in &self.heads {
                found.extend(heads.lengths(rest).iter().map_while(|&len| rest.get(..len)).filter_map(last_equal));
            }
        }
        unique(found);
        for at in 0..found.len() {
            let earlier = |&part: &u32| self.earlier[part as usize];
            found.extend(std::iter::successors(earlier(&found[at]), earlier));
        }
        Ok(())
    }
}
