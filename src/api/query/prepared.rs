//! A query that is kept, and run many times.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, Weak};

use super::diagnosis::{Prologue, Written};
use super::{Query, QueryOptions};
use crate::api::{Dataset, syntax};
use crate::base::Error;
use crate::model::Term;
use crate::plan::Settings;
use crate::plan::physical::Plan;
use crate::sparql;
use crate::store::Store;

/// A query that can run any number of times, from any thread, on any dataset and with new parameters.
///
/// It holds no data and no state of a run. It keeps its latest plan, which serves until the data, the parameters or the
/// planner's settings change.
pub struct PreparedQuery {
    text: Arc<str>,
    prologue: Arc<Prologue>,
    latest: Mutex<Option<(PlanKey, Arc<Plan>)>>,
}

/// All that a plan depends on. The pointer is weak, so that a kept query does not keep old data alive.
type PlanKey = (Weak<Store>, Settings, BTreeMap<String, Term>);

impl PreparedQuery {
    /// Checks a query, under the base IRI and the prefixes of these options. Later options do not change those two.
    ///
    /// A parameter after `FROM`, `LIMIT` or `OFFSET` needs some value already here.
    pub fn new(text: &str, options: &QueryOptions) -> Result<Self, Error> {
        syntax::check_query(text, options)?;
        let prologue = Arc::new((options.base.clone(), options.prefixes.clone()));
        Ok(Self { text: text.into(), prologue, latest: None.into() })
    }

    /// A run on the dataset as it is now, with the parameters and limits of these options.
    pub fn on<'a>(&self, dataset: &'a Dataset, options: &'a QueryOptions) -> Result<Query<'a>, Error> {
        let written = || Written::Text(self.text.clone(), Some(self.prologue.clone()));
        Query::new(dataset, options, written(), |planning| {
            let (store, parameters) = (Arc::downgrade(&dataset.store), &options.parameters);
            let is_current = |key: &PlanKey| key.0.ptr_eq(&store) && key.1 == planning.settings && key.2 == *parameters;
            if let Some((_, plan)) = self.latest.lock().unwrap().as_ref().filter(|(key, _)| is_current(key)) {
                return Ok(plan.clone());
            }
            let query = written().algebra(options)?;
            let plan = || Ok(Arc::new(sparql::with_stack_for(&self.text, || planning.plan(query))));
            // A plan must not be kept if damage has hidden data from it, or if a limit has cut its sampling short.
            let plan = dataset.store.verified(plan).and_then(|plan| planning.control.check().map(|()| plan))?;
            *self.latest.lock().unwrap() = Some(((store, planning.settings, parameters.clone()), plan.clone()));
            Ok(plan)
        })
    }
}

/// `spargebra` does not tell `$name` from `?name`, so any of its variables can be given as a parameter. Algebra that
/// SPARQL 1.1 cannot express is refused.
impl TryFrom<&spargebra::Query> for PreparedQuery {
    type Error = Error;

    fn try_from(query: &spargebra::Query) -> Result<Self, Error> {
        Self::new(&sparql::from_spargebra(query)?, &QueryOptions::default())
    }
}

impl std::fmt::Debug for PreparedQuery {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("PreparedQuery").field(&self.text).finish()
    }
}
