//! A triple with its graph.

use super::Term;
use crate::base::{Error, ErrorKind};

/// A triple, and the graph that it is in.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Quad {
    /// An IRI or a blank node.
    pub subject: Term,
    /// An IRI.
    pub predicate: Term,
    /// Any term.
    pub object: Term,
    /// An IRI or a blank node, or `None` for the default graph.
    pub graph: Option<Term>,
}

impl Quad {
    /// A triple in the default graph.
    pub fn triple(subject: Term, predicate: Term, object: impl Into<Term>) -> Self {
        Self { subject, predicate, object: object.into(), graph: None }
    }

    /// Fails if a term stands where RDF allows none of its kind.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let refuse = |term, position| Err(Error::new(ErrorKind::Syntax, format!("{term} cannot be {position}")));
        match &self.graph {
            _ if self.subject.datatype().is_some() => refuse(&self.subject, "a subject"),
            _ if !self.predicate.is_iri() => refuse(&self.predicate, "a predicate"),
            Some(graph) if graph.datatype().is_some() => refuse(graph, "the name of a graph"),
            _ => Ok(()),
        }
    }
}

impl From<oxrdf::Triple> for Quad {
    fn from(triple: oxrdf::Triple) -> Self {
        Self::triple(triple.subject.into(), triple.predicate.into(), triple.object)
    }
}

impl From<oxrdf::Quad> for Quad {
    fn from(quad: oxrdf::Quad) -> Self {
        let graph = match quad.graph_name {
            oxrdf::GraphName::NamedNode(name) => Some(name.into()),
            oxrdf::GraphName::BlankNode(name) => Some(name.into()),
            oxrdf::GraphName::DefaultGraph => None,
        };
        Self { graph, ..Self::triple(quad.subject.into(), quad.predicate.into(), quad.object) }
    }
}

/// Fails if a term stands where RDF allows none of its kind.
impl TryFrom<Quad> for oxrdf::Quad {
    type Error = Error;

    fn try_from(quad: Quad) -> Result<Self, Error> {
        quad.check()?;
        let iri = |term: &Term| oxrdf::NamedNode::new_unchecked(term.value());
        let node = |term: Term| match term.is_iri() {
            true => oxrdf::NamedOrBlankNode::from(iri(&term)),
            false => oxrdf::BlankNode::new_unchecked(term.value()).into(),
        };
        let graph = quad.graph.map_or(oxrdf::GraphName::DefaultGraph, |name| node(name).into());
        Ok(Self::new(node(quad.subject), iri(&quad.predicate), quad.object, graph))
    }
}
