//! The tests of expressions, and the terms and batches that the tests of the operators share with them.

mod expressions;
mod oracle;

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock, Mutex};

use super::{Environment, Evaluator};
use crate::base::{Control, Error, Interrupt};
use crate::join::{Flow, RunContext, Sink};
use crate::model::{Prefixes, Term, TermRef, Variable};
use crate::sparql::algebra::{Expression, Pattern};
use crate::sparql::{self, Surroundings};
use crate::store::{Batch, QueryTerms, Store, TermId};

pub const A: Variable = Variable(0);
pub const B: Variable = Variable(1);
pub const C: Variable = Variable(2);

pub static PREFIXES: LazyLock<Prefixes> = LazyLock::new(|| {
    let prefixes = [("", "http://example.org/"), ("xsd", "http://www.w3.org/2001/XMLSchema#")];
    prefixes.map(|(name, namespace)| (name.to_owned(), namespace.to_owned())).into()
});

/// Terms of every kind, with those that are equal in value, nearly so, or not valid.
pub static ASSORTED: LazyLock<Vec<Term>> = LazyLock::new(|| {
    terms(
        r#"_:b1 | :a | :ab | <urn:x> | "" | "a" | "ab" | "b" | "Été" | "12" | "1.5" | "true" | "2020-02-29T10:00:00Z" |
        "a"@en | "ab"@en | "b"@en-gb | "a"@fr | true | false | "1"^^xsd:boolean | 0 | 1 | 01 | -3 | 2 | 16777217 |
        "+1"^^xsd:int | 1.0 | 0.1 | -2.5 | 2.5 | 1e0 | 1e-1 | -0e0 | 2.5e0 | "0.1"^^xsd:float | "16777216"^^xsd:float |
        "INF"^^xsd:double | "-INF"^^xsd:float | "NaN"^^xsd:double | "x"^^xsd:integer | "a"^^:type | "b"^^:type |
        "2020-02-29T10:00:00Z"^^xsd:dateTime | "2020-02-29T11:00:00+01:00"^^xsd:dateTime |
        "2020-02-29T12:30:01.5"^^xsd:dateTime | "1999-12-31T23:59:59-05:30"^^xsd:dateTime |
        "2021-01-01T00:00:00"^^xsd:dateTime | "2020-02-29"^^xsd:date | "2020-02-29Z"^^xsd:date | "2019-07-01"^^xsd:date"#,
    )
});

pub fn with_surroundings<R>(work: impl FnOnce(Surroundings<'_>) -> R) -> R {
    work(Surroundings { base: None, prefixes: &PREFIXES, parameters: &BTreeMap::new() })
}

pub fn term(text: &str) -> Term {
    match text.strip_prefix("_:") {
        Some(label) => TermRef::Blank(label).into(),
        None => with_surroundings(|surroundings| sparql::parse_term(text, surroundings)).expect(text),
    }
}

pub fn terms(text: &str) -> Vec<Term> {
    text.split('|').map(|text| term(text.trim())).collect()
}

/// In the text, `?a`, `?b` and `?c` are [`A`], [`B`] and [`C`].
pub fn expression(text: &str) -> Expression {
    let query = format!("ASK {{ ?a ?b ?c FILTER({text}) }}");
    let query = with_surroundings(|surroundings| sparql::parse(&query, surroundings)).expect(text);
    assert_eq!(query.variables[..3], ["a", "b", "c"]);
    let Pattern::Filter { condition, .. } = &query.pattern else { panic!("no filter in {:?}", query.pattern) };
    condition.clone()
}

/// What an operator runs in: a dictionary of some terms, to which any others are added as a query would.
pub struct Setting(pub Environment);

impl Setting {
    pub fn new(stored: &[Term]) -> Self {
        Self::under(stored, Control::default())
    }

    pub fn with_memory(bytes: usize) -> Self {
        Self::under(&[], Control::new(Interrupt::default(), None, Some(bytes), 0))
    }

    pub fn under(stored: &[Term], control: Control) -> Self {
        let quads: Vec<_> = stored.iter().map(|term| ([(); 3].map(|()| term.clone()), None)).collect();
        let control = Arc::new(control);
        let terms = Arc::new(QueryTerms::new(Store::from_quads(&quads).dictionary().clone(), control.clone()));
        Self(Environment::new(terms, control, Some("http://example.org/base/")))
    }

    pub fn context(&self) -> RunContext<'_> {
        RunContext::new(self.0.control(), None)
    }

    pub fn id(&self, term: &Term) -> TermId {
        self.0.terms().intern(term.into()).unwrap()
    }

    /// The ids of these terms, and `UNBOUND`.
    pub fn ids(&self, terms: &[Term]) -> Vec<TermId> {
        terms.iter().map(|term| self.id(term)).chain([TermId::UNBOUND]).collect()
    }

    pub fn term(&self, id: TermId) -> Option<Term> {
        id.is_bound().then(|| self.0.terms().get(id, &mut String::new()).into())
    }

    pub fn evaluate(&self, text: &str, batch: &Batch) -> Result<Vec<Option<Term>>, Error> {
        let ids = Evaluator::new(&expression(text), &self.0)?.evaluate(batch, &self.0)?;
        Ok(ids.into_iter().map(|id| self.term(id)).collect())
    }

    /// Every pair of these terms or no term, as `?a` and `?b`.
    pub fn pairs(&self, terms: &[Term]) -> Batch {
        let ids = self.ids(terms);
        let (left, right) = ids.iter().flat_map(|&left| ids.iter().map(move |&right| (left, right))).unzip();
        Batch::new(ids.len() * ids.len()).with(A, left).with(B, right)
    }
}

