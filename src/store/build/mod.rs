//! Builds a store from buffers of quads.
//!
//! While quads arrive, terms are numbered as they come, and each triple joins its predicate's edge list, in 8 bytes.
//! At the end the terms are sorted into the dictionary, and each list is renumbered and compressed into a matrix. Every
//! stage frees what it has used up, so the peak stays near the size of the finished store.

mod buffer;
mod compress;
mod interner;
mod sort_terms;

use std::cmp::Reverse;
use std::sync::Arc;

use hashbrown::HashMap;
use rayon::prelude::*;

pub use buffer::{LocalId, Mark, QuadBuffer, TermHasher};
use compress::EdgeList;
pub use compress::distinct;
use interner::{Arena, Interner};

use super::array::Slab;
use super::dictionary::blank_after;
use super::{Array, Dictionary, End, LazyCsr, OwnedQuad, Predicate, PredicateSets, Store, TermId};
use crate::base::{Control, Error, Reservation};

/// The prefetch distance, in terms. A slot of the hash table is prefetched at twice this distance.
const AHEAD: usize = 12;
/// Up to this many lists stay in the cache without being prefetched.
const CACHED_LISTS: usize = 256;

pub struct Builder<'a> {
    terms: TermNumbering,
    /// For each predicate, the triples of the default graph and those of named graphs.
    lists: Vec<(TermId, [EdgeList; 2])>,
    lists_of: HashMap<TermId, u32>,
    /// The quads so far, repeats included.
    pub quads: u64,
    listed_bytes: usize,
    control: &'a Control,
    memory: Reservation<'a>,
}

/// Numbers terms from 1, in the order that they come.
struct TermNumbering {
    all: Interner,
    /// The blank nodes of the current file, by the labels that it gives them.
    labels: Interner,
    next_blank: u64,
}

impl TermNumbering {
    /// Frees the hash tables.
    fn into_arena(self) -> (Arena, u64) {
        (self.all.arena, self.next_blank)
    }

    /// The number of each term of a buffer. Blank nodes are relabelled, unless `keep_labels` is set.
    fn ids(&mut self, buffer: &QuadBuffer, keep_labels: bool, control: &Control) -> Result<Vec<TermId>, Error> {
        Dictionary::check_len(self.all.arena.len + buffer.terms.len())?;
        self.all.make_room(buffer.terms.len(), control)?;
        self.labels.make_room(buffer.terms.len(), control)?;
        let mut ids = Vec::with_capacity(buffer.terms.len());
        ids.push(TermId::UNBOUND);
        for (at, entry) in buffer.terms.iter().enumerate().skip(1) {
            buffer.terms.get(at + 2 * AHEAD).inspect(|ahead| self.all.prefetch_slot(ahead.hash));
            buffer.terms.get(at + AHEAD).inspect(|ahead| self.all.prefetch_term(ahead.hash));
            let (text, next) = (buffer.text_of(entry), self.all.arena.len as u32 + 1);
            let mut fresh_blank = || {
                let label = ["_:b", itoa::Buffer::new().format(self.next_blank)].concat();
                self.next_blank += 1;
                self.all.intern(&label, self.all.hasher.hash(label.as_bytes()), || next)
            };
            ids.push(TermId(match text.as_bytes().first() {
                None => fresh_blank(),
                Some(b'_') if !keep_labels => self.labels.intern(text, entry.hash, fresh_blank),
                Some(_) => self.all.intern(text, entry.hash, || next),
            }));
        }
        Ok(ids)
    }
}

impl<'a> Builder<'a> {
    /// Blank nodes are labelled `b` and a number, from `next_blank` on.
    pub fn new(next_blank: u64, control: &'a Control) -> Self {
        let hasher = TermHasher::default();
        Self {
            terms: TermNumbering { all: Interner::new(hasher.clone()), labels: Interner::new(hasher), next_blank },
            lists: Vec::new(),
            lists_of: HashMap::new(),
            quads: 0,
            listed_bytes: 0,
            control,
            memory: Reservation::new(control, "loading"),
        }
    }

