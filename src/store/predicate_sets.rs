//! Which predicates each term has at one end of a triple, so that `<s> ?p ?o` need not probe every matrix.
//! Terms of one class have much the same predicates, so each distinct set is stored once.

use std::io;
use std::sync::{Arc, OnceLock};

use hashbrown::HashMap;

use super::snapshot::{Fields, FieldsWriter, Part, SnapshotWriter};
use super::{Array, Bitmap, End, Predicate, TermId};

/// A set lists positions in the store's list of predicates, in order.
#[derive(Clone, Default)]
pub struct PredicateSets {
    table: OnceLock<Table>,
    /// The parts of a snapshot that hold the table, and the number of predicates there.
    stored: Option<([Part; 3], usize)>,
    /// The sets that updates have changed, which override the table.
    changed: HashMap<TermId, Arc<[u32]>>,
    terms: usize,
    default_graph_terms: usize,
}

/// A clone shares the arrays.
#[derive(Clone)]
struct Table {
    /// By term id. Set 0 is the empty one.
    set_of_term: Array<u32>,
    starts: Array<u32>,
    members: Array<u32>,
}

impl Table {
    fn new(set_of_term: Array<u32>, starts: Array<u32>, members: Array<u32>) -> Self {
        Self { set_of_term: set_of_term.into_shared(), starts: starts.into_shared(), members: members.into_shared() }
    }

    fn arrays(&self) -> [&Array<u32>; 3] {
        [&self.set_of_term, &self.starts, &self.members]
    }

    fn open([set_of_term, starts, members]: &[Part; 3], predicates: usize) -> Option<Self> {
        let table = Self::new(set_of_term.verified()?, starts.verified()?, members.verified()?);
        let below = |numbers: &[u32], bound| numbers.iter().copied().max().is_none_or(|most| (most as usize) < bound);
        let sound = table.starts.is_sorted()
            && table.starts.get(1) == Some(&0)
            && below(&table.starts, table.members.len() + 1)
            && below(&table.set_of_term, table.starts.len() - 1)
            && below(&table.members, predicates.max(1));
        sound.then_some(table)
    }
}

/// A set while the table is built: a smaller set and one more predicate.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Node {
    parent: u32,
    position: u32,
    /// The latest set made from this one; in the end, this set's number in the table.
    next: u32,
}

impl PredicateSets {
    /// Takes the predicates in turn, and moves each term that has one from its set to the set with that one more.
    pub fn new(predicates: &[Arc<Predicate>], end: End) -> Self {
        let rows = || predicates.iter().flat_map(|predicate| predicate.matrices()).map(|matrix| matrix.by(end).rows());
        let last = rows().filter_map(<[_]>::last).max().copied().unwrap_or_default();
        let mut set_of_term = Array::<u32>::zeroed(last.index() + 1);
        let mut nodes = Array::<Node>::zeroed(rows().map(<[_]>::len).sum::<usize>() + 1);
        let (sets, nodes, mut made) = (&mut *set_of_term, &mut *nodes, 1);
        for (predicate, position) in predicates.iter().zip(0..) {
            let first_made = made;
            for term in predicate.matrices().flat_map(|matrix| matrix.by(end).rows()) {
                let set = &mut sets[term.index()];
                if *set < first_made {
                    if nodes[*set as usize].next < first_made {
                        nodes[*set as usize].next = made;
                        nodes[made as usize] = Node { parent: *set, position, next: 0 };
                        made = made.checked_add(1).expect("there are fewer than 2^32 sets of predicates");
                    }
                    *set = nodes[*set as usize].next;
                }
            }
        }
        nodes[..made as usize].iter_mut().for_each(|node| node.next = 0);
        // A set has no more members than one of its terms has rows.
        let mut members = Array::zeroed(nodes.len());
        let (mut starts, mut filled, mut terms) = (vec![0, 0], 0, 0);
        for set in sets.iter_mut().filter(|set| **set != 0) {
            if nodes[*set as usize].next == 0 {
                let (mut node, start) = (*set as usize, filled);
                while node != 0 {
                    members[filled] = nodes[node].position;
                    (node, filled) = (nodes[node].parent as usize, filled + 1);
                }
                members[start..filled].reverse();
                nodes[*set as usize].next = starts.len() as u32 - 1;
                starts.push(u32::try_from(filled).expect("the sets of predicates have fewer than 2^32 members"));
            }
            *set = nodes[*set as usize].next;
            terms += 1;
        }
        members.truncate(filled);
        let default_graph_terms = if predicates.iter().all(|predicate| predicate.named_graphs().is_none()) {
            terms
        } else {
            let mut seen = Bitmap::covering(TermId::UNBOUND, last);
            let matrices = predicates.iter().filter_map(|predicate| predicate.default_graph());
            matrices.flat_map(|matrix| matrix.by(end).rows()).filter(|&&term| seen.insert(term)).count()
        };
        let table = Table::new(set_of_term, starts.into(), members).into();
        Self { table, terms, default_graph_terms, ..Self::default() }
    }

