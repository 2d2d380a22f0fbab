//! Takes the quads of a JSON-LD document, and leaves out those that the standard does.

use oxilangtag::LanguageTag;
use oxrdf::{GraphNameRef, Quad, QuadRef};

use super::tree::Source;
use crate::base::Error;
use crate::io::read::document::QuadSink;
use crate::io::read::iri;
use crate::io::read::text::language_len;
use crate::io::read::warnings::Irregular;
use crate::model::TermRef;

pub struct Output<'a, 's, 'j> {
    pub sink: &'a mut QuadSink<'s>,
    source: Source<'j>,
    /// The quads with an ill-formed term, each with its key. Their fate is known only at the end.
    ill_formed: Vec<(Quad, &'j str)>,
    pub is_empty: bool,
}

impl<'a, 's, 'j> Output<'a, 's, 'j> {
    pub fn new(sink: &'a mut QuadSink<'s>, source: Source<'j>) -> Self {
        Self { sink, source, ill_formed: Vec::new(), is_empty: true }
    }

    pub fn quad(&mut self, quad: QuadRef, key: &'j str) -> Result<(), Error> {
        self.is_empty = false;
        let graph = if let GraphNameRef::NamedNode(name) = quad.graph_name { Some(name.into()) } else { None };
        let terms = [quad.subject.into(), quad.predicate.into(), quad.object];
        if !terms.into_iter().chain(graph).any(|term| self.is_ill_formed(term.into())) {
            return self.sink.quad(quad, &|| self.source.place(key));
        }
        self.source.memory.grow(2 * size_of::<Quad>() + quad.to_string().len())?;
        self.ill_formed.push((quad.into(), key));
        Ok(())
    }

    fn is_ill_formed(&self, term: TermRef) -> bool {
        match term {
            TermRef::Iri(iri) | TermRef::Typed { datatype: iri, .. } => match iri::irregularity(iri) {
                // A pipe has no base, which must not cost it the triples that the same file has.
                Some(Irregular::RelativeIri) => self.sink.options.base.is_some() || iri.starts_with('@'),
                other => other.is_some(),
            },
            TermRef::LangString { language, .. } => !language.is_empty() && LanguageTag::parse(language).is_err(),
            TermRef::Blank(_) | TermRef::String(_) => false,
        }
    }

    /// A document in expanded form is what an export writes, so it keeps its irregular terms as every syntax does.
    pub fn finish(self, is_expanded: bool) -> Result<(), Error> {
        for (quad, key) in &self.ill_formed {
            let place = || self.source.place(key);
            let can_be_held = match quad.object.as_ref().into() {
                TermRef::LangString { language, .. } => language_len(language.as_bytes()) == language.len(),
                _ => true,
            };
            if is_expanded && can_be_held {
                self.sink.quad(quad.as_ref(), &place)?;
            } else {
                self.sink.irregular(Irregular::IgnoredTriple, quad, &place)?;
            }
        }
        Ok(())
    }
}