    pub fn hasher(&self) -> TermHasher {
        self.terms.all.hasher.clone()
    }

    /// Labels blank nodes from at least this number on, because another store has the lower ones.
    pub fn label_blanks_from(&mut self, next_blank: u64) {
        self.terms.next_blank = self.terms.next_blank.max(next_blank);
    }

    /// From here on, a blank node's label names another node than it did before.
    pub fn start_file(&mut self) {
        self.terms.labels = Interner::new(self.hasher());
    }

    pub fn add(&mut self, buffer: &QuadBuffer) -> Result<(), Error> {
        self.add_buffer(buffer, false)
    }

    fn add_buffer(&mut self, buffer: &QuadBuffer, keep_labels: bool) -> Result<(), Error> {
        let ids = self.terms.ids(buffer, keep_labels, self.control)?;
        self.append(buffer.quads.iter().map(|quad| quad.map(|slot| ids[slot.0 as usize])))
    }

    /// Adds the store whose [`Dictionary::next_blank`] the builder began with. Its blank nodes keep their labels.
    pub fn add_own(&mut self, store: &Store) -> Result<(), Error> {
        store.verified(|| self.add_store(store, true, None))
    }

    /// Adds a store as one more file. The encoded term `graph` takes its default graph.
    pub fn add_other(&mut self, store: &Store, graph: Option<&str>) -> Result<(), Error> {
        store.verified(|| self.add_store(store, false, graph))
    }

    /// Terms that are in no triple are left behind.
    fn add_store(&mut self, store: &Store, keep_labels: bool, graph: Option<&str>) -> Result<(), Error> {
        const BATCH: usize = 1 << 12;
        let is_used = |&id: &TermId| {
            End::BOTH.iter().any(|&end| !store.predicate_sets(end).of(id).is_empty())
                || store.predicate(id).is_some()
                || store.graph_subjects().position(id).is_some()
        };
        let mut used = (1..store.dictionary.end().0).map(TermId).filter(is_used).peekable();
        let mut ids = Array::zeroed(store.dictionary.end().index());
        let (mut buffer, mut scratch) = (QuadBuffer::new(self.hasher()), String::new());
        let mut slots = Vec::from_iter(graph.map(|graph| (TermId::UNBOUND, buffer.term(graph))));
        while used.peek().is_some() {
            while let Some(id) = used.next_if(|_| buffer.bytes() < 1 << 18) {
                slots.push((id, buffer.term(store.dictionary.encoded(id, &mut scratch))));
            }
            let new = self.terms.ids(&buffer, keep_labels, self.control)?;
            slots.drain(..).for_each(|(id, slot)| ids[id.index()] = new[slot.0 as usize]);
            buffer.clear();
            self.account()?;
        }
        let mut quads = store.quads().map(|quad| quad.map(|id| ids[id.index()]));
        (0..store.len()).step_by(BATCH).try_for_each(|_| self.append(quads.by_ref().take(BATCH)))
    }

    fn append(&mut self, quads: impl Iterator<Item = [TermId; 4]>) -> Result<(), Error> {
        let mut current = (TermId::UNBOUND, 0);
        let placed = quads.map(|[subject, predicate, object, graph]| {
            if predicate != current.0 {
                let lists = self.lists_of.entry(predicate).or_insert_with(|| {
                    self.lists.push((predicate, Default::default()));
                    self.lists.len() as u32 - 1
                });
                current = (predicate, *lists);
            }
            (current.1, [subject, object, graph])
        });
        let placed: Vec<_> = placed.collect();
        let are_many = self.lists.len() > CACHED_LISTS;
        for (at, &(lists, [subject, object, graph])) in placed.iter().enumerate() {
            let ahead = |distance: usize| {
                let &(lists, [.., graph]) = placed.get(at + distance)?;
                Some(&self.lists[lists as usize].1[usize::from(graph.is_bound())])
            };
            if are_many {
                ahead(2 * AHEAD).inspect(|list| list.prefetch());
                ahead(AHEAD).inspect(|list| list.prefetch_top());
            }
            let [default_graph, named_graphs] = &mut self.lists[lists as usize].1;
            if graph.is_bound() {
                named_graphs.push([subject, object, graph]);
            } else {
                default_graph.push([subject, object]);
            }
            self.listed_bytes += (2 + usize::from(graph.is_bound())) * size_of::<TermId>();
        }
        self.quads += placed.len() as u64;
        self.account()
    }

