//! The store, held to plain sets of terms: as it is built, after changes, and through a snapshot.

mod changes;
mod format_1;
mod snapshots;

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::{Dictionary, End, OwnedQuad, Store, TermId};
use crate::model::{SortKey, Term, TermRef, XSD};
use crate::support::loading::assert_mentions;

/// One of about `variety` terms of each kind, many of them alike in their text or equal in value.
fn term(rng: &mut Rng, variety: u32) -> Term {
    let number = rng.u32(..variety);
    let text = format!(
        "{}{}",
        ["", "\0", "é", "long shared beginning "][number as usize % 4].repeat(number as usize % 3),
        number / 12
    );
    let typed = |value: String, name: &str| TermRef::Typed { value: &value, datatype: &format!("{XSD}{name}") }.into();
    match rng.u8(..10) {
        0 => TermRef::Blank(&format!("b{number}")).into(),
        1 => TermRef::String(&text).into(),
        2 => TermRef::LangString { value: &text, language: ["en", "en-gb"][rng.usize(..2)] }.into(),
        3 => typed(
            format!("{}{}", ["", "-", "+0"][number as usize % 3], number / 3),
            ["integer", "int", "double"][rng.usize(..3)],
        ),
        4 => typed(format!("9007199254740993.{number}"), "decimal"),
        5 => typed(format!("{:04}-01-01T00:00:0{}.5Z", 1 + number / 10, number % 10), "dateTime"),
        6 => typed(text, ["boolean", "gYear"][rng.usize(..2)]),
        _ => node(rng, variety),
    }
}

fn node(rng: &mut Rng, variety: u32) -> Term {
    TermRef::Iri(&format!("http://example.org/{}", rng.u32(..variety))).into()
}

fn quad(rng: &mut Rng, variety: u32) -> OwnedQuad {
    ([node(rng, variety), node(rng, 6), term(rng, variety)], rng.bool().then(|| node(rng, 3)))
}

/// Checks all that a store tells against the quads that it should hold.
fn check<'a>(store: &Store, expected: impl IntoIterator<Item = &'a OwnedQuad>) {
    let dictionary = store.dictionary();
    let terms: Vec<Term> = (1..dictionary.end().0).map(|id| dictionary.term(TermId(id))).collect();
    let sorted = &terms[..dictionary.sorted_end().index() - 1];
    assert!(sorted.is_sorted_by(|a, b| SortKey::of(a.into()) < SortKey::of(b.into())));
    let ids: std::collections::HashMap<&Term, TermId> = terms.iter().zip((1..).map(TermId)).collect();
    for (&term, &id) in ids.iter().take(500) {
        assert_eq!(dictionary.id(term.into()), Some(id));
        assert_ne!(*term, TermRef::Blank(&format!("b{}", dictionary.next_blank())).into());
    }
    let numbered =
        |([s, p, o], g): &OwnedQuad| [ids[s], ids[p], ids[o], g.as_ref().map_or(TermId::UNBOUND, |g| ids[g])];
    let quads: BTreeSet<[TermId; 4]> = expected.into_iter().map(numbered).collect();
    let in_default_graph = || quads.iter().filter(|quad| !quad[3].is_bound());
    assert_eq!((store.len(), store.default_graph_len()), (quads.len() as u64, in_default_graph().count() as u64));
    let predicates: BTreeSet<_> = quads.iter().map(|quad| quad[1]).collect();
    assert!(store.predicates().iter().map(|predicate| predicate.id()).eq(predicates));
    for (end, near, far) in [(End::Subject, 0, 2), (End::Object, 2, 0)] {
        let mut sets: BTreeMap<TermId, BTreeSet<TermId>> = BTreeMap::new();
        let mut matrices: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
        for quad in &quads {
            sets.entry(quad[near]).or_default().insert(quad[1]);
            matrices.entry((quad[1], quad[3].is_bound())).or_default().insert([quad[near], quad[far], quad[3]]);
        }
        assert_eq!(store.predicate_sets(end).terms(), sets.len());
        let default_terms = in_default_graph().map(|quad| quad[near]).collect::<BTreeSet<_>>();
        assert_eq!(store.default_graph_terms(end), default_terms.len() as u64);
        for id in ids.values() {
            assert!(store.predicates_at(end, *id).map(|p| p.id()).eq(sets.remove(id).unwrap_or_default()));
        }
        for ((predicate, named), entries) in matrices {
            let predicate = store.predicate(predicate).unwrap();
            let csr = if named { predicate.named_graphs() } else { predicate.default_graph() }.unwrap().by(end);
            assert!(csr.iter().eq(entries.iter().copied()));
            assert!(entries.iter().all(|[row, column, _]| csr.row(*row).binary_search(column).is_ok()));
            assert_eq!(Some(csr.longest_row()), csr.rows().iter().map(|&row| csr.row(row).len()).max());
        }
    }
    let named = quads.iter().filter(|quad| quad[3].is_bound());
    let graph_subjects: BTreeSet<_> = named.map(|quad| [quad[3], quad[0], TermId::UNBOUND]).collect();
    assert!(store.graph_subjects().iter().eq(graph_subjects));
}

#[test]
fn a_built_store_holds_its_quads_and_orders_its_terms() {
    let sizes = (0..40).map(|seed| (seed as usize * 5, 1 + seed * seed)).chain([(25_000, 30_000)]);
    for (seed, (len, variety)) in (0..).zip(sizes) {
        let mut rng = Rng::with_seed(seed);
        let quads: Vec<_> = (0..len).map(|_| quad(&mut rng, variety)).collect();
        check(&Store::from_quads(&quads), &quads);
    }
}

#[test]
fn a_hub_a_large_matrix_and_ever_longer_names_are_built_right() {
    let iri = |text: &str| Term::from(TermRef::Iri(text));
    let mut rng = Rng::with_seed(1);
    let mut quads: Vec<_> = (0..600).map(|len| ([iri(&"a".repeat(len)), iri("long"), iri("o")], None)).collect();
    for _ in 0..80_000 {
        let subject = if rng.bool() { iri("hub") } else { node(&mut rng, 100) };
        quads.push(([subject, iri("p"), node(&mut rng, 20_000)], None));
    }
    check(&Store::from_quads(&quads), &quads);
}

#[test]
fn a_dictionary_that_is_written_in_several_runs_is_whole() {
    let (iri, string) = (|n: u32| TermRef::Iri(&n.to_string()).into(), |n: u32| TermRef::String(&n.to_string()).into());
    let quads: Vec<OwnedQuad> = (0..30_000).map(|n| ([iri(n), iri(0), string(n)], None)).collect();
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    check(&one_thread.install(|| Store::from_quads(&quads)), &quads);
}

#[test]
fn ids_end_before_32_bits_do() {
    assert!(Dictionary::check_len(Dictionary::MAX_TERMS).is_ok());
    assert_mentions(Dictionary::check_len(1 << 32).unwrap_err(), &["distinct terms", "32 bits"]);
}
