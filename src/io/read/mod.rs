//! Bytes to a store, and a store back to bytes.
//!
//! `source` lists the files. `stream` unpacks, decodes and recognises each, and `feed` cuts it into blocks. The `workers`
//! parse those at once, with `text` or `document`, and `commit` hands the results to the store's builder in order.

mod commit;
mod document;
mod feed;
pub(super) mod iri;
mod notes;
mod options;
mod position;
pub(super) mod source;
pub(super) mod stream;
pub(super) mod syntax;
pub(super) mod text;
mod workers;

use std::sync::Arc;

use commit::Committer;
use feed::Feed;
pub use options::{LoadOptions, LoadProgress, LoadReport};
pub use source::{Source, file_url, local_path};
use stream::Watch;
pub use syntax::Syntax;

use crate::base::{Control, Error};
use crate::model::Prefixes;
use crate::store::build::Builder;
use crate::store::{QueryTerms, Store, TermId};

/// A store of this many triples or more takes a small addition as an update, and is not built anew.
const LARGE_STORE: u64 = 20_000;
/// An addition is small if the store has this many triples for each of its own.
const SMALL_ADDITION: u64 = 64;

/// A store with the triples of `old` and those of the sources.
pub fn load(old: &Store, sources: Vec<Source>, options: &LoadOptions) -> Result<(Store, Prefixes, LoadReport), Error> {
    let control = Control::new(options.interrupt.clone(), options.timeout, options.memory_limit, old.heap_bytes());
    let watch = Watch::new(control, options.progress.clone());
    let inputs = source::expand(sources)?;
    let files = inputs.len();
    options.progress.start(inputs.iter().map(|input| input.size).sum());
    let feed = Feed::new(inputs, options, &watch)?;
    let committer = Committer::new(old, feed.graph(), &watch);
    let Committer { builder, notes, prefixes, base, .. } = workers::run(feed, committer, &watch)?;
    options.progress.start_building();
    let store = combine(base, builder, &watch.control)?;
    let report = LoadReport {
        files,
        read: options.progress.triples(),
        added: store.len() - old.len(),
        skipped_lines: notes.skipped_lines,
        elapsed: watch.control.elapsed(),
        warnings: notes.warnings(),
    };
    Ok((store, prefixes, report))
}

fn combine(base: Store, mut builder: Builder<'_>, control: &Control) -> Result<Store, Error> {
    if builder.quads() == 0 {
        return Ok(base);
    }
    if base.len() < LARGE_STORE.max(builder.quads() * SMALL_ADDITION) {
        builder.add_own(&base)?;
        return builder.finish();
    }
    let addition = builder.finish()?;
    let terms = QueryTerms::new(base.dictionary().clone(), Arc::default());
    base.verified(|| {
        let intern = |id| terms.intern(addition.dictionary().get(TermId(id), &mut String::new()));
        let ids = [Ok(TermId::UNBOUND)].into_iter().chain((1..addition.dictionary().end().0).map(intern));
        let ids = ids.collect::<Result<Vec<_>, _>>()?;
        base.with(addition.quads().map(|quad| quad.map(|id| ids[id.index()])), &terms, control)
    })
}
