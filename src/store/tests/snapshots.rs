//! Stores that have been through a snapshot.

use fastrand::Rng;

use super::changes::change;
use super::{check, quad};
use crate::api::{Dataset, SaveOptions};
use crate::store::Store;
use crate::support::loading::{load, numbered_triples, source};
use crate::support::project;

const FIRST_VERSION: &str = "tests/snapshots/version-1.gsmat";

#[test]
fn a_store_can_be_saved_over_its_own_file_and_changed_again_and_again() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("data.gsmat");
    for seed in 0..6 {
        let mut rng = Rng::with_seed(seed);
        let mut quads: Vec<_> = (0..seed * 200).map(|_| quad(&mut rng, 200)).collect();
        let mut store = Store::from_quads(&quads);
        for has_room_to_sort in [true, false, true] {
            let options = SaveOptions { memory_limit: (!has_room_to_sort).then_some(1), ..SaveOptions::default() };
            Dataset { store: store.clone().into(), ..Dataset::new() }.save(&path, &options).unwrap();
            check(&store, &quads);
            let opened = Store::clone(&load(&path).store);
            assert_eq!(opened.has_unsorted_terms(), store.has_unsorted_terms() && !has_room_to_sort);
            check(&load(&path).store, &quads);
            store = (0..10).fold(opened, |store, _| change(&store, &mut quads, &mut rng, 300));
        }
    }
}

#[test]
fn the_first_version_of_the_format_opens() {
    let (snapshot, data) = (load(project(FIRST_VERSION)), load(project(FIRST_VERSION).with_extension("trig")));
    let dictionary = data.store.dictionary();
    let quads = data.store.quads().map(|[subject, predicate, object, graph]| {
        ([subject, predicate, object].map(|id| dictionary.term(id)), graph.is_bound().then(|| dictionary.term(graph)))
    });
    check(&snapshot.store, &quads.collect::<Vec<_>>());
    assert_eq!(snapshot.prefixes(), data.prefixes());
}

#[test]
fn what_is_mapped_takes_no_heap() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("data.gsmat");
    load(source("a.nt", numbered_triples(0..3000))).save(&path, &SaveOptions::default()).unwrap();
    let mapped = load(&path).store;
    let parts = mapped.footprint();
    assert!(mapped.heap_bytes() < (parts.dictionary + parts.matrices + parts.transposes + parts.indexes) / 100);
}
