//! On a damaged snapshot, each call gives the right answer or an error.

use gsmat::catalog::Ranking;
use gsmat::{Dataset, Error, InGraph, Interrupt, Quad};

use super::{iri, loaded};

fn outcomes(dataset: &Dataset) -> Vec<Result<String, Error>> {
    fn shown(outcome: Result<impl std::fmt::Debug, Error>) -> Result<String, Error> {
        outcome.map(|value| format!("{value:?}"))
    }
    let (catalog, [a, p, g]) = (dataset.catalog(), ["a", "p", "g"].map(iri));
    let listed = |ranking: Ranking| ranking.collect::<Result<Vec<_>, _>>();
    let matching = |s, p, o, graph| shown(dataset.quads_matching(s, p, o, graph).collect::<Result<Vec<_>, _>>());
    let quad = Quad { graph: Some(g.clone()), ..Quad::triple(a.clone(), p.clone(), iri("c")) };
    let picture = |own: gsmat::catalog::Matrix<'_>| own.degrees().map(|degrees| (degrees, own.density(9, 9)));
    vec![
        matching(None, None, None, InGraph::Any),
        matching(Some(&a), None, None, InGraph::Default),
        matching(None, Some(&p), Some(&a), InGraph::Any),
        matching(None, None, None, InGraph::Named(&g)),
        shown(dataset.clone().insert([quad.clone(), Quad::triple(iri("new"), p.clone(), 1)])),
        shown(dataset.clone().remove([quad])),
        shown(listed(catalog.predicates())),
        shown(catalog.predicates().completions(&["urn:"], 9)),
        shown(catalog.classes().and_then(listed)),
        shown(catalog.graphs().and_then(listed)),
        shown(catalog.graph_count()),
        shown(catalog.contains(&g)),
        shown(catalog.degree(&a)),
        shown(catalog.degrees()),
        shown(catalog.label(&a)),
        shown(catalog.describe(&a, 9)),
        shown(catalog.matrix(&p).and_then(|matrix| matrix.map(picture).transpose())),
        shown(catalog.completions("urn:", 2)),
        shown(catalog.sample_iris(3)),
        shown(catalog.find("a", 9, &Interrupt::default())),
        shown(catalog.nearest(&iri("nam"))),
    ]
}

#[test]
fn no_call_answers_from_a_damaged_part() {
    let (folder, dataset) =
        (tempfile::tempdir().unwrap(), loaded(":a a :C ; :p :b ; :name 'A' . :b :p :a . :g { :a :p :c }"));
    let path = folder.path().join("whole.gsmat");
    dataset.save(&path, &Default::default()).unwrap();
    let (bytes, expected) = (std::fs::read(path).unwrap(), outcomes(&dataset));
    let mut failures = vec![0; expected.len()];
    for at in (0..bytes.len()).step_by(3) {
        let (path, mut changed, mut damaged) = (folder.path().join("damaged.gsmat"), bytes.clone(), Dataset::new());
        changed[at] ^= 1;
        std::fs::write(&path, changed).unwrap();
        if damaged.load([path], &Default::default()).is_err() {
            continue;
        }
        for (call, outcome) in outcomes(&damaged).into_iter().enumerate() {
            match outcome {
                Ok(shown) => assert_eq!(&shown, expected[call].as_ref().unwrap(), "call {call}, byte {at}"),
                Err(error) => {
                    assert!(error.message().contains("damaged"), "{error}");
                    failures[call] += 1;
                }
            }
        }
        assert!(damaged.quads().skip_while(Result::is_ok).count() <= 1);
    }
    assert!(!failures.contains(&0), "some call never met damage: {failures:?}");
}
