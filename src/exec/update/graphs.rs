//! The operations on whole graphs.
//!
//! The store knows a graph only by its triples. So that CREATE or CLEAR may be followed by DROP, and a mistyped name
//! still be an error, the transaction keeps the names of the graphs that updates have left empty.

use std::sync::Arc;

use hashbrown::HashSet;

use super::Transaction;
use crate::base::{Error, ErrorKind};
use crate::model::Term;
use crate::sparql::update::{GraphName, GraphSet, Transfer};
use crate::store::{Store, TermId};

impl Transaction {
    pub(super) fn create(&mut self, graph: Term) -> Result<(), Error> {
        if self.exists(&graph) {
            return Err(Error::new(ErrorKind::Graph, format!("the graph {graph} exists already")));
        }
        Arc::make_mut(&mut self.empty_graphs).insert(graph);
        Ok(())
    }

    pub(super) fn clear(&mut self, graphs: GraphSet, drop: bool) -> Result<(), Error> {
        let before = self.store.clone();
        if let GraphSet::One(Some(name)) = &graphs {
            self.require(name)?;
            if let Some(graph) = before.dictionary().id(name.into()) {
                self.advance(before.without(before.quads_in(graph), &self.control)?);
            }
            let empty_graphs = Arc::make_mut(&mut self.empty_graphs);
            _ = if drop { empty_graphs.remove(name) } else { empty_graphs.insert(name.clone()) };
            return Ok(());
        }
        let keeps_named = matches!(graphs, GraphSet::One(None));
        self.advance(before.keeping(matches!(graphs, GraphSet::Named), keeps_named, &self.control)?);
        match (keeps_named, drop) {
            (true, _) => {}
            (false, true) => self.empty_graphs = Arc::default(),
            (false, false) => self.keep_emptied(&before, before.graphs().iter().copied()),
        }
        Ok(())
    }

    /// ADD, COPY or MOVE.
    pub(super) fn transfer(&mut self, kind: Transfer, from: GraphName, to: GraphName) -> Result<(), Error> {
        from.iter().try_for_each(|name| self.require(name))?;
        if from == to {
            return Ok(());
        }
        if let Some(name) = to.as_ref().filter(|name| !self.exists(name)) {
            self.create(name.clone())?;
        } else if kind != Transfer::Add {
            self.clear(GraphSet::One(to.clone()), false)?;
        }
        let terms = self.terms();
        let id = |graph: &GraphName| graph.as_ref().map_or(Ok(TermId::UNBOUND), |name| terms.intern(name.into()));
        let (source, target) = (id(&from)?, id(&to)?);
        let quads =
            self.store.quads_in(source).map(|[subject, predicate, object, _]| [subject, predicate, object, target]);
        self.advance(self.store.with(quads, &terms, &self.control)?);
        if kind == Transfer::Move { self.clear(GraphSet::One(from), true) } else { Ok(()) }
    }

    /// Notes which of these graphs of `before` have lost their last triple since.
    pub(super) fn keep_emptied(&mut self, before: &Store, graphs: impl Iterator<Item = TermId>) {
        for graph in graphs.filter(|graph| graph.is_bound()).collect::<HashSet<_>>() {
            if before.graphs().binary_search(&graph).is_ok()
                && let name = before.dictionary().term(graph)
                && !self.exists(&name)
            {
                Arc::make_mut(&mut self.empty_graphs).insert(name);
            }
        }
    }

    fn exists(&self, name: &Term) -> bool {
        let id = self.store.dictionary().id(name.into());
        id.is_some_and(|id| self.store.graphs().binary_search(&id).is_ok()) || self.empty_graphs.contains(name)
    }

    fn require(&self, name: &Term) -> Result<(), Error> {
        if self.exists(name) { Ok(()) } else { Err(Error::new(ErrorKind::Graph, format!("there is no graph {name}"))) }
    }
}
