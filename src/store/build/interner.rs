//! Each distinct term once, with a number. A term lies beside its number in an arena, and the hash table points
//! straight at it: a look-up is two cache misses, and both can be prefetched.

use super::buffer::TermHasher;
use crate::base::{Control, Error, simd};
use crate::store::Array;

/// A term's number and its length stand before its text.
const HEADER: usize = 8;
const ALIGNMENT: usize = 4;
const OFFSET_BITS: u32 = 24;
const LOCATION_BITS: u32 = 40;
const LARGEST_CHUNK: usize = ALIGNMENT << OFFSET_BITS;

/// Where a term lies in the arena: a chunk, and an offset in it.
#[derive(Clone, Copy)]
pub struct Location(u64);

impl Location {
    fn new(chunk: usize, offset: usize) -> Self {
        Self((chunk as u64) << OFFSET_BITS | (offset / ALIGNMENT) as u64)
    }

    /// From the low bits of a word whose other bits are the caller's.
    #[inline(always)]
    pub fn within(word: u64) -> Self {
        Self(word & ((1 << LOCATION_BITS) - 1))
    }

    /// In a word with a tag of up to 24 bits.
    #[inline(always)]
    pub fn tagged(self, tag: u64) -> u64 {
        tag << LOCATION_BITS | self.0
    }

    #[inline(always)]
    pub fn tag_of(word: u64) -> u64 {
        word >> LOCATION_BITS
    }
}

#[derive(Default)]
pub struct Arena {
    /// Each with the number of its bytes that are in use.
    chunks: Vec<(Array<u8>, usize)>,
    /// The chunks being filled: one with IRIs and blank nodes, and one with literals.
    open: [Option<usize>; 2],
    pub len: usize,
    pub bytes: usize,
}

impl Arena {
    fn push(&mut self, number: u32, text: &str) -> Location {
        let size = Self::size(text.as_bytes());
        let open = &mut self.open[usize::from(text.starts_with('"'))];
        open.take_if(|&mut open| self.chunks[open].1 + size > self.chunks[open].0.len());
        let last = *open.get_or_insert_with(|| {
            self.chunks.push((Array::zeroed(self.bytes.clamp(4096, LARGEST_CHUNK).max(size)), 0));
            self.chunks.len() - 1
        });
        let (chunk, used) = &mut self.chunks[last];
        let (location, entry) = (Location::new(last, *used), &mut chunk[*used..]);
        entry[..4].copy_from_slice(&number.to_ne_bytes());
        entry[4..HEADER].copy_from_slice(&(text.len() as u32).to_ne_bytes());
        entry[HEADER..][..text.len()].copy_from_slice(text.as_bytes());
        *used += size;
        self.bytes += size;
        self.len += 1;
        location
    }

    /// Frees the IRIs and blank nodes, which must not be asked for again.
    pub fn free_nodes(&mut self) {
        for (chunk, used) in self.chunks.iter_mut().filter(|(chunk, _)| chunk.get(HEADER) != Some(&b'"')) {
            *chunk = Array::default();
            self.bytes -= std::mem::take(used);
        }
    }

    fn size(text: &[u8]) -> usize {
        (HEADER + text.len()).next_multiple_of(ALIGNMENT)
    }

    #[inline(always)]
    fn entry(&self, Location(location): Location) -> &[u8] {
        &self.chunks[(location >> OFFSET_BITS) as usize].0[(location as usize % (1 << OFFSET_BITS)) * ALIGNMENT..]
    }

    /// The number and the text of a term.
    #[inline(always)]
    pub fn get(&self, location: Location) -> (u32, &[u8]) {
        let (header, rest) = self.entry(location).split_at(HEADER);
        let [number, len]: [u32; 2] = bytemuck::pod_read_unaligned(header);
        (number, &rest[..len as usize])
    }

    #[inline(always)]
    pub fn prefetch(&self, location: Location) {
        let entry = self.entry(location);
        simd::prefetch(&entry[0]);
        simd::prefetch(&entry[63.min(entry.len() - 1)]);
    }

