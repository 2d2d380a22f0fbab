//! The library, as a program that depends on it meets it.

mod catalog;
mod damage;
mod gpu;
mod quads;
mod release_api;
mod syntax;
mod terms;

use gsmat::{Dataset, Source, Term};

/// The term `<urn:x:NAME>`, which [`loaded`] writes as `:NAME`.
fn iri(name: impl std::fmt::Display) -> Term {
    Term::iri(&format!("urn:x:{name}")).unwrap()
}

fn loaded(trig: &str) -> Dataset {
    let (mut dataset, text) = (Dataset::new(), std::io::Cursor::new(format!("PREFIX : <urn:x:> {trig}")));
    dataset.load([Source::reader("data.trig", text)], &Default::default()).unwrap();
    dataset
}

/// The dataset as a snapshot maps it. Each call needs a folder of its own.
fn mapped(dataset: &Dataset, folder: &tempfile::TempDir) -> Dataset {
    let (mut mapped, path) = (Dataset::new(), folder.path().join("data.gsmat"));
    dataset.save(&path, &Default::default()).unwrap();
    mapped.load([path], &Default::default()).unwrap();
    mapped
}
