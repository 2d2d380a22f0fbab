//! Stores after updates.

use std::collections::HashSet;
use std::sync::Arc;

use fastrand::Rng;

use super::{check, node, quad};
use crate::base::{Control, Error, ErrorKind, Interrupt};
use crate::model::TermRef;
use crate::store::{OwnedQuad, QuadIds, QueryTerms, Store};

/// Quads to delete, and then quads to insert.
#[derive(Clone, Debug, Default)]
struct Changes {
    delete: Vec<OwnedQuad>,
    insert: Vec<OwnedQuad>,
}

impl Store {
    /// The store after these changes. Its ids may differ from those of this store.
    fn changed(&self, changes: &Changes, control: &Control) -> Result<Self, Error> {
        self.verified(|| {
            let terms = QueryTerms::new(self.dictionary.clone(), Arc::default());
            let numbered = |(triple, graph): &OwnedQuad| {
                let mut quad = QuadIds::default();
                let mut places = quad.iter_mut().zip(triple.iter().chain(graph));
                places.try_for_each(|(id, term)| terms.intern(term.into()).map(|found| *id = found)).map(|()| quad)
            };
            let [delete, insert] = [&changes.delete, &changes.insert]
                .map(|quads| quads.iter().map(numbered).collect::<Result<Vec<_>, _>>());
            self.without(delete?, control)?.with(insert?, &terms, control)
        })
    }
}

fn inserting(insert: Vec<OwnedQuad>) -> Changes {
    Changes { insert, ..Changes::default() }
}

/// Makes random changes to a store and to the list of its quads.
pub fn change(store: &Store, quads: &mut Vec<OwnedQuad>, rng: &mut Rng, variety: u32) -> Store {
    let mut changes = inserting((0..rng.u8(..4)).map(|_| quad(rng, variety)).collect());
    changes.delete = vec![quad(rng, variety)];
    changes.delete.extend((0..rng.u8(..4)).filter_map(|_| rng.choice(quads.iter().rev().take(8)).cloned()));
    changes.delete.extend(rng.choice(quads.iter()).cloned());
    changes.insert.extend(changes.delete.last().filter(|_| rng.u8(..4) == 0).cloned());
    let control = Control::default();
    let mut store = store.clone();
    match rng.u8(..60) {
        choice @ (0 | 1) => {
            store = store.keeping(choice == 1, choice == 0, &control).unwrap();
            quads.retain(|(_, graph)| graph.is_some() == (choice == 0));
        }
        2..5 => {
            let name = node(rng, 4);
            if let Some(graph) = store.dictionary().id((&name).into()) {
                store = store.without(store.quads_in(graph), &control).unwrap();
            }
            quads.retain(|(_, graph)| graph.as_ref() != Some(&name));
        }
        5..15 => changes.insert.push(([node(rng, variety), node(rng, 2 * variety), node(rng, variety)], None)),
        _ => {}
    }
    quads.retain(|quad| !changes.delete.contains(quad));
    quads.extend(changes.insert.iter().cloned());
    store.changed(&changes, &Control::default()).unwrap()
}

#[test]
fn any_run_of_changes_gives_the_store_of_its_quads_and_leaves_the_earlier_ones() {
    for seed in 0..30 {
        let (mut rng, variety) = (Rng::with_seed(seed), [2, 8, 60][seed as usize % 3]);
        let mut quads: Vec<_> = (0..rng.usize(..300)).map(|_| quad(&mut rng, variety)).collect();
        let mut history = vec![(Store::from_quads(&quads), quads.clone())];
        for _ in 0..60 {
            let store = change(&history.last().unwrap().0, &mut quads, &mut rng, variety);
            // Checking merges the patches, so mostly they are left to pile up.
            if rng.u8(..20) == 0 {
                check(&store, &quads);
            }
            history.push((store, quads.clone()));
        }
        history.iter().rev().step_by(20).for_each(|(store, quads)| check(store, quads));
    }
}

#[test]
fn a_change_shares_the_predicates_that_it_does_not_touch() {
    let mut rng = Rng::with_seed(0);
    let old = Store::from_quads(&(0..200).map(|_| quad(&mut rng, 50)).collect::<Vec<_>>());
    let triple = [node(&mut rng, 1), node(&mut rng, 1), TermRef::String("new").into()];
    let new = old.changed(&inserting(vec![(triple, None)]), &Control::default()).unwrap();
    let shared = old.predicates().iter().zip(new.predicates()).filter(|(old, new)| Arc::ptr_eq(old, new));
    assert_eq!(shared.count(), old.predicates().len() - 1);
    assert_eq!(new.dictionary().id(TermRef::String("new")), Some(old.dictionary().end()));
    assert!(new.has_unsorted_terms() && !old.has_unsorted_terms());
}

#[test]
fn a_long_tail_is_sorted_in_and_a_large_change_obeys_the_memory_limit() {
    let mut rng = Rng::with_seed(0);
    let changes = inserting((0..12_000).map(|_| quad(&mut rng, 100_000)).collect());
    let store = Store::default().changed(&changes, &Control::default()).unwrap();
    assert!(!store.has_unsorted_terms());
    check(&store, changes.insert.iter().collect::<HashSet<_>>());
    let limited = Control::new(Interrupt::default(), None, Some(1 << 20), 0);
    assert_eq!(Store::default().changed(&changes, &limited).err().unwrap().kind(), ErrorKind::Limit);
}
