//! Pairs rows with the compatible rows of a right side. What becomes of the pairs makes it a join, OPTIONAL, EXISTS
//! or MINUS.

use std::borrow::Cow;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use super::execution::OperatorRun;
use crate::base::Error;
use crate::join::{FanOutLimit, Flow, RunContext, Stop};
use crate::model::{TermRef, Variable, XSD_BOOLEAN};
use crate::plan::physical::{Mode, Right};
use crate::sparql::Variables;
use crate::store::{Batch, Operand, TermId, gather};

/// Takes rows of the right side, and for each the input row that it may go with.
pub type Pairs<'p> = &'p (dyn Fn(&[u32], Batch) -> Flow + Sync);

/// Which input rows have a partner.
struct Partnered {
    rows: Vec<AtomicBool>,
    count: AtomicUsize,
}

impl<'e> OperatorRun<'_, 'e> {
    pub fn apply(&self, mut input: Batch, right: &'e Right, mode: &Mode, keep: &Variables) -> Flow {
        let keeps = |variable| keep.contains(variable);
        let join = |rows: &[u32], right| (self.onward)(self.meter.timed(|| merge(&input, rows, right, keeps))?);
        if let Mode::Join = mode {
            return self.pairs(&input, right, self.context, &join);
        }
        let partnered = Partnered { rows: (0..input.len()).map(|_| false.into()).collect(), count: 0.into() };
        match mode {
            // The right side has seen every column that it shares, so each of its rows is compatible.
            Mode::Optional => self.pairs(&input, right, &self.context.with_fan_out(None), &|rows, right| {
                partnered.mark(rows.iter().copied());
                join(rows, right)
            })?,
            _ => self.find_partners(&input, right, mode, &partnered)?,
        }
        let found = partnered.rows.into_iter().map(AtomicBool::into_inner);
        input.retain_columns(keeps);
        if let Mode::Mark(variable) = mode {
            let terms = self.execution.environment.terms();
            let truth = |value| terms.intern(TermRef::typed(value, XSD_BOOLEAN));
            let truths = [truth("false")?, truth("true")?];
            return (self.onward)(input.with(*variable, found.map(|found| truths[usize::from(found)]).collect()));
        }
        let wanted = matches!(mode, Mode::Exists { negated: false });
        let rows: Vec<_> = found.zip(0..).filter(|&(found, _)| found == wanted).map(|(_, row)| row).collect();
        (self.onward)(input.select(&rows))
    }

    /// Runs the right side under a wider and wider limit on its fan-out, and at last under none. Each round takes only
    /// the rows that still lack a partner.
    fn find_partners(&self, input: &Batch, right: &'e Right, mode: &Mode, partnered: &Partnered) -> Flow {
        let mut limit = matches!(right, Right::Materialized { .. } | Right::Batchwise { widens: true, .. })
            .then(FanOutLimit::narrowest);
        let (mut open, mut open_rows) = (Cow::Borrowed(input), Vec::from_iter(0..input.len() as u32));
        // A row that binds no shared variable would be paired with every other, in vain.
        if let Mode::Minus { shared: Some(shared) } = mode {
            open_rows.retain(|&row| shared.iter().any(|variable| binds(input, row, variable)));
            open = Cow::Owned(input.gather(&open_rows));
        }
        let wanted = open_rows.len();
        while !open_rows.is_empty() {
            let context = self.context.with_fan_out(limit.as_ref());
            self.search(&open, right, mode, &context, |rows| partnered.mark(gather(&open_rows, rows)) == wanted)?;
            let Some(incomplete) = limit.filter(FanOutLimit::has_skipped) else { return Ok(()) };
            open_rows.retain(|&row| !partnered.rows[row as usize].load(Relaxed));
            (open, limit) = (Cow::Owned(input.gather(&open_rows)), incomplete.wider());
        }
        Ok(())
    }

    /// Gives `settle` the rows that have a partner, and stops the right side once it says that all have.
    fn search(
        &self,
        input: &Batch,
        right: &'e Right,
        mode: &Mode,
        context: &RunContext<'_>,
        settle: impl Fn(&[u32]) -> bool + Sync,
    ) -> Flow {
        let is_settled = AtomicBool::new(false);
        let flow = context.haltable(|context, halt| {
            self.pairs(input, right, context, &|rows, right| {
                let counts = |&pair: &u32| {
                    let Mode::Minus { shared: Some(shared) } = mode else { return true };
                    shared.iter().any(|own| binds(input, rows[pair as usize], own) && binds(&right, pair, own))
                };
                let pairs = compatible(input, rows, &right).unwrap_or_else(|| (0..rows.len() as u32).collect());
                if !settle(&Vec::from_iter(pairs.into_iter().filter(counts).map(|pair| rows[pair as usize]))) {
                    return Ok(());
                }
                is_settled.store(true, Relaxed);
                halt.raise();
                Err(Stop::Enough)
            })
        });
        if is_settled.into_inner() { Ok(()) } else { flow }
    }

    fn pairs(&self, input: &Batch, right: &'e Right, context: &RunContext<'_>, take: Pairs<'_>) -> Flow {
        let passed_columns = |passed: &Variables, rows: std::ops::Range<usize>| {
            let columns = input.columns().filter(|(variable, _)| passed.contains(*variable));
            columns
                .fold(Batch::new(rows.len()), |batch, (variable, ids)| batch.with(variable, ids[rows.clone()].to_vec()))
        };
        match right {
            Right::Materialized { .. } => self.materialized().pairs(input, context, take),
            Right::Batchwise { passed, row, pipeline, .. } => {
                let numbered =
                    passed_columns(passed, 0..input.len()).with(*row, (1..=input.len() as u32).map(TermId).collect());
                self.execution.run(pipeline, numbered, context, &|mut found| {
                    let numbers = found.take(*row).expect("the planner keeps the row's number");
                    take(&numbers.into_iter().map(|number| number.0 - 1).collect::<Vec<_>>(), found)
                })
            }
            Right::EachRow { passed, pipeline } => context.for_each(input.len(), |row| {
                let sink = |found: Batch| take(&vec![row as u32; found.len()], found);
                self.execution.run(pipeline, passed_columns(passed, row..row + 1), context, &sink)
            }),
        }
    }
}