    pub fn locations(&self) -> impl Iterator<Item = Location> {
        self.chunks.iter().enumerate().flat_map(move |(chunk, &(_, used))| {
            let next = move |&offset: &usize| {
                Some(offset + Self::size(self.get(Location::new(chunk, offset)).1)).filter(|&next| next < used)
            };
            std::iter::successors(Some(0), next).map(move |offset| Location::new(chunk, offset))
        })
    }
}

pub struct Interner {
    pub arena: Arena,
    /// Zero, or a location tagged with some bits of the term's hash. Collisions take the next slot.
    slots: Array<u64>,
    pub hasher: TermHasher,
}

impl Interner {
    pub fn new(hasher: TermHasher) -> Self {
        Self { arena: Arena::default(), slots: Array::zeroed(64), hasher }
    }

    pub fn bytes(&self) -> usize {
        self.arena.bytes + self.slots.bytes()
    }

    #[inline(always)]
    fn home(&self, hash: u64) -> usize {
        (hash >> (64 - self.slots.len().trailing_zeros())) as usize
    }

    #[inline(always)]
    fn tag(hash: u64) -> u64 {
        hash & 0xFF_FFFF | 1
    }

    /// The first slot from `at` on that is empty or may hold a term of this hash.
    #[inline(always)]
    fn probe(&self, mut at: usize, hash: u64) -> usize {
        loop {
            at &= self.slots.len() - 1;
            if Location::tag_of(self.slots[at]) == Self::tag(hash) || self.slots[at] == 0 {
                return at;
            }
            at += 1;
        }
    }

    #[inline(always)]
    pub fn prefetch_slot(&self, hash: u64) {
        simd::prefetch(&self.slots[self.home(hash)]);
    }

    #[inline(always)]
    pub fn prefetch_term(&self, hash: u64) {
        let slot = self.slots[self.probe(self.home(hash), hash)];
        if slot != 0 {
            self.arena.prefetch(Location::within(slot));
        }
    }

    /// The number of a term. One that is new gets it from `number`, and there must be room for it.
    #[inline(always)]
    pub fn intern(&mut self, text: &str, hash: u64, number: impl FnOnce() -> u32) -> u32 {
        let mut at = self.probe(self.home(hash), hash);
        while self.slots[at] != 0 {
            let (number, stored) = self.arena.get(Location::within(self.slots[at]));
            if stored == text.as_bytes() {
                return number;
            }
            at = self.probe(at + 1, hash);
        }
        let number = number();
        self.slots[at] = self.arena.push(number, text).tagged(Self::tag(hash));
        number
    }

    /// Grows the table until this many more terms fit. After an error the table must not be used.
    #[inline]
    pub fn make_room(&mut self, more: usize, control: &Control) -> Result<(), Error> {
        let slots = (self.arena.len + more) * 8 / 5 + 1;
        if slots > self.slots.len() { self.grow(slots.next_power_of_two(), control) } else { Ok(()) }
    }

    /// The arena has all that the new table needs, so the old one goes before the new one is written.
    #[cold]
    fn grow(&mut self, slots: usize, control: &Control) -> Result<(), Error> {
        const AHEAD: usize = 32;
        self.slots = Array::zeroed(slots);
        let (mut locations, mut waiting) = (self.arena.locations(), Vec::with_capacity(AHEAD));
        for round in 0_usize.. {
            if round % 1024 == 0 {
                control.check()?;
            }
            let hashed = locations.by_ref().take(AHEAD).map(|at| (at, self.hasher.hash(self.arena.get(at).1)));
            waiting.extend(hashed.inspect(|&(_, hash)| self.prefetch_slot(hash)));
            if waiting.is_empty() {
                break;
            }
            for (location, hash) in waiting.drain(..) {
                let mut at = self.home(hash);
                while self.slots[at] != 0 {
                    at = (at + 1) & (self.slots.len() - 1);
                }
                self.slots[at] = location.tagged(Self::tag(hash));
            }
        }
        Ok(())
    }
}
