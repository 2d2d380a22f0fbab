//! Puts terms in the order of their [`SortKey`]s, a word of the key at a time. The sorts then compare integers, and a
//! term's text is read a few times in all, not once for each comparison.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::interner::{Arena, Location};
use crate::base::{Control, Error, Reservation, stoppable_sort};
use crate::model::{Kind, SortKey, TermRef};
use crate::store::dictionary::{DictionaryWriter, common_prefix};
use crate::store::{Array, Dictionary, TermId};

/// Fewer terms than this are left to one thread.
const PARALLEL: usize = 1 << 13;
/// Ties that outlast this many words are settled by comparing whole keys, which bounds the recursion.
const DEEPEST: usize = 48;
/// The bytes of text in a word. Its last byte tells how many are real, and whether more follow.
const WORD_BYTES: usize = 7;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Record {
    word: u64,
    /// The term's location, tagged with its kind.
    term: u64,
}

impl Record {
    fn kind(&self) -> usize {
        Location::tag_of(self.term) as usize
    }

    /// The encoded term. `arena` is the one that the record was made from.
    #[inline(always)]
    fn text<'a>(&self, arena: &'a Arena) -> &'a str {
        // SAFETY: records never leave this module, which makes them from `Arena::locations` alone, and an arena holds a
        // whole `str` at each of those.
        unsafe { str::from_utf8_unchecked(arena.get(self.location()).1) }
    }

    fn location(&self) -> Location {
        Location::within(self.term)
    }
}

/// The part of a key that the words are taken from.
#[derive(Clone, Copy)]
enum KeyPart {
    /// One of the three words of the magnitude.
    Magnitude(usize),
    /// One of the two strings of the spelling, from this byte on.
    Spelling { second: bool, from: usize },
}

/// The dictionary, and the id there of each term by its number in the arena. `besides` is the builder's other memory.
pub fn into_dictionary(
    mut arena: Arena,
    next_blank: u64,
    memory: &mut Reservation,
    besides: usize,
    control: &Control,
) -> Result<(Dictionary, Array<TermId>), Error> {
    let besides = besides + arena.len * (size_of::<Record>() + size_of::<TermId>());
    memory.resize(besides + arena.bytes)?;
    let records = sort_terms(&arena, control)?;
    let mut dictionary = DictionaryWriter::new(records.len(), arena.bytes);
    let mut ids = Array::zeroed(records.len() + 1);
    let mut next_ids = (1..).map(TermId);
    for run in records.chunks(DictionaryWriter::run_len()) {
        if run[0].kind() > Kind::Iri as usize {
            // IRIs shrink much in the dictionary and literals little, so this makes room for the literals.
            arena.free_nodes();
        }
        let number = || {
            for ((at, record), id) in run.iter().enumerate().zip(&mut next_ids) {
                run.get(at + super::AHEAD).inspect(|ahead| arena.prefetch(ahead.location()));
                ids[arena.get(record.location()).0 as usize] = id;
            }
        };
        rayon::join(number, || dictionary.append(run, |record| record.text(&arena)));
        memory.resize(besides + arena.bytes + dictionary.bytes())?;
    }
    let sections = std::array::from_fn(|kind| records.partition_point(|record| record.kind() < kind) as u32 + 1);
    Ok((dictionary.finish(sections, next_blank), ids))
}

fn sort_terms(arena: &Arena, control: &Control) -> Result<Array<Record>, Error> {
    let sorter = Sorter { arena, control };
    let (mut records, mut locations) = (Array::<Record>::zeroed(arena.len), arena.locations());
    control.in_strides(arena.len, |stride| {
        records[stride].iter_mut().zip(&mut locations).for_each(|(record, location)| record.term = location.tagged(0));
    })?;
    records.par_chunks_mut(PARALLEL).try_for_each(|records| {
        for record in records {
            let key = sorter.key(record);
            *record = Record { word: key.magnitude.0, term: record.location().tagged(key.kind as u64) };
        }
        control.check()
    })?;
    stoppable_sort::sort(&mut records, &|a, b| a.kind().cmp(&b.kind()), control)?;
    records.par_chunk_by_mut(|a, b| a.kind() == b.kind()).try_for_each(|records| {
        match sorter.key(&records[0]).kind {
            Kind::Number | Kind::Boolean => sorter.split(records, KeyPart::Magnitude(0), 0),
            kind if Kind::BY_VALUE.contains(&kind) => sorter.sort(records, KeyPart::Magnitude(1), 0),
            _ => sorter.sort(records, KeyPart::Spelling { second: false, from: 0 }, 0),
        }
    })?;
    Ok(records)
}

struct Sorter<'a> {
    arena: &'a Arena,
    control: &'a Control,
}

