//! Adding, removing and matching quads.

use std::collections::HashSet;

use fastrand::Rng;
use gsmat::{Dataset, ErrorKind, InGraph, Quad, Source, Term};

use super::{iri, loaded, mapped};

fn all(dataset: &Dataset) -> HashSet<Quad> {
    dataset.quads().map(Result::unwrap).collect()
}

fn node(rng: &mut Rng, variety: u32) -> Term {
    if rng.u8(..5) == 0 { Term::blank(&format!("b{}", rng.u8(..3))).unwrap() } else { iri(rng.u32(..variety)) }
}

/// One IRI can stand in every position, and one triple in several graphs.
fn quad(rng: &mut Rng, variety: u32) -> Quad {
    let object = if rng.u8(..4) == 0 { rng.u32(..variety).into() } else { node(rng, variety) };
    let graph = rng.bool().then(|| node(rng, 3));
    // A rare predicate has fewer triples than a graph has subjects, which changes how the two are matched.
    let predicate = if rng.u8(..40) == 0 { iri(3) } else { iri(rng.u8(..3)) };
    Quad { subject: node(rng, variety), predicate, object, graph }
}

/// Compares each shape of pattern with a plain filter.
fn check(dataset: &Dataset, expected: &HashSet<Quad>, rng: &mut Rng, variety: u32) {
    assert_eq!(dataset.len(), expected.len() as u64);
    for shape in (0..8).cycle().take(24) {
        let Quad { subject, predicate, object, .. } = quad(rng, variety + 1);
        let (name, predicate) = (node(rng, 4), if rng.bool() { predicate } else { iri(3) });
        let [s, p, o] =
            [(1, &subject), (2, &predicate), (4, &object)].map(|(bit, own)| (shape & bit > 0).then_some(own));
        for graph in [InGraph::Any, InGraph::Default, InGraph::Named(&name)] {
            let is_match = |quad: &&Quad| {
                let terms = [(s, &quad.subject), (p, &quad.predicate), (o, &quad.object)];
                let own_graph = quad.graph.as_ref().map_or(InGraph::Default, InGraph::Named);
                terms.iter().all(|(wanted, own)| wanted.is_none_or(|wanted| wanted == *own))
                    && [InGraph::Any, own_graph].contains(&graph)
            };
            let wanted: HashSet<_> = expected.iter().filter(is_match).collect();
            let found: Vec<_> = dataset.quads_matching(s, p, o, graph).map(Result::unwrap).collect();
            assert_eq!((found.len(), found.iter().collect()), (wanted.len(), wanted), "{s:?} {p:?} {o:?} {graph:?}");
        }
    }
}

#[test]
fn matching_agrees_with_a_filter_after_changes_and_on_a_snapshot() {
    for seed in 0..12 {
        let (mut rng, variety) = (Rng::with_seed(seed), [3, 8, 40][seed as usize % 3]);
        let (mut dataset, mut expected) = (Dataset::new(), HashSet::new());
        let folders = [(); 2].map(|()| tempfile::tempdir().unwrap());
        for round in 0..8 {
            let added: Vec<_> = (0..rng.usize(..150)).map(|_| quad(&mut rng, variety)).collect();
            let new = added.iter().filter(|&quad| expected.insert(quad.clone())).count();
            assert_eq!(dataset.insert(added).unwrap(), new as u64);

            let mut removed: Vec<_> = dataset.quads().map(Result::unwrap).filter(|_| rng.u8(..4) == 0).collect();
            removed.extend((0..20).map(|_| quad(&mut rng, 2 * variety)));
            let old = removed.iter().filter(|&quad| expected.remove(quad)).count();
            assert_eq!(dataset.remove(removed).unwrap(), old as u64);

            if round % 4 == 2 {
                dataset = mapped(&dataset, &folders[round / 4]);
            } else if round == 5 {
                dataset.update("DELETE WHERE { GRAPH ?g { ?s <urn:x:1> ?o } }", &Default::default()).unwrap();
                expected.retain(|quad| quad.graph.is_none() || quad.predicate != iri(1));
            }
            check(&dataset, &expected, &mut rng, variety);
        }
        let answer = dataset.query("SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }").unwrap();
        let as_quad = |row: Vec<Option<Term>>| {
            let [subject, predicate, object] = [0, 1, 2].map(|column| row[column].clone().unwrap());
            Quad { subject, predicate, object, graph: row[3].clone() }
        };
        assert_eq!(answer.rows().map(as_quad).collect::<HashSet<_>>(), expected);
    }
}