/// Rows of these ids in [`A`], [`B`] and [`C`]. Some batches have weights, and some lack a column.
pub fn random_batches(random: &mut fastrand::Rng, ids: &[TermId], batches: usize, most_rows: usize) -> Vec<Batch> {
    let batch = |_| {
        let mut batch = Batch::new(random.usize(1..=most_rows));
        for variable in [A, B, C] {
            if random.u8(..12) > 0 {
                batch.set(variable, (0..batch.len()).map(|_| ids[random.usize(..ids.len())]).collect());
            }
        }
        batch.set_weights(random.bool().then(|| (0..batch.len()).map(|_| random.u64(1..4)).collect()));
        batch
    };
    (0..batches).map(batch).collect()
}

/// Each row as often as its weight says.
pub fn solutions(batches: &[Batch], variables: &[Variable]) -> Vec<Vec<TermId>> {
    let mut rows = Vec::new();
    for batch in batches.iter().flat_map(Batch::unweighted) {
        let cell = |variable, row: usize| batch.column(variable).map_or(TermId::UNBOUND, |column| column[row]);
        rows.extend((0..batch.len()).map(|row| variables.iter().map(|&variable| cell(variable, row)).collect()));
    }
    rows
}

pub fn collect(produce: impl FnOnce(Sink<'_>) -> Flow) -> Vec<Batch> {
    let batches = Mutex::new(Vec::new());
    let sink = |batch| {
        batches.lock().unwrap().push(batch);
        Ok(())
    };
    produce(&sink).unwrap();
    batches.into_inner().unwrap()
}

/// Hands the batches to `work` on four threads, whatever the machine has.
pub fn on_threads(batches: &[Batch], work: impl Fn(&Batch) + Sync) {
    static POOL: LazyLock<rayon::ThreadPool> =
        LazyLock::new(|| rayon::ThreadPoolBuilder::new().num_threads(4).build().unwrap());
    POOL.broadcast(|thread| batches.iter().skip(thread.index()).step_by(4).for_each(&work));
}

/// The message with which `work` fails on one of the batches.
pub fn first_failure(batches: impl IntoIterator<Item = Batch>, work: impl FnMut(Batch) -> Flow) -> String {
    match batches.into_iter().try_for_each(work) {
        Err(crate::join::Stop::Failed(error)) => error.to_string(),
        other => panic!("no failure, but {other:?}"),
    }
}

/// Batches in which no id of [`A`] or [`B`] comes twice.
pub fn ever_new_rows() -> impl Iterator<Item = Batch> {
    (0..1000).map(|batch| {
        let ids: Vec<_> = (1..=1000).map(|row| TermId((batch * 1000 + row) * 50)).collect();
        Batch::new(1000).with(A, ids.clone()).with(B, ids)
    })
}