impl<'a> Sorter<'a> {
    #[inline]
    fn key(&self, record: &Record) -> SortKey<'a> {
        SortKey::of(TermRef::decode(record.text(self.arena)))
    }

    #[inline]
    fn spelling(&self, record: &Record, second: bool) -> &'a [u8] {
        let spelling = self.key(record).spelling;
        if second { spelling.1 } else { spelling.0 }.as_bytes()
    }

    /// Sorts terms whose keys are equal before `part`.
    fn sort(&self, records: &mut [Record], mut part: KeyPart, depth: usize) -> Result<(), Error> {
        if records.len() == 2 || depth > DEEPEST {
            return stoppable_sort::sort(records, &|a, b| self.key(a).cmp(&self.key(b)), self.control);
        }
        if let KeyPart::Spelling { second, from } = &mut part {
            *from += self.shared_bytes(records, *second, *from)?;
        }
        let fill = |records: &mut [Record]| {
            for at in 0..records.len() {
                records.get(at + 8).inspect(|ahead| self.arena.prefetch(ahead.location()));
                records[at].word = self.word(&records[at], part);
            }
        };
        if records.len() < PARALLEL {
            fill(records);
        } else {
            records.par_chunks_mut(PARALLEL).try_for_each(|records| self.control.check().map(|()| fill(records)))?;
        }
        self.split(records, part, depth)
    }

    /// Sorts numbers that have one magnitude, but may differ in their later digits.
    fn sort_rounded(&self, records: &mut [Record]) -> Result<(), Error> {
        let shared = self.key(&records[0]);
        let key = |record: &Record| {
            let term = TermRef::decode(record.text(self.arena));
            SortKey { spelling: (term.value(), term.datatype().unwrap_or_default()), ..shared }
        };
        stoppable_sort::sort(records, &|a, b| key(a).cmp(&key(b)), self.control)
    }

    /// How many bytes from `from` on all these terms have in common.
    fn shared_bytes(&self, records: &[Record], second: bool, from: usize) -> Result<usize, Error> {
        let mut shared = &self.spelling(&records[0], second)[from..];
        for (at, record) in records.iter().enumerate().skip(1) {
            if at % PARALLEL == 0 {
                self.control.check()?;
            }
            records.get(at + 8).inspect(|ahead| self.arena.prefetch(ahead.location()));
            shared = &shared[..common_prefix(shared, &self.spelling(record, second)[from..])];
            if shared.is_empty() {
                break;
            }
        }
        Ok(shared.len())
    }

    #[inline]
    fn word(&self, record: &Record, part: KeyPart) -> u64 {
        match part {
            KeyPart::Magnitude(word) => {
                let (coarse, fine) = self.key(record).magnitude;
                [coarse, (fine >> 64) as u64 ^ 1 << 63, fine as u64][word]
            }
            KeyPart::Spelling { second, from } => match &self.spelling(record, second)[from..] {
                rest if let Some(word) = rest.first_chunk() => u64::from_be_bytes(*word) | 0xFF,
                rest => {
                    let placed = rest.iter().zip(1..).map(|(&byte, at)| u64::from(byte) << (64 - 8 * at));
                    placed.fold(rest.len() as u64, |word, byte| word | byte)
                }
            },
        }
    }

    /// Sorts by the words, which are those of `part`, and then each run of ties by what follows.
    fn split(&self, records: &mut [Record], part: KeyPart, depth: usize) -> Result<(), Error> {
        let tied = |a: &Record, b: &Record| a.word == b.word;
        let settle = |run: &mut [Record]| {
            let next = match part {
                _ if run.len() == 1 => return Ok(()),
                KeyPart::Magnitude(word @ ..2) => KeyPart::Magnitude(word + 1),
                KeyPart::Magnitude(_) if run.len() > 2 && self.key(&run[0]).is_rounded() => {
                    return self.sort_rounded(run);
                }
                KeyPart::Magnitude(_) => KeyPart::Spelling { second: false, from: 0 },
                KeyPart::Spelling { second, from } if run[0].word as u8 == 0xFF => {
                    KeyPart::Spelling { second, from: from + WORD_BYTES }
                }
                KeyPart::Spelling { .. } => KeyPart::Spelling { second: true, from: 0 },
            };
            self.sort(run, next, depth + 1)
        };
        if records.len() < PARALLEL {
            records.sort_unstable_by_key(|record| record.word);
            records.chunk_by_mut(tied).try_for_each(settle)
        } else {
            stoppable_sort::sort(records, &|a, b| a.word.cmp(&b.word), self.control)?;
            records.par_chunk_by_mut(tied).try_for_each(|run| {
                if run.len() > 2 {
                    self.control.check()?;
                }
                settle(run)
            })
        }
    }
}