#[test]
fn a_large_insertion_can_be_queried_in_order() {
    let mut dataset = Dataset::new();
    assert_eq!(dataset.insert((0..20_000).rev().map(|n| Quad::triple(iri(n), iri("p"), n))).unwrap(), 20_000);
    let answer = dataset.query("SELECT ?s { ?s ?p ?o FILTER(?o > 19997) } ORDER BY ?o").unwrap();
    assert_eq!(answer.rows().flatten().flatten().collect::<Vec<_>>(), [iri(19_998), iri(19_999)]);
    assert_eq!(dataset.clone().remove(all(&dataset)).unwrap(), 20_000);
}

#[test]
fn one_forbidden_quad_stops_the_whole_call() {
    let (mut dataset, good) = (loaded(":s :p :o ."), Quad::triple(iri("s"), iri("p"), iri("o")));
    let forbidden = [
        (Quad { subject: 1.into(), ..good.clone() }, "cannot be a subject"),
        (Quad { predicate: "p".into(), ..good.clone() }, "\"p\" cannot be a predicate"),
        (Quad { predicate: Term::blank("p").unwrap(), ..good.clone() }, "_:p cannot be a predicate"),
        (Quad { graph: Some("g".into()), ..good.clone() }, "cannot be the name of a graph"),
    ];
    for (quad, message) in forbidden {
        let inserting = dataset.insert([Quad { object: 2.into(), ..good.clone() }, quad.clone()]).unwrap_err();
        let removing = dataset.remove([good.clone(), quad]).unwrap_err();
        for error in [inserting, removing] {
            assert!(error.kind() == ErrorKind::Syntax && error.message().ends_with(message), "{error}");
        }
        assert_eq!(all(&dataset), [good.clone()].into());
    }
    assert_eq!((dataset.insert(Vec::<Quad>::new()).unwrap(), dataset.remove(Vec::<Quad>::new()).unwrap()), (0, 0));
}

#[test]
fn later_blank_nodes_stay_apart_from_inserted_ones() {
    let mut dataset = Dataset::new();
    let named = |label| Quad::triple(Term::blank(label).unwrap(), iri("p"), 1);
    dataset.insert(["b0", "b2", "b03", "a", "b18446744073709551615"].map(named)).unwrap();
    let text = "_:a <urn:x:p> 1 . _:b0 <urn:x:p> 1 . [] <urn:x:p> 1 .";
    for _ in 0..2 {
        dataset.load([Source::reader("more.ttl", text.as_bytes())], &Default::default()).unwrap();
        dataset.update(&format!("INSERT DATA {{ {text} }}"), &Default::default()).unwrap();
    }
    assert_eq!(dataset.len(), 5 + 4 * 3);
    assert_eq!(dataset.insert([named("a")]).unwrap(), 0);

    for label in ["_:a", "[1]"] {
        let unchecked = Quad::triple(gsmat::oxrdf::BlankNode::new_unchecked(label).into(), iri("p"), 1);
        assert_eq!(dataset.insert([unchecked]).unwrap_err().kind(), ErrorKind::Syntax);
    }
    assert_eq!(dataset.insert([named("b4611686018427387903")]).unwrap_err().kind(), ErrorKind::Limit);
    dataset.insert([named("b2305843009213693951")]).unwrap();
    dataset.update("INSERT DATA { [] <urn:x:p> 1 . [] <urn:x:p> 1 }", &Default::default()).unwrap();
    assert_eq!(all(&mapped(&dataset, &tempfile::tempdir().unwrap())).len(), 20);
}

#[test]
fn a_graph_that_loses_its_last_quad_can_still_be_dropped() {
    let mut dataset = loaded(":g { :s :p :o }");
    let in_graph = |name| Quad { graph: Some(iri(name)), ..Quad::triple(iri("s"), iri("p"), iri("o")) };
    assert_eq!(dataset.remove([in_graph("g"), in_graph("s"), in_graph("unknown")]).unwrap(), 1);
    let mut drop = |name| dataset.update(&format!("DROP GRAPH {}", iri(name)), &Default::default()).is_ok();
    assert_eq!([drop("g"), drop("g"), drop("s"), drop("unknown")], [true, false, false, false]);
}

#[test]
fn a_clone_keeps_its_quads_and_an_iterator_outlives_its_pattern() {
    let mut dataset = loaded(":s :p 1, 2 .");
    let before = dataset.clone();
    let mut matches = before.quads_matching(Some(&iri("s")), None, None, InGraph::Default);
    assert_eq!(dataset.remove(before.quads().map(Result::unwrap)).unwrap(), 2);
    assert!(dataset.is_empty() && matches.next().is_some());
    assert_eq!(std::thread::scope(|scope| scope.spawn(|| matches.count()).join().unwrap()), 1);
}
