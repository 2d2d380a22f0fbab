//! Bytes to a store.
//!
//! `source` lists the files. `stream` unpacks, decodes and recognises each, and `feed` cuts it into blocks. The `workers`
//! parse those at once, with `text` or `document`, and `commit` hands the results to the store's builder in order.

mod commit;
mod document;
mod feed;
mod iri;
mod options;
mod position;
mod source;
mod stream;
#[cfg(test)]
mod tests;
mod text;
mod warnings;
mod workers;

use std::path::Path;
use std::sync::Arc;

use commit::Committer;
use feed::Feed;
pub use options::{LoadOptions, LoadProgress, LoadReport};
pub use source::{Source, file_url, local_path};
use stream::{Content, Monitor, Opened};
use text::{Declarations, FileOptions};

pub use super::syntax::Syntax;
use crate::base::{Control, Error};
use crate::model::Prefixes;
use crate::store::build::{Builder, QuadBuffer};
use crate::store::{QueryTerms, Store, TermId};

/// A store of this many triples or more takes a small addition as an update, and is not built anew.
const LARGE_STORE: u64 = 20_000;
/// An addition is small if the store has this many triples for each of its own.
const SMALL_ADDITION: u64 = 64;

/// A store with the triples of `old` and those of the sources.
pub fn load(old: &Store, sources: Vec<Source>, options: &LoadOptions) -> Result<(Store, Prefixes, LoadReport), Error> {
    let control = Control::new(options.interrupt.clone(), options.timeout, options.memory_limit, old.heap_bytes());
    let monitor = Monitor::new(control, options.progress.clone());
    let inputs = source::expand(sources)?;
    let files = inputs.len();
    options.progress.start(inputs.iter().map(|input| input.size).sum());
    let feed = Feed::new(inputs, options, &monitor)?;
    let committer = Committer::new(old, feed.common.graph.clone(), &monitor);
    let Committer { builder, warnings, prefixes, base, .. } = workers::run(feed, committer, &monitor)?;
    options.progress.start_building();
    let store = combine(base, builder, &monitor.control)?;
    let report = LoadReport {
        files,
        read: options.progress.triples(),
        added: store.len() - old.len(),
        skipped_lines: warnings.skipped_lines,
        elapsed: monitor.control.elapsed(),
        warnings: warnings.messages(),
    };
    Ok((store, prefixes, report))
}

fn combine(base: Store, mut builder: Builder<'_>, control: &Control) -> Result<Store, Error> {
    let base = base.in_term_order(control)?;
    if builder.quads == 0 {
        return Ok(base);
    }
    if base.len() < LARGE_STORE.max(builder.quads * SMALL_ADDITION) {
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

/// Whether a file begins as RDF of this syntax's family: text, XML or JSON.
pub fn holds_rdf_like(path: &Path, syntax: Syntax) -> bool {
    let monitor = Monitor::new(Control::default(), LoadProgress::default());
    let input = source::expand(vec![path.into()]).ok().and_then(|mut inputs| inputs.pop());
    let opened = input.and_then(|input| stream::open(input, &LoadOptions::default(), None, &monitor).ok());
    let Some(Opened::Rdf(content, mut stream)) = opened else { return false };
    let mut head = vec![0; 64 << 10];
    let Ok(len) = stream::fill(&mut stream, &mut head) else { return false };
    let has = |text: &str| memchr::memmem::find(&head, text.as_bytes()).is_some();
    match content {
        _ if content != syntax.into() => false,
        Content::Xml => has("http://www.w3.org/1999/02/22-rdf-syntax-ns#") && !has("ontologyIRI"),
        Content::Json => has("\"@context\"") || has("\"@graph\"") || has("\"@id\""),
        Content::Text => {
            let (options, mut batch) = (FileOptions::default(), QuadBuffer::new(Default::default()));
            let parsed = options.parse(&head[..len], len < head.len(), Declarations::at_start(&options), &mut batch);
            parsed.failure.is_none() || batch.len() > 0
        }
    }
}
