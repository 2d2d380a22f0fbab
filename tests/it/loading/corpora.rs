//! Published datasets, and files of the kinds that RDF tools get wrong.

use gsmat::LoadOptions;

use super::{assert_mentions, lines, load, load_with, options, refusal};
use crate::support::shared;

fn check_expected(folder: &str) {
    let Some(folder) = shared(folder) else { return };
    let table = std::fs::read_to_string(folder.join("expected.tsv")).unwrap();
    for row in table.lines().skip(1) {
        let [file, outcome, quads] = row.split('\t').take(3).collect::<Vec<_>>()[..] else { panic!("{row}") };
        let found = match load_with(folder.join(file), &LoadOptions::default()) {
            Ok((dataset, report)) if report.warnings.is_empty() => ("loads", dataset.len()),
            Ok((dataset, _)) => {
                assert_mentions(refusal(folder.join(file), &options(|options| options.strict = true)), &[file]);
                ("warns", dataset.len())
            }
            Err(error) => {
                assert_mentions(&error, &[file]);
                assert_eq!(outcome, "refused", "{error}");
                ("refused", 0)
            }
        };
        assert_eq!(found, (outcome, quads.parse().unwrap()), "{file}");
    }
}

#[test]
fn awkward_files_have_their_expected_outcome() {
    check_expected("cases/files");
}

#[test]
fn published_datasets_have_their_expected_outcome() {
    check_expected("real");
}

#[test]
fn the_syntaxes_of_one_dataset_give_the_same_triples() {
    let Some(folder) = shared("real/physh") else { return };
    let turtle = lines(&load(folder.join("physh.ttl")));
    assert!(turtle == lines(&load(folder.join("physh.nt.gz"))));
    assert!(turtle == lines(&load(folder.join("physh.rdf.gz"))));
}