    fn account(&mut self) -> Result<(), Error> {
        self.memory.resize(self.terms.all.bytes() + self.terms.labels.bytes() + self.listed_bytes)
    }

    pub fn finish(self) -> Result<Store, Error> {
        let Self { terms, mut lists, listed_bytes, control, mut memory, .. } = self;
        let (arena, next_blank) = terms.into_arena();
        let (dictionary, ids) = sort_terms::into_dictionary(arena, next_blank, &mut memory, listed_bytes, control)?;
        let fixed_bytes = dictionary.bytes() + ids.bytes();
        // A matrix and its transpose take about a fifth more than their list, and half a list more during the sort.
        lists.sort_by_cached_key(|(_, lists)| Reverse(lists[0].ids() + lists[1].ids()));
        let at_once = lists.iter().take(rayon::current_num_threads()).flat_map(|(_, lists)| lists);
        let while_sorting = at_once.map(EdgeList::ids).sum::<usize>() * 2;
        memory.resize(fixed_bytes + listed_bytes + (listed_bytes / 5).max(while_sorting))?;
        // The largest first, so that the threads finish together.
        let lists = lists.into_iter().par_bridge();
        let predicates = lists.map_init(Slab::default, |slab, (id, [default_graph, named_graphs])| {
            let default_graph = default_graph.into_matrix::<TermId>(&ids, slab, control)?;
            let named_graphs = named_graphs.into_matrix::<u64>(&ids, slab, control)?;
            Ok(Arc::new(Predicate::new(ids[id.index()], default_graph, named_graphs)))
        });
        let mut predicates = predicates.collect::<Result<Vec<_>, Error>>()?;
        predicates.sort_unstable_by_key(|predicate| predicate.id());
        drop(ids);
        let store = Store::indexed(Arc::new(dictionary), predicates, control)?;
        memory.resize(store.heap_bytes())?;
        Ok(store)
    }
}

impl Store {
    /// The store of these predicates, which are in the order of their ids.
    pub(super) fn indexed(
        dictionary: Arc<Dictionary>,
        predicates: Vec<Arc<Predicate>>,
        control: &Control,
    ) -> Result<Self, Error> {
        let sets = |end| PredicateSets::new(&predicates, end, control);
        let ((subjects, objects), graph_subjects) = rayon::join(
            || rayon::join(|| sets(End::Subject), || sets(End::Object)),
            || compress::graph_subjects(&predicates, control),
        );
        Ok(Self::new(dictionary, predicates, [subjects?, objects?], LazyCsr::ready(graph_subjects?)))
    }

    /// The store of these quads, whose blank nodes keep their labels.
    pub fn from_quads(quads: &[OwnedQuad]) -> Self {
        let control = Control::default();
        let mut builder = Builder::new(0, &control);
        let mut buffer = QuadBuffer::new(builder.hasher());
        for (triple, graph) in quads {
            let mut quad = [LocalId::DEFAULT_GRAPH; 4];
            for (slot, term) in quad.iter_mut().zip(triple.iter().chain(graph)) {
                builder.label_blanks_from(blank_after(term.encoded()));
                *slot = buffer.term(term.encoded());
            }
            buffer.quad(quad);
        }
        builder.add_buffer(&buffer, true).and_then(|()| builder.finish()).expect("a build under no limit does not fail")
    }
}
