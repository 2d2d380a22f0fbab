//! A query that is kept, and run many times.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, Weak};

use super::{Query, QueryOptions, Rows};
use crate::api::Dataset;
use crate::base::{Control, Error};
use crate::model::{Prefixes, Term};
use crate::plan::Settings;
use crate::plan::physical::Plan;
use crate::sparql::{self, Surroundings};
use crate::store::Store;

/// A query that can run any number of times, from any thread, on any dataset and with new parameters.
///
/// It holds no data and no state of a run. It keeps its latest plan, which serves until the data, the parameters or the
/// planner's settings change.
pub struct PreparedQuery {
    text: String,
    base: Option<String>,
    prefixes: Prefixes,
    latest: Mutex<Option<(PlanKey, Arc<Plan>)>>,
}

/// All that a plan depends on. The pointer is weak, so that a kept query does not keep old data alive.
type PlanKey = (Weak<Store>, Settings, BTreeMap<String, Term>);

impl PreparedQuery {
    /// Checks a query, under the base IRI and the prefixes of these options. Later options do not change those two.
    ///
    /// A parameter after `FROM`, `LIMIT` or `OFFSET` needs some value already here.
    pub fn new(text: &str, options: &QueryOptions) -> Result<Self, Error> {
        sparql::with_stack_for(text, || sparql::parse(text, options.surroundings()).map(drop))?;
        Ok(Self {
            text: text.to_owned(),
            base: options.base.clone(),
            prefixes: options.prefixes.clone(),
            latest: None.into(),
        })
    }

    /// A run on the dataset as it is now, with the parameters and limits of these options.
    pub fn on<'a>(&self, dataset: &'a Dataset, options: &'a QueryOptions) -> Result<Query<'a>, Error> {
        let control = options.control(&dataset.store);
        Query::new(dataset, options, self.plan(dataset, options, &control)?, control)
    }

    /// As [`Self::on`], for a caller that pulls the rows. Later changes to the dataset do not reach them.
    pub fn rows(&self, dataset: &Dataset, options: &QueryOptions) -> Result<Rows, Error> {
        Rows::start(dataset, options, |control| self.plan(dataset, options, control))
    }

    fn plan(&self, dataset: &Dataset, options: &QueryOptions, control: &Arc<Control>) -> Result<Arc<Plan>, Error> {
        let (store, settings, parameters) = (Arc::downgrade(&dataset.store), options.settings(), &options.parameters);
        if let Some((key, plan)) = &*self.latest.lock().unwrap()
            && key.0.ptr_eq(&store)
            && (&key.1, &key.2) == (&settings, parameters)
        {
            return Ok(plan.clone());
        }
        let query = sparql::parse(
            &self.text,
            Surroundings { base: self.base.as_deref(), prefixes: &self.prefixes, parameters },
        )?;
        let plan = sparql::with_stack_for(&self.text, || dataset.plan(query, options, control))?;
        // Planning cuts its sampling short once it is stopped, and such a plan should not be kept.
        control.check()?;
        *self.latest.lock().unwrap() = Some(((store, settings, parameters.clone()), plan.clone()));
        Ok(plan)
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