    #[inline]
    fn table(&self) -> &Table {
        self.table.get_or_init(|| match &self.stored {
            Some((parts, predicates)) => {
                Table::open(parts, *predicates).unwrap_or_else(|| parts[0].file().unwind("the sets of predicates"))
            }
            None => Table::new(Array::default(), vec![0, 0].into(), Array::default()),
        })
    }

    #[inline]
    pub fn of(&self, term: TermId) -> &[u32] {
        if !self.changed.is_empty()
            && let Some(set) = self.changed.get(&term)
        {
            return set;
        }
        let Table { set_of_term, starts, members } = self.table();
        let Some(&set) = set_of_term.get(term.index()) else { return &[] };
        &members[starts[set as usize] as usize..starts[set as usize + 1] as usize]
    }

    /// How many terms stand at this end of some triple, in any graph.
    pub fn terms(&self) -> usize {
        self.terms
    }

    pub(super) fn default_graph_terms(&self) -> usize {
        self.default_graph_terms
    }

    pub fn bytes(&self) -> usize {
        match &self.stored {
            Some((parts, _)) => parts.iter().map(Part::bytes).sum(),
            None => self.heap_bytes(),
        }
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.table.get().map_or(0, |table| table.arrays().map(Array::heap_bytes).iter().sum())
    }

    fn replace_table(&mut self, table: Table) {
        (self.table, self.stored) = (table.into(), None);
    }

    /// Follows the predicates to their new positions. Terms that had one that is gone must then be [set](Self::set).
    pub(super) fn reposition(&mut self, positions: &[Option<u32>]) {
        let moved = |&position: &u32| positions.get(position as usize).copied().flatten().unwrap_or(0);
        let Table { set_of_term, starts, members } = self.table().clone();
        self.replace_table(Table::new(set_of_term, starts, members.iter().map(moved).collect()));
        self.changed.values_mut().for_each(|set| *set = set.iter().map(moved).collect());
    }

    /// `default_graph_growth` is 1 if the term enters the default graph at this end, and -1 if it leaves.
    pub(super) fn set(&mut self, term: TermId, set: &[u32], default_graph_growth: isize) {
        self.default_graph_terms = self.default_graph_terms.saturating_add_signed(default_graph_growth);
        if self.of(term) != set {
            self.terms = self.terms + usize::from(!set.is_empty()) - usize::from(!self.of(term).is_empty());
            self.changed.insert(term, set.into());
        }
    }

    /// Moves the changed sets into the table, once copying them for each update costs more than that.
    pub(super) fn settle(&mut self) {
        if self.changed.len().saturating_pow(2) > 4 * self.terms {
            self.replace_table(self.merged_table());
            self.changed = HashMap::new();
        }
    }

    fn merged_table(&self) -> Table {
        let table = self.table();
        let Some(last) = self.changed.keys().max() else { return table.clone() };
        let len = table.set_of_term.len().max(last.index() + 1);
        let mut set_of_term = Array::collect(len, table.set_of_term.iter().copied());
        let (mut starts, mut members) = (table.starts.to_vec(), table.members.to_vec());
        let mut numbers = HashMap::<&[u32], u32>::from_iter([(&[][..], 0)]);
        for (term, set) in &self.changed {
            set_of_term[term.index()] = *numbers.entry(set).or_insert_with(|| {
                members.extend_from_slice(set);
                starts.push(members.len() as u32);
                starts.len() as u32 - 2
            });
        }
        Table::new(set_of_term, starts.into(), members.into())
    }

    pub(super) fn save(&self, out: &mut SnapshotWriter, directory: &mut FieldsWriter) -> io::Result<()> {
        for array in self.merged_table().arrays() {
            directory.part(out.part(&[bytemuck::cast_slice(array)])?);
        }
        directory.number(self.terms as u64);
        directory.number(self.default_graph_terms as u64);
        Ok(())
    }

    pub(super) fn open(directory: &mut Fields, predicates: usize) -> Option<Self> {
        let stored = Some(([directory.part()?, directory.part()?, directory.part()?], predicates));
        Some(Self { stored, terms: directory.count()?, default_graph_terms: directory.count()?, ..Self::default() })
    }
}
