//! Snapshots of format 1, whose ids follow an earlier order of terms.

use super::check;
use crate::api::{Dataset, SaveOptions};
use crate::model::SortKey;
use crate::store::TermId;
use crate::support::loading::{load, load_with, options};
use crate::support::project;

fn open(name: &str, memory_limit: Option<usize>) -> Dataset {
    let path = project(&format!("tests/snapshots/{name}.gsmat"));
    load_with(path, &options(|options| options.memory_limit = memory_limit)).unwrap().0
}

fn check_against_text(dataset: &Dataset, name: &str) {
    let data = load(project(&format!("tests/snapshots/{name}.trig")));
    let term = |id| data.store.dictionary().term(id);
    let quads = data.store.quads().map(|[s, p, o, g]| ([s, p, o].map(term), g.is_bound().then(|| term(g))));
    check(&dataset.store, &quads.collect::<Vec<_>>());
    let dictionary = dataset.store.dictionary();
    for id in (1..dictionary.sorted_end().0).map(TermId) {
        let kind = SortKey::of((&dictionary.term(id)).into()).kind;
        assert!(dictionary.section(kind).contains(&id), "{name}: {}", dictionary.term(id));
    }
}

#[test]
fn terms_that_are_in_order_stay_mapped() {
    for name in ["version-1", "version-1-in-order"] {
        let dataset = open(name, None);
        assert_eq!(dataset.store.dictionary().heap_bytes(), 0, "{name}");
        check_against_text(&dataset, name);
    }
}

#[test]
fn terms_that_are_out_of_order_are_sorted_or_else_kept_apart() {
    let folder = tempfile::tempdir().unwrap();
    let copy = folder.path().join("copy.gsmat");
    // Each limit leaves room for the unsorted terms, but not for building the store.
    for (name, bytes) in [("version-1-values", 4000), ("version-1-calendar", 2700), ("version-1-range", 800)] {
        for memory_limit in [None, Some(bytes)] {
            let dataset = open(name, memory_limit);
            assert_eq!(dataset.store.has_unsorted_terms(), memory_limit.is_some(), "{name}");
            check_against_text(&dataset, name);
            dataset.save(&copy, &SaveOptions { memory_limit, ..SaveOptions::default() }).unwrap();
            check_against_text(&load(&copy), name);
        }
    }
}
