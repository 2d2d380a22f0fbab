//! What the catalog says of data that was loaded, inserted or mapped.

use gsmat::catalog::{Catalog, Ranking};
use gsmat::{Dataset, ErrorKind, Interrupt, Quad, Term};

use super::{iri, loaded, mapped};

const SOLAR: &str = r#"
    :Io a :Moon ; :orbits :Jupiter ; :name "Jupiter I"@de, "Io"@en .
    :Europa a :Moon ; :orbits :Jupiter .
    :Titan a :Moon .
    :Jupiter a :Planet .
    :survey { :Io a :Moon . :Titan :orbits :Saturn }
    :guess { :Io :radius 1821 }"#;

/// The catalog must not depend on how the terms came into the dictionary.
fn in_each_state(trig: &str, check: impl Fn(Catalog<'_>)) {
    let (dataset, mut inserted, folder) = (loaded(trig), Dataset::new(), tempfile::tempdir().unwrap());
    inserted.insert(dataset.quads().map(Result::unwrap)).unwrap();
    [mapped(&dataset, &folder), dataset, inserted].iter().for_each(|dataset| check(dataset.catalog()));
}

fn listed(ranking: Ranking) -> Vec<(Term, u64)> {
    ranking.map(Result::unwrap).collect()
}

#[test]
fn counts_are_over_all_graphs() {
    in_each_state(SOLAR, |catalog| {
        let rdf_type = Term::from(gsmat::oxrdf::vocab::rdf::TYPE);
        let predicates = [(rdf_type, 5), (iri("orbits"), 3), (iri("name"), 2), (iri("radius"), 1)];
        assert_eq!((catalog.predicates().len(), listed(catalog.predicates())), (4, predicates.into()));
        assert_eq!(listed(catalog.classes().unwrap()), [(iri("Moon"), 3), (iri("Planet"), 1)]);
        assert_eq!(listed(catalog.graphs().unwrap()), [(iri("survey"), 2), (iri("guess"), 1)]);
        assert_eq!((catalog.term_count(), catalog.default_graph_len(), catalog.graph_count().unwrap()), (16, 8, 2));
        assert_eq!(["Io", "Jupiter", "orbits", "Vulcan"].map(|name| catalog.degree(&iri(name)).unwrap()), [6, 3, 0, 0]);
        let degrees = catalog.degrees().unwrap();
        assert_eq!((degrees.nodes, degrees.highest), (vec![5, 3, 2], Some((iri("Io"), 6))));
        assert!(catalog.footprint().iter().all(|&(_, bytes)| bytes > 0));
    });
}

#[test]
fn an_empty_dataset_has_an_empty_catalog() {
    let (dataset, term) = (Dataset::new(), iri("a"));
    let catalog = dataset.catalog();
    assert_eq!(catalog.predicates().len() + catalog.classes().unwrap().len() + catalog.graphs().unwrap().len(), 0);
    assert!(catalog.degrees().unwrap().nodes.is_empty() && catalog.matrix(&term).unwrap().is_none());
    assert!(catalog.completions("", 5).unwrap().is_empty() && catalog.sample_iris(5).unwrap().is_empty());
    assert_eq!((catalog.nearest(&term).unwrap(), catalog.label(&term).unwrap()), (None, None));
    assert_eq!(catalog.describe(&term, 5).unwrap(), (vec![], 0));
    assert_eq!(catalog.find("", 5, &Interrupt::default()).unwrap(), (vec![], 0));
}

#[test]
fn a_matrix_has_a_shape_and_a_picture() {
    let dataset = loaded(":a :p :x, :y, :z . :b :p :z . :g { :b :p :z . :c :p :x . :d :p :z }");
    let matrix = dataset.catalog().matrix(&iri("p")).unwrap().unwrap();
    assert_eq!((matrix.shape(), matrix.entries(), matrix.bytes() > 0), ([4, 3], 6, true));
    assert_eq!(matrix.density(usize::MAX, usize::MAX), [[1, 1, 1], [0, 0, 1], [1, 0, 0], [0, 0, 1]]);
    assert_eq!(matrix.density(2, 2), [[2, 2], [1, 1]]);
    assert_eq!((matrix.density(0, 2).len(), matrix.density(1, 0)), (0, vec![vec![]]));
    let [subjects, objects] = matrix.degrees().unwrap();
    assert_eq!((subjects.nodes, subjects.highest), (vec![3, 1], Some((iri("a"), 3))));
    assert_eq!((objects.nodes, objects.highest), (vec![1, 2], Some((iri("z"), 3))));
    assert!(dataset.catalog().matrix(&iri("a")).unwrap().is_none());
}

#[test]
fn a_term_has_a_description_and_a_label() {
    in_each_state(SOLAR, |catalog| {
        let (triples, left_out) = catalog.describe(&iri("Jupiter"), 1).unwrap();
        assert_eq!((triples.len(), left_out), (2, 1));
        assert_eq!([&triples[0][0], &triples[1][2]], [&iri("Jupiter"); 2]);
        assert_eq!(catalog.describe(&iri("orbits"), usize::MAX).unwrap().0.len(), 3);
        assert_eq!(catalog.describe(&iri("Io"), 0).unwrap(), (vec![], 5));
        assert_eq!(catalog.label(&iri("Io")).unwrap(), Term::language_tagged("Io", "en").ok());
        assert_eq!(catalog.label(&iri("Titan")).unwrap(), None);
    });
}

#[test]
fn completions_lead_with_hubs_and_end_with_the_bounds() {
    let links: String = (100..400).map(|n| format!(":n{n} :to :n250 . :n{n} a :C{} .", n.min(398) / 2)).collect();
    in_each_state(&links, |catalog| {
        assert_eq!(catalog.completions("urn:x:n", 1).unwrap(), ["n250", "n100", "n399"].map(iri));
        assert_eq!(catalog.completions("urn:x:n39", 0).unwrap(), ["n390", "n399"].map(iri));
        assert_eq!(catalog.completions("urn:x:n2", usize::MAX).unwrap().len(), 100);
        assert!(catalog.completions("urn:x:m", 9).unwrap().is_empty());
        let classes = |starts: &[&str], most| catalog.classes().unwrap().completions(starts, most).unwrap();
        assert_eq!(classes(&["urn:x:C5", "urn:x:C19"], 0), ["C190", "C59"].map(iri));
        assert_eq!((classes(&["urn:x:C5", "urn:x:C50"], 99).len(), classes(&[], 99).len()), (10, 0));
    });
    let dataset = loaded(&links);
    let sizes = [0, 1, 10, usize::MAX].map(|most| dataset.catalog().sample_iris(most).unwrap().len());
    assert_eq!(sizes, [0, 1, 10, 452]);
}

#[test]
fn terms_are_found_by_their_text_and_by_a_misspelling() {
    in_each_state(SOLAR, |catalog| {
        let (interrupt, title) = (Interrupt::default(), Term::language_tagged("Jupiter I", "de").unwrap());
        assert_eq!(catalog.find("JUPITER", 9, &interrupt).unwrap(), (vec![(iri("Jupiter"), 3), (title.clone(), 1)], 2));
        assert_eq!(catalog.find("orbit", 0, &interrupt).unwrap(), (vec![], 1));
        assert_eq!(catalog.find(".*", 9, &interrupt).unwrap().1, 0);
        interrupt.raise();
        assert_eq!(catalog.find("a", 9, &interrupt).unwrap_err().kind(), ErrorKind::Interrupted);

        let nearest = |term: Term| catalog.nearest(&term).unwrap();
        assert_eq!([iri("orbit"), iri("europa")].map(nearest), [iri("orbits"), iri("Europa")].map(Some));
        assert_eq!(nearest("Jupiter 1".into()), Some(title));
        assert_eq!([iri("Andromeda"), iri("a".repeat(999)), "".into()].map(nearest), [None, None, None]);
    });
}

#[test]
fn a_term_leaves_the_catalog_with_its_last_quad() {
    let mut dataset = loaded(SOLAR);
    let gone = Quad { graph: Some(iri("survey")), ..Quad::triple(iri("Titan"), iri("orbits"), iri("Saturn")) };
    assert!(dataset.catalog().contains(&iri("Saturn")).unwrap());
    dataset.remove([gone]).unwrap();
    let catalog = dataset.catalog();
    let contained =
        ["Saturn", "Vulcan", "survey", "radius", "Planet"].map(|name| catalog.contains(&iri(name)).unwrap());
    assert_eq!(contained, [false, false, true, true, true]);
    assert!(catalog.completions("urn:x:S", 9).unwrap().is_empty());
    assert_eq!(catalog.find("saturn", 9, &Interrupt::default()).unwrap().1, 0);
    assert_eq!(catalog.nearest(&iri("Saturn")).unwrap(), None);
}
