//! Quads on their way from a parser to the builder. A buffer numbers and hashes its own terms, so that many can be
//! filled at once and little is left for the one thread that interns them.

use std::hash::{BuildHasher, Hasher};

use foldhash::quality::RandomState;

/// Repeats are caught by a table of this many recent terms, which stays in the cache.
const RECENT_TERMS: usize = 2048;

/// A term's number within its buffer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LocalId(pub(super) u32);

impl LocalId {
    pub const DEFAULT_GRAPH: Self = Self(0);
}

#[derive(Clone, Copy, Default)]
pub(super) struct TermSpan {
    start: u32,
    end: u32,
    pub hash: u64,
}

/// The terms may take less than 4 GiB in all.
pub struct QuadBuffer {
    text: String,
    /// By [`LocalId`]. A blank node with no label has no text, and nor has the default graph.
    pub(super) terms: Vec<TermSpan>,
    pub(super) quads: Vec<[LocalId; 4]>,
    recent: Box<[u32; RECENT_TERMS]>,
    hasher: TermHasher,
}

/// How full a buffer was, to [go back](QuadBuffer::rewind) to.
#[derive(Clone, Copy)]
pub struct Mark {
    terms: usize,
    quads: usize,
}

#[derive(Clone, Default)]
pub struct TermHasher(RandomState);

impl TermHasher {
    #[inline(always)]
    pub(super) fn hash(&self, encoded: &[u8]) -> u64 {
        let mut hasher = self.0.build_hasher();
        hasher.write(encoded);
        hasher.finish()
    }
}

impl QuadBuffer {
    /// `hasher` is that of the builder which the buffer is for.
    pub fn new(hasher: TermHasher) -> Self {
        let (terms, recent) = (vec![TermSpan::default()], Box::new([0; _]));
        Self { text: String::new(), terms, quads: Vec::new(), recent, hasher }
    }

    /// The id of an encoded term.
    #[inline(always)]
    pub fn term(&mut self, encoded: &str) -> LocalId {
        let hash = self.hasher.hash(encoded.as_bytes());
        let recent = self.recent[hash as usize % RECENT_TERMS];
        if self.terms.get(recent as usize).is_some_and(|entry| entry.hash == hash && self.text_of(entry) == encoded) {
            return LocalId(recent);
        }
        self.recent[hash as usize % RECENT_TERMS] = self.terms.len() as u32;
        self.push(encoded, hash)
    }

    /// A blank node that no label can name.
    pub fn fresh_blank(&mut self) -> LocalId {
        self.push("", 0)
    }

    #[inline(always)]
    fn push(&mut self, encoded: &str, hash: u64) -> LocalId {
        let start = self.text.len() as u32;
        self.text.push_str(encoded);
        let end = u32::try_from(self.text.len()).expect("a buffer holds less than 4 GiB");
        self.terms.push(TermSpan { start, end, hash });
        LocalId(self.terms.len() as u32 - 1)
    }

    /// Adds a subject, a predicate, an object and a graph.
    #[inline(always)]
    pub fn quad(&mut self, quad: [LocalId; 4]) {
        self.quads.push(quad);
    }

    #[inline(always)]
    pub(super) fn text_of(&self, entry: &TermSpan) -> &str {
        &self.text[entry.start as usize..entry.end as usize]
    }

    pub fn encoded(&self, slot: LocalId) -> &str {
        self.text_of(&self.terms[slot.0 as usize])
    }

    pub fn len(&self) -> usize {
        self.quads.len()
    }

    pub fn bytes(&self) -> usize {
        self.text.len() + size_of_val(&*self.terms) + size_of_val(&*self.quads)
    }

    #[inline(always)]
    pub fn mark(&self) -> Mark {
        Mark { terms: self.terms.len(), quads: self.quads.len() }
    }

    pub fn rewind(&mut self, mark: Mark) {
        self.terms.truncate(mark.terms);
        self.quads.truncate(mark.quads);
        self.text.truncate(self.terms[mark.terms - 1].end as usize);
    }

    pub fn clear(&mut self) {
        self.rewind(Mark { terms: 1, quads: 0 });
    }
}
