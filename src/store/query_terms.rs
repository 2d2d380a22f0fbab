//! The terms of one query: those of the dictionary, and after them an unsorted tail of those that the query makes.
//! A term has one id, whichever it is, so ids are equal just where terms are.
//!
//! Reading a term takes no lock. Making one locks only the shard that its hash picks.

use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{Dictionary, TermId};
use crate::base::{Control, Error, ErrorKind, parallel};
use crate::model::{SortKey, Term, TermRef};

const SHARDS: usize = 64;
/// The terms of the tail's first segment. Each later segment is twice the one before, so none ever moves.
const FIRST_SEGMENT: usize = 32;
const SEGMENTS: usize = 28;
/// A long segment is made a page at a time, since other threads and an interrupt wait for that.
const PAGE_TERMS: usize = 1 << 14;
/// Freeing more than this takes milliseconds.
const SLOW_TO_FREE_BYTES: usize = 64 << 20;
/// What a term of the tail takes beside its text: its place in a segment, in a shard and in the allocator.
const TERM_OVERHEAD: usize = 80;
/// Memory is reserved for a shard in steps, so that threads seldom meet at the one counter.
const RESERVATION_STEP: usize = 4 << 10;

pub struct QueryTerms {
    dictionary: Arc<Dictionary>,
    control: Arc<Control>,
    /// Most queries make no term, and pay nothing for it.
    tail: OnceLock<Box<ComputedTerms>>,
}

struct ComputedTerms {
    hasher: RandomState,
    /// Each is made on first use, as most queries make only a term or two.
    shards: [OnceLock<Box<Mutex<Shard>>>; SHARDS],
    segments: [Slots<Slots<OnceLock<Term>>>; SEGMENTS],
    len: AtomicUsize,
}

type KeyOrder = for<'k> fn(&SortKey<'k>, &SortKey<'k>) -> Ordering;

/// Made on first use.
type Slots<T> = OnceLock<Box<[T]>>;

#[derive(Default)]
struct Shard {
    /// The hash and id of each term asked for. Those of the dictionary are here too, as a search of it is slow.
    ids: HashTable<(u32, TermId)>,
    used: usize,
    reserved: usize,
}

impl QueryTerms {
    pub fn new(dictionary: Arc<Dictionary>, control: Arc<Control>) -> Self {
        Self { dictionary, control, tail: OnceLock::new() }
    }

    pub fn dictionary(&self) -> &Dictionary {
        &self.dictionary
    }

    pub fn intern(&self, term: TermRef<'_>) -> Result<TermId, Error> {
        let tail = self.tail.get_or_init(ComputedTerms::new);
        let wide_hash = tail.hasher.hash_one(term);
        let (shard, hash) = (&tail.shards[wide_hash as usize % SHARDS], (wide_hash >> 32) as u32);
        let spread = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        let (mut shard, mut scratch) = (shard.get_or_init(Box::default).lock().unwrap(), String::new());
        let same = |&(own, id): &(u32, TermId)| own == hash && self.get(id, &mut scratch) == term;
        if let Some(&(_, id)) = shard.ids.find(spread(hash), same) {
            return Ok(id);
        }
        let id = match self.dictionary.id(term) {
            Some(id) => shard.charge(2 * size_of::<(u32, TermId)>(), &self.control).map(|()| id)?,
            None => {
                let text = term.value().len() + term.datatype().map_or(0, str::len);
                shard.charge(text + TERM_OVERHEAD, &self.control)?;
                tail.push(term, self.dictionary.end())?
            }
        };
        shard.ids.insert_unique(spread(hash), (hash, id), |&(own, _)| spread(own));
        Ok(id)
    }

    /// The term of a bound id.
    #[inline]
    pub fn get<'a>(&'a self, id: TermId, scratch: &'a mut String) -> TermRef<'a> {
        let Some(position) = id.index().checked_sub(self.dictionary.end().index()) else {
            return self.dictionary.get(id, scratch);
        };
        let term = self.tail.get().and_then(|tail| tail.slot(position).get());
        term.expect("an id past the dictionary comes from `intern`").into()
    }

