//! What every stage of planning one query shares: the store, the query's graphs, and new variables and constants.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use hashbrown::HashMap;

use crate::join::GraphScope;
use crate::model::{Term, Variable};
use crate::sparql::{Query, TriplePattern};
use crate::store::{Store, TermId};

/// The most copies that a rule may make of one part of a plan.
pub const MOST_COPIES: usize = 8;
/// The total size of what rules may copy. Without a budget, copies of copies would grow exponentially.
const COPYING_BUDGET: usize = 2000;

pub struct PlanContext<'a> {
    pub store: &'a Store,
    pub default_graph: GraphScope,
    /// The graphs of FROM NAMED. `None` is all of the store's.
    pub named_graphs: Option<Arc<[TermId]>>,
    /// The triple patterns as they were written, for display.
    pub patterns: Vec<TriplePattern>,
    /// The query's terms that the store lacks. Their ids follow the store's.
    constants: RefCell<HashMap<Term, TermId>>,
    first_fresh: u32,
    next_fresh: Cell<u32>,
    copying_budget: Cell<usize>,
}

impl<'a> PlanContext<'a> {
    pub fn new(query: &Query, store: &'a Store, union_graph: bool) -> Self {
        let mut context = Self {
            store,
            default_graph: if union_graph { GraphScope::Union } else { GraphScope::Default },
            named_graphs: None,
            patterns: Vec::new(),
            constants: RefCell::default(),
            first_fresh: query.variables.len() as u32,
            next_fresh: Cell::new(query.variables.len() as u32),
            copying_budget: Cell::new(COPYING_BUDGET),
        };
        if let Some(clause) = &query.dataset {
            let is_loaded = |id: &TermId| store.graphs().binary_search(id).is_ok();
            let [default, named] = [&clause.default, &clause.named]
                .map(|names| context.ids(names).into_iter().filter(is_loaded).collect());
            (context.default_graph, context.named_graphs) = (GraphScope::Merge(default), Some(named));
        }
        context
    }

    /// The graphs that GRAPH can name, in ascending order.
    pub fn graphs(&self) -> &[TermId] {
        self.named_graphs.as_deref().unwrap_or_else(|| self.store.graphs())
    }

    pub fn fresh(&self) -> Variable {
        Variable(self.next_fresh.replace(self.next_fresh.get() + 1))
    }

    /// Whether planning has made the variable up, so that the query cannot read it.
    pub fn is_fresh(&self, variable: Variable) -> bool {
        variable.0 >= self.first_fresh
    }

    /// Takes copies of a part of this size out of the budget. Returns false, and takes nothing, if they do not fit.
    pub fn reserve_copies(&self, copies: usize, size: usize) -> bool {
        copies <= MOST_COPIES && self.reserve(copies * size)
    }

    /// As [`Self::reserve_copies`], for any number of small copies of this total size.
    pub fn reserve(&self, size: usize) -> bool {
        self.copying_budget.get().checked_sub(size).map(|left| self.copying_budget.set(left)).is_some()
    }

    pub fn id(&self, term: &Term) -> TermId {
        let dictionary = self.store.dictionary();
        dictionary.id(term.into()).unwrap_or_else(|| {
            let mut constants = self.constants.borrow_mut();
            // A plan that runs out of ids is refused when it starts to run.
            let next = TermId(dictionary.end().0.saturating_add(constants.len() as u32));
            *constants.entry(term.clone()).or_insert(next)
        })
    }

    /// In ascending order, each once.
    pub fn ids<'t>(&self, terms: impl IntoIterator<Item = &'t Term>) -> Vec<TermId> {
        let mut ids: Vec<_> = terms.into_iter().map(|term| self.id(term)).collect();
        ids.sort_unstable();
        ids.dedup();
        ids
    }

    /// The terms that the store lacks, in the order of their ids.
    pub fn constants(&self) -> Vec<Term> {
        let mut constants = Vec::from_iter(self.constants.borrow().clone());
        constants.sort_unstable_by_key(|&(_, id)| id);
        constants.into_iter().map(|(term, _)| term).collect()
    }
}
