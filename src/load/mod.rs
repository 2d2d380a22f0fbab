//! Bytes to a store.

mod options;
mod source;
pub mod syntax;

use std::io::Read;

pub use options::{LoadOptions, LoadProgress, LoadReport};
pub use source::Source;
pub use syntax::Syntax;

use crate::sparql::Prefixes;
use crate::store::{End, Store, Term, TermRef};
use crate::{Error, ErrorKind};

/// A store with the triples of `old` and those of the sources.
pub fn load(old: &Store, sources: Vec<Source>, options: &LoadOptions) -> Result<(Store, Prefixes, LoadReport), Error> {
    let started = std::time::Instant::now();
    let (mut quads, mut prefixes, mut report) = (Vec::new(), Prefixes::new(), LoadReport::default());
    for predicate in old.predicates() {
        for [s, o, g] in predicate.matrices().flat_map(|matrix| matrix.by(End::Subject).iter()) {
            let term = |id| old.dictionary().term(id);
            quads.push(([s, predicate.id(), o].map(term), g.is_bound().then(|| term(g))));
        }
    }
    options.progress.start(None);
    for input in source::expand(sources)? {
        let (name, base, mut bytes) = (input.name.clone(), options.base.clone().or(input.url()), Vec::new());
        let failed = |error: &dyn std::fmt::Display| Error::new(ErrorKind::Syntax, error.to_string()).in_file(&name);
        let base = base.unwrap_or("file:///".into());
        let (syntax, compression) = syntax::named_by(&name);
        input.open()?.read_to_end(&mut bytes)?;
        options.progress.add_bytes(bytes.len());
        if compression.is_some() {
            let mut decoder = zstd::Decoder::new(std::io::Cursor::new(std::mem::take(&mut bytes)))?;
            decoder.window_log_max(31)?;
            decoder.read_to_end(&mut bytes)?;
        }
        let parsed: Vec<oxrdf::Quad> = match options.syntax.or(syntax) {
            Some(syntax) if syntax.is_line_based() => {
                oxttl::NQuadsParser::new().for_slice(&bytes).collect::<Result<_, _>>().map_err(|e| failed(&e))?
            }
            Some(syntax @ Syntax::RdfXml) if !syntax.has_graphs() => {
                let parser = oxrdfxml::RdfXmlParser::new().with_base_iri(base).map_err(|e| failed(&e))?;
                let quads = parser.for_slice(&bytes).map(|t| t.map(|t| t.in_graph(oxrdf::GraphName::DefaultGraph)));
                quads.collect::<Result<_, _>>().map_err(|e| failed(&e))?
            }
            _ => {
                let mut parser =
                    oxttl::TriGParser::new().with_base_iri(base).map_err(|e| failed(&e))?.for_slice(&bytes);
                let quads = parser.by_ref().collect::<Result<_, _>>().map_err(|e| failed(&e))?;
                prefixes.extend(parser.prefixes().map(|(name, iri)| (name.into(), iri.into())));
                quads
            }
        };
        let scope = quads.len();
        let term = |term: oxrdf::TermRef<'_>| match term.into() {
            TermRef::Blank(label) => Term::from(TermRef::Blank(&format!("f{scope}x{label}"))),
            term => term.into(),
        };
        for quad in &parsed {
            let graph = match &quad.graph_name {
                oxrdf::GraphName::NamedNode(node) => Some(term(node.into())),
                oxrdf::GraphName::BlankNode(node) => Some(term(node.into())),
                oxrdf::GraphName::DefaultGraph => options.graph.as_deref().map(|iri| TermRef::Iri(iri).into()),
            };
            quads.push(([(&quad.subject).into(), (&quad.predicate).into(), quad.object.as_ref()].map(term), graph));
        }
        options.progress.add_triples(parsed.len());
        report.files += 1;
    }
    options.progress.start_building();
    let store = Store::from_quads(&quads);
    (report.read, report.added, report.elapsed) =
        (options.progress.triples(), store.len() - old.len(), started.elapsed());
    Ok((store, prefixes, report))
}