    pub fn term(&self, id: TermId) -> Term {
        self.get(id, &mut String::new()).into()
    }

    /// Replaces `out` with the encoded term, or with nothing for `UNBOUND`.
    #[inline]
    pub fn copy_encoded(&self, id: TermId, out: &mut String) {
        out.clear();
        if id >= self.dictionary.end() {
            self.get(id, &mut String::new()).encode(out);
        } else if id.is_bound() {
            self.dictionary.encoded(id, out);
        }
    }

    /// Ids below this are in the order of their terms.
    #[inline]
    pub fn sorted_end(&self) -> TermId {
        self.dictionary.sorted_end()
    }

    /// The total order of terms, in which `UNBOUND` is first.
    #[inline]
    pub fn compare(&self, left: TermId, right: TermId) -> Ordering {
        if left.max(right) < self.sorted_end() {
            return left.cmp(&right);
        }
        self.compare_values(left, right).then_with(|| self.compare_by(left, right, |left, right| left.cmp(right)))
    }

    /// The order for ORDER BY, in which `1` and `1.0` tie.
    pub fn compare_values(&self, left: TermId, right: TermId) -> Ordering {
        self.compare_by(left, right, |left, right| left.compare_values(right))
    }

    fn compare_by(&self, left: TermId, right: TermId, order: KeyOrder) -> Ordering {
        if left == right || !left.is_bound() || !right.is_bound() {
            return left.cmp(&right);
        }
        order(&SortKey::of(self.get(left, &mut String::new())), &SortKey::of(self.get(right, &mut String::new())))
    }
}

impl Drop for QueryTerms {
    fn drop(&mut self) {
        let Some(mut tail) = self.tail.take() else { return };
        let shards = tail.shards.iter_mut().filter_map(OnceLock::get_mut);
        let bytes: usize = shards.map(|shard| shard.get_mut().map_or(0, |shard| shard.used)).sum();
        if bytes > SLOW_TO_FREE_BYTES {
            parallel::drop_elsewhere(tail);
        }
    }
}

fn unset<T>(len: usize) -> Box<[OnceLock<T>]> {
    (0..len).map(|_| OnceLock::new()).collect()
}

impl ComputedTerms {
    fn new() -> Box<Self> {
        Box::new(Self {
            hasher: RandomState::default(),
            shards: [const { OnceLock::new() }; SHARDS],
            segments: [const { OnceLock::new() }; SEGMENTS],
            len: AtomicUsize::new(0),
        })
    }

    fn slot(&self, position: usize) -> &OnceLock<Term> {
        let segment = (position / FIRST_SEGMENT + 1).ilog2() as usize;
        let len = FIRST_SEGMENT << segment;
        let at = position + FIRST_SEGMENT - len;
        let pages = self.segments[segment].get_or_init(|| unset(len.div_ceil(PAGE_TERMS)));
        &pages[at / PAGE_TERMS].get_or_init(|| unset(len.min(PAGE_TERMS)))[at % PAGE_TERMS]
    }

    fn push(&self, term: TermRef<'_>, first: TermId) -> Result<TermId, Error> {
        let position = self.len.fetch_add(1, Relaxed);
        let id = u32::try_from(first.index() + position).ok().filter(|&id| id < u32::MAX).ok_or_else(|| {
            Error::new(ErrorKind::Limit, "the data and the query together have more than 2^32 - 2 terms")
        })?;
        self.slot(position).get_or_init(|| term.into());
        Ok(TermId(id))
    }
}

impl Shard {
    fn charge(&mut self, bytes: usize, control: &Control) -> Result<(), Error> {
        if self.used + bytes > self.reserved {
            let step = bytes.max(RESERVATION_STEP.min(self.used));
            control.reserve(step, "the terms that the query makes")?;
            self.reserved += step;
        }
        self.used += bytes;
        Ok(())
    }
}
