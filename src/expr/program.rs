//! Runs a tree of [`Node`]s over a batch, once for each combination of inputs that the thread has not met before.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::condition::{Rows, Truth};
use super::node::{Node, Scope};
use super::value::catch;
use super::{Addend, Environment};
use crate::base::{Control, Error, PerThread};
use crate::model::Variable;
use crate::store::{KeyTable, TermId, gather, slices};

/// The solutions whose terms are fetched together, and between which the limits are checked.
const STRIDE: usize = 16;
/// A memo of several inputs starts afresh at this size: such combinations seldom come again much later.
const MEMO_COMBINATIONS: usize = 1 << 15;
const MEMO_TERMS: usize = 1 << 21;

pub enum Input {
    Variable(Variable),
    /// A column of plain numbers.
    Counter(Variable),
    Nested(Box<Program>),
}

pub struct Program {
    root: Node,
    inputs: Vec<Input>,
    is_volatile: bool,
    /// Whether it can have a value though an input is unbound.
    has_branches: bool,
    truths: PerThread<Option<Box<Memo<Truth>>>>,
    ids: PerThread<Option<Box<Memo<TermId>>>>,
    numbers: PerThread<Option<Box<Memo<Addend>>>>,
}

/// The result for each combination of inputs so far.
struct Memo<T> {
    keys: KeyTable,
    results: Vec<T>,
    numbers: Vec<u32>,
    control: Arc<Control>,
    reserved: usize,
}

impl Program {
    pub fn new(root: Node, inputs: Vec<Input>, is_volatile: bool, has_branches: bool) -> Self {
        let (truths, ids, numbers) = Default::default();
        Self { root, inputs, is_volatile, has_branches, truths, ids, numbers }
    }

    pub fn truths(&self, rows: Rows<'_>, environment: &Environment) -> Result<Vec<Truth>, Error> {
        self.run(rows, environment, &self.truths, |scope| {
            Ok(catch(self.root.truth(scope))?.map_or_else(|| self.failed(scope, Truth::Error), Truth::from))
        })
    }

    pub fn numbers(&self, rows: Rows<'_>, environment: &Environment) -> Result<Vec<Addend>, Error> {
        self.run(rows, environment, &self.numbers, |scope| environment.addend(catch(self.root.evaluate(scope))?))
    }

    pub fn ids(&self, rows: Rows<'_>, environment: &Environment) -> Result<Vec<TermId>, Error> {
        self.run(rows, environment, &self.ids, |scope| {
            let Some(value) = catch(self.root.evaluate(scope))? else { return Ok(self.failed(scope, TermId::UNBOUND)) };
            // IF and COALESCE hand on an input, whose id is known without a search.
            value.with_term(|term| match (0..scope.ids.len()).find(|&input| scope.term(input) == Some(term)) {
                Some(input) => Ok(scope.ids[input]),
                None => environment.terms.intern(term),
            })
        })
    }

    /// Notes an error, unless an unbound input explains it, and gives the result that stands for it.
    #[cold]
    fn failed<T>(&self, scope: &Scope<'_>, result: T) -> T {
        let flag = &scope.environment.has_type_error;
        if !flag.load(Relaxed) && (self.has_branches || !scope.ids.contains(&TermId::UNBOUND)) {
            flag.store(true, Relaxed);
        }
        result
    }

    fn run<T: Copy>(
        &self,
        rows: Rows<'_>,
        environment: &Environment,
        memos: &PerThread<Option<Box<Memo<T>>>>,
        result: impl Fn(&Scope<'_>) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        let column = |input: &Input| match input {
            Input::Variable(variable) | Input::Counter(variable) => Ok(rows.column(*variable)),
            Input::Nested(program) => program.ids(rows, environment).map(Cow::from),
        };
        let columns = self.inputs.iter().map(column).collect::<Result<Vec<_>, _>>()?;
        let columns = slices(&columns);
        if self.is_volatile || rows.len() == 1 {
            let mut results = Vec::with_capacity(rows.len());
            self.compute(&columns, rows.len(), environment, result, &mut results)?;
            return Ok(results);
        }
        memos.with(|kept| {
            // A memo is put back only once it has a result for each of its keys.
            let mut memo = kept.take().unwrap_or_else(|| Memo::new(columns.len(), environment));
            let new = memo.keys.insert_new(&columns, rows.len(), &mut memo.numbers, environment.control())?;
            let new_columns: Vec<_> = columns.iter().map(|column| gather(column, &new)).collect();
            self.compute(&slices(&new_columns), new.len(), environment, result, &mut memo.results)?;
            let results = gather(&memo.results, &memo.numbers);
            let limit = if columns.len() == 1 { MEMO_TERMS } else { MEMO_COMBINATIONS };
            *kept = (memo.keys.len() < limit && memo.reserve()).then_some(memo);
            Ok(results)
        })
    }

    fn compute<T>(
        &self,
        columns: &[&[TermId]],
        len: usize,
        environment: &Environment,
        result: impl Fn(&Scope<'_>) -> Result<T, Error>,
        results: &mut Vec<T>,
    ) -> Result<(), Error> {
        let mut ids = vec![TermId::UNBOUND; columns.len()];
        let mut terms = vec![String::new(); columns.len()];
        for row in 0..len {
            if row % STRIDE == 0 {
                environment.control.check()?;
                let next = if row == 0 { 0 } else { len.min(row + STRIDE) }..len.min(row + 2 * STRIDE);
                for column in columns {
                    environment.terms.dictionary().prefetch(&column[next.clone()]);
                }
            }
            for (position, column) in columns.iter().enumerate() {
                let id = column[row];
                let has_changed = id != std::mem::replace(&mut ids[position], id);
                if has_changed && !matches!(self.inputs[position], Input::Counter(_)) {
                    environment.terms.copy_encoded(id, &mut terms[position]);
                }
            }
            let scope = Scope { environment, ids: &ids, terms: &terms, reserved: 0.into() };
            results.push(result(&scope)?);
        }
        Ok(())
    }
}

impl<T> Memo<T> {
    fn new(width: usize, environment: &Environment) -> Box<Self> {
        let control = environment.control.clone();
        Box::new(Self { keys: KeyTable::new(width), results: Vec::new(), numbers: Vec::new(), control, reserved: 0 })
    }

    /// Whether the memory limit leaves room to keep the memo. The query can do without it.
    fn reserve(&mut self) -> bool {
        let more = (self.keys.bytes() + self.results.capacity() * size_of::<T>()).saturating_sub(self.reserved);
        let granted = more == 0 || self.control.reserve(more, "the values of an expression").is_ok();
        self.reserved += if granted { more } else { 0 };
        granted
    }
}

impl<T> Drop for Memo<T> {
    fn drop(&mut self) {
        self.control.release(self.reserved);
    }
}
