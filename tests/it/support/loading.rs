//! Loading from text, and comparing what was loaded.

use std::io::Cursor;

use gsmat::{Dataset, Error, LoadOptions, LoadReport, Source};
use oxrdf::Quad;
use oxrdf::dataset::CanonicalizationAlgorithm;

pub fn options(set: impl FnOnce(&mut LoadOptions)) -> LoadOptions {
    let mut options = LoadOptions::default();
    set(&mut options);
    options
}

pub fn source(name: &str, bytes: impl AsRef<[u8]>) -> Source {
    Source::reader(name, Cursor::new(bytes.as_ref().to_vec()))
}

pub fn load_with(source: impl Into<Source>, options: &LoadOptions) -> Result<(Dataset, LoadReport), Error> {
    let mut dataset = Dataset::new();
    dataset.load([source], options).map(|report| (dataset, report))
}

pub fn load(source: impl Into<Source>) -> Dataset {
    load_with(source, &LoadOptions::default()).unwrap_or_else(|error| panic!("{error}")).0
}

pub fn refusal(source: impl Into<Source>, options: &LoadOptions) -> Error {
    load_with(source, options).map(|(dataset, _)| lines(&dataset)).expect_err("the load should have failed")
}

/// The quads as sorted lines of N-Quads, without the final dot.
pub fn lines(dataset: &Dataset) -> Vec<String> {
    let line = |gsmat::Quad { subject, predicate, object, graph }| {
        [subject, predicate, object].iter().chain(&graph).map(ToString::to_string).collect::<Vec<_>>().join(" ")
    };
    let mut lines: Vec<_> = dataset.quads().map(Result::unwrap).map(line).collect();
    lines.sort();
    lines
}

/// Equal for two sets of quads just where they differ in nothing but the labels of blank nodes.
pub fn canonical(quads: impl IntoIterator<Item = Quad>) -> Vec<String> {
    let mut dataset = oxrdf::Dataset::from_iter(quads);
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    let mut lines: Vec<_> = dataset.iter().map(|quad| quad.to_string()).collect();
    lines.sort();
    lines
}

pub fn canonical_of(dataset: &Dataset) -> Vec<String> {
    canonical(dataset.quads().map(|quad| quad.unwrap().try_into().unwrap()))
}

#[track_caller]
pub fn assert_mentions(text: impl ToString, parts: &[&str]) {
    let text = text.to_string();
    assert!(parts.iter().all(|part| text.contains(part)), "{text:?} should mention {parts:?}");
}

/// N-Triples with a new subject and a new literal on each line.
pub fn numbered_triples(numbers: std::ops::Range<usize>) -> String {
    numbers.map(|n| format!("<http://e.org/s{n}> <http://e.org/p{}> \"value {n}\" .\n", n % 7)).collect()
}