impl Partnered {
    /// Returns how many rows have a partner now.
    fn mark(&self, rows: impl IntoIterator<Item = u32>) -> usize {
        let marks = rows.into_iter().map(|row| &self.rows[row as usize]);
        let new = marks.filter(|mark| !mark.load(Relaxed) && !mark.swap(true, Relaxed)).count();
        self.count.fetch_add(new, Relaxed) + new
    }
}

fn binds(batch: &Batch, row: u32, variable: Variable) -> bool {
    batch.term(Operand::Variable(variable), row as usize).is_bound()
}

/// The rows of `right` that agree with their row of `left`; `None` if all do.
fn compatible(left: &Batch, rows: &[u32], right: &Batch) -> Option<Vec<u32>> {
    let mut agreeing: Option<Vec<u32>> = None;
    for (variable, ids) in right.columns() {
        let Some(own) = left.column(variable) else { continue };
        let agrees = |&pair: &u32| {
            let (a, b) = (own[rows[pair as usize] as usize], ids[pair as usize]);
            a == b || !a.is_bound() || !b.is_bound()
        };
        if !(0..rows.len() as u32).all(|pair| agrees(&pair)) {
            agreeing.get_or_insert_with(|| (0..rows.len() as u32).collect()).retain(agrees);
        }
    }
    agreeing
}

/// Joins each row of `right` with its row of `left`, where they agree.
pub fn merge(left: &Batch, rows: &[u32], mut right: Batch, keep: impl Fn(Variable) -> bool) -> Result<Batch, Error> {
    let mut output = match compatible(left, rows, &right) {
        None => left.gather_columns(rows, &keep),
        Some(pairs) => {
            right = right.gather(&pairs);
            left.gather_columns(&pairs.iter().map(|&pair| rows[pair as usize]).collect::<Vec<_>>(), &keep)
        }
    };
    let (columns, weights) = right.into_parts();
    for (variable, mut ids) in columns.filter(|(variable, _)| keep(*variable)) {
        for (id, own) in ids.iter_mut().zip(output.column(variable).unwrap_or_default()) {
            *id = (*id).max(*own);
        }
        output.set(variable, ids);
    }
    weights.map_or(Ok(()), |weights| output.scale(weights))?;
    Ok(output)
}
