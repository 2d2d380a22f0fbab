//! The operations on whole graphs.
//!
//! The store knows a graph only by its triples. So that CREATE or CLEAR may be followed by DROP, and a mistyped name
//! still be an error, the dataset keeps the names of the graphs that updates have left empty.

use std::sync::Arc;

use super::Transaction;
use crate::base::{Error, ErrorKind};
use crate::model::{Term, Variable};
use crate::sparql::algebra::{DatasetClause, Form, Pattern, Query, Slot, TriplePattern};
use crate::sparql::update::{GraphName, GraphSet, QuadPattern, Transfer};
use crate::store::{self, Changes, Store};

impl Transaction<'_> {
    pub(super) fn create(&mut self, graph: Term) -> Result<(), Error> {
        if self.exists(&graph) {
            return Err(Error::new(ErrorKind::Graph, format!("the graph {graph} exists already")));
        }
        Arc::make_mut(&mut self.dataset.empty_graphs).insert(graph);
        Ok(())
    }

    pub(super) fn clear(&mut self, graphs: GraphSet, drop: bool) -> Result<(), Error> {
        let before = self.dataset.store.clone();
        let clear = match &graphs {
            GraphSet::One(None) => vec![store::GraphSet::Default],
            GraphSet::One(Some(name)) => self.require(name).map(|()| vec![store::GraphSet::Named(name.clone())])?,
            GraphSet::Named => vec![store::GraphSet::AllNamed],
            GraphSet::All => vec![store::GraphSet::Default, store::GraphSet::AllNamed],
        };
        self.dataset.store = before.changed(&Changes { clear, ..Changes::default() }, &self.control)?.into();
        self.report.deleted += before.len() - self.dataset.len();
        match (graphs, drop) {
            (GraphSet::One(name), false) => self.keep_emptied(&before, &name),
            (GraphSet::One(Some(name)), true) if self.dataset.empty_graphs.contains(&name) => {
                Arc::make_mut(&mut self.dataset.empty_graphs).remove(&name);
            }
            (GraphSet::One(_), true) => {}
            (_, false) => {
                let names = before.graphs().iter().map(|&id| before.dictionary().term(id));
                Arc::make_mut(&mut self.dataset.empty_graphs).extend(names);
            }
            (_, true) => self.dataset.empty_graphs = Arc::default(),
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
        let (triple, query) = every_triple_of(&from);
        let solutions = self.solutions(query, false)?;
        self.modify(&[], &[QuadPattern { triple, graph: to.map(Slot::Constant) }], Some(&solutions))?;
        if kind == Transfer::Move { self.clear(GraphSet::One(from), true) } else { Ok(()) }
    }

    /// Notes which of these graphs have lost their last triple since `before`.
    pub(super) fn keep_emptied<'t>(&mut self, before: &Store, names: impl IntoIterator<Item = &'t Term>) {
        for name in names.into_iter().collect::<hashbrown::HashSet<_>>() {
            if holds_triples(before, name) && !self.exists(name) {
                Arc::make_mut(&mut self.dataset.empty_graphs).insert(name.clone());
            }
        }
    }

    fn exists(&self, name: &Term) -> bool {
        holds_triples(&self.dataset.store, name) || self.dataset.empty_graphs.contains(name)
    }

    fn require(&self, name: &Term) -> Result<(), Error> {
        if self.exists(name) { Ok(()) } else { Err(Error::new(ErrorKind::Graph, format!("there is no graph {name}"))) }
    }
}

fn holds_triples(store: &Store, name: &Term) -> bool {
    store.dictionary().id(name.into()).is_some_and(|id| store.graphs().binary_search(&id).is_ok())
}

/// `?s ?p ?o`, and the query that selects it from one graph.
fn every_triple_of(graph: &GraphName) -> (TriplePattern, Query) {
    let variables = [0, 1, 2].map(Variable);
    let [subject, predicate, object] = variables.map(Slot::Variable);
    let triple = TriplePattern { subject, predicate, object };
    let query = Query {
        form: Form::Select(variables.to_vec()),
        pattern: Pattern::Project { inner: Pattern::Triple(triple.clone()).into(), variables: variables.to_vec() },
        variables: ["s", "p", "o"].map(str::to_owned).to_vec(),
        dataset: graph.clone().map(|name| DatasetClause { default: vec![name], named: Vec::new() }),
        base: None,
        prefixes: Vec::new(),
    };
    (triple, query)
}
