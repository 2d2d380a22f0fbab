//! Expressions, a batch at a time.
//!
//! A [`Condition`] answers what it can from ids alone: their equality, and their order in the dictionary. All else is
//! a [`Program`](program::Program), which turns ids into [values](value) and runs once for each distinct combination of
//! its inputs.

mod arithmetic;
mod blame;
mod calendar;
mod cast;
mod compare;
mod compile;
mod condition;
mod cure;
mod functions;
mod node;
mod ordered;
mod pattern;
mod program;
mod strings;
#[cfg(test)]
pub mod tests;
mod value;
mod zones;

use std::borrow::Cow;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use oxiri::Iri;
use oxsdatatypes::DateTime;

pub use self::arithmetic::Addend;
pub use self::blame::{Blame, Cause};
pub use self::compare::holds;
use self::condition::{Condition, Rows, Truth};
pub use self::cure::explain;
pub use self::node::check_length;
pub use self::ordered::Ordered;
use self::value::Value;
use crate::base::{Control, Error, lock};
use crate::model::{Number, Variable};
use crate::sparql::{Expression, Variables};
use crate::store::{Batch, QueryTerms, TermId, column_or_unbound, rows_where};

/// What all the expressions of one query share.
pub struct Environment {
    terms: Arc<QueryTerms>,
    control: Arc<Control>,
    base: Option<String>,
    parsed_base: OnceLock<Option<Iri<String>>>,
    now: OnceLock<DateTime>,
    /// Sets this query's blank nodes apart from those that earlier updates have stored.
    blank_node_salt: OnceLock<u64>,
    blank_nodes: AtomicU64,
    /// Whether a part of an expression has failed on values that it was given. Until then, no result is searched for errors.
    has_type_error: AtomicBool,
    suspects: Mutex<Option<Variables>>,
}

impl Environment {
    pub fn new(terms: Arc<QueryTerms>, control: Arc<Control>, base: Option<&str>) -> Self {
        Self {
            terms,
            control,
            base: base.map(str::to_owned),
            parsed_base: OnceLock::new(),
            now: OnceLock::new(),
            blank_node_salt: OnceLock::new(),
            blank_nodes: AtomicU64::new(0),
            has_type_error: AtomicBool::new(false),
            suspects: Mutex::new(None),
        }
    }

    pub fn terms(&self) -> &Arc<QueryTerms> {
        &self.terms
    }

    pub fn control(&self) -> &Control {
        &self.control
    }

    /// Notes that an expression or an aggregate of these variables has given no value.
    pub fn suspect(&self, variables: &Variables) {
        lock(&self.suspects).get_or_insert_default().add(variables);
    }

    /// The variables of all that has failed, if anything has. A plan tests other rows than its query as written does, so
    /// this only says where to look.
    pub fn suspects(&self) -> Option<Variables> {
        lock(&self.suspects).clone()
    }

    pub fn intern_number(&self, number: Number) -> Result<TermId, Error> {
        Value::Number(number).with_term(|term| self.terms.intern(term))
    }

    /// The value of each term that is a number.
    pub fn numbers_of(&self, ids: &[TermId]) -> Result<Vec<Addend>, Error> {
        let mut scratch = String::new();
        let number = |&id: &TermId| self.addend(id.is_bound().then(|| self.terms.get(id, &mut scratch).into()));
        ids.iter().map(number).collect()
    }

    fn base(&self) -> Option<&Iri<String>> {
        self.parsed_base.get_or_init(|| Iri::parse(self.base.clone()?).ok()).as_ref()
    }
}

/// One expression, ready for the batches of any thread.
pub struct Evaluator {
    root: Condition,
    /// Where the expression is a lone variable, its values are a column as it stands.
    variable: Option<Variable>,
    variables: Variables,
    is_suspected: AtomicBool,
}

impl Evaluator {
    pub fn new(expression: &Expression, environment: &Environment) -> Result<Self, Error> {
        let variable = if let Expression::Variable(variable) = expression { Some(*variable) } else { None };
        let root = Condition::new(expression, environment)?;
        Ok(Self { root, variable, variables: expression.variables(), is_suspected: false.into() })
    }

    /// The rows where the expression is true.
    pub fn select(&self, batch: &Batch, environment: &Environment) -> Result<Vec<u32>, Error> {
        let truths = self.root.test(Rows::all(batch), environment)?;
        self.watch(&truths, Truth::Error, environment);
        Ok(rows_where(&truths, |truth| truth == Truth::True))
    }

    /// The value in each row, which is unbound where the expression has an error.
    pub fn evaluate(&self, batch: &Batch, environment: &Environment) -> Result<Vec<TermId>, Error> {
        self.column(batch, environment).map(Cow::into_owned)
    }

    pub fn column<'b>(&self, batch: &'b Batch, environment: &Environment) -> Result<Cow<'b, [TermId]>, Error> {
        let ids = match (self.variable, &self.root) {
            (Some(variable), _) => return Ok(column_or_unbound(batch, variable)),
            (None, Condition::Program(program)) => program.ids(Rows::all(batch), environment)?,
            (None, condition) => {
                let id = |value| Value::Boolean(value).with_term(|term| environment.terms.intern(term));
                let ids = [id(false)?, id(true)?, TermId::UNBOUND];
                let truths = condition.test(Rows::all(batch), environment)?;
                truths.into_iter().map(|truth| ids[truth as usize]).collect()
            }
        };
        self.watch(&ids, TermId::UNBOUND, environment);
        Ok(ids.into())
    }

    fn watch<T: PartialEq>(&self, results: &[T], error: T, environment: &Environment) {
        if environment.has_type_error.load(Relaxed) && !self.is_suspected.load(Relaxed) && results.contains(&error) {
            self.is_suspected.store(true, Relaxed);
            environment.suspect(&self.variables);
        }
    }

    /// The value in each row where that is a number. No term is made for it.
    pub fn numbers(&self, batch: &Batch, environment: &Environment) -> Result<Vec<Addend>, Error> {
        match &self.root {
            Condition::Program(program) => program.numbers(Rows::all(batch), environment),
            _ => Ok(vec![Addend::NoNumber; batch.len()]),
        }
    }
}
