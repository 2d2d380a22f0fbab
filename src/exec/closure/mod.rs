//! Property paths under `*`, `+` and `?`, searched from whichever end each row binds.

mod visited;
mod walk;

use std::time::Instant;

use visited::Visited;
use walk::Walker;

use super::apply::merge;
use super::execution::OperatorRun;
use crate::base::Reservation;
use crate::join::{Flow, GraphScope};
use crate::plan::logical::{Closure, PathExpression};
use crate::store::{BATCH_ROWS, Batch, End, Operand, TermId};

/// One search, and the input rows that it serves.
struct Search<'r> {
    graph: TermId,
    from: End,
    start: TermId,
    rows: &'r [u32],
}

struct PathJoin<'p, 'e> {
    operator: &'p OperatorRun<'p, 'e>,
    input: &'p Batch,
    closure: &'p Closure,
    scope: &'p GraphScope,
    backward: PathExpression,
}

pub fn run(operator: &OperatorRun, input: Batch, closure: &Closure, scope: &GraphScope, from: Option<End>) -> Flow {
    let join = PathJoin { operator, input: &input, closure, scope, backward: closure.path.reversed() };
    if let Some(from) = from {
        return join.search_from_all(from);
    }
    let graph = match scope {
        GraphScope::Each { variable, .. } => Operand::Variable(*variable),
        _ => Operand::Constant(TermId::UNBOUND),
    };
    let key = |&row: &u32| {
        let [subject, object, graph] =
            [closure.subject, closure.object, graph].map(|operand| join.input.term(operand, row as usize));
        // From a constant, one search serves all rows.
        let backward = object.is_bound() && (!subject.is_bound() || matches!(closure.object, Operand::Constant(_)));
        if backward { (graph, true, object) } else { (graph, false, subject) }
    };
    let mut rows: Vec<_> = (0..input.len() as u32).collect();
    rows.sort_by_cached_key(key);
    let mut searches = Vec::new();
    for rows in rows.chunk_by(|a, b| key(a) == key(b)) {
        let (graph, backward, start) = key(&rows[0]);
        let from = if backward { End::Object } else { End::Subject };
        if start.is_bound() {
            searches.push(Search { graph, from, start, rows });
        } else {
            let starts = Walker::new(operator, scope, graph).starts(&closure.path)?;
            let memory = Reservation::new(operator.context.control, "a path");
            memory.grow(starts.len() * size_of::<Search<'_>>())?;
            join.run(&starts.into_iter().map(|start| Search { graph, from, start, rows }).collect::<Vec<_>>())?;
        }
    }
    join.run(&searches)
}

impl PathJoin<'_, '_> {
    fn run(&self, searches: &[Search<'_>]) -> Flow {
        // Most searches are short, so several fill a batch; but there must be morsels enough to share long ones.
        let size = (searches.len() / 64).clamp(1, 256);
        self.operator.context.for_each(searches.len().div_ceil(size), |morsel| {
            let mut found = Found { join: self, rows: Vec::new(), ends: Default::default(), started: Instant::now() };
            searches[morsel * size..].iter().take(size).try_for_each(|search| self.search(search, &mut found))?;
            found.flush()
        })
    }

    /// The near end, the path that leads away from it, and the far end.
    fn oriented(&self, from: End) -> (Operand, &PathExpression, Operand) {
        let Closure { subject, path, object, .. } = self.closure;
        if from == End::Subject { (*subject, path, *object) } else { (*object, &self.backward, *subject) }
    }

    /// One search for all the rows, of which nothing but its far ends is wanted.
    fn search_from_all(&self, from: End) -> Flow {
        let (walker, started) = (Walker::new(self.operator, self.scope, TermId::UNBOUND), Instant::now());
        let (near, path, far) = self.oriented(from);
        let mut starts: Vec<_> = (0..self.input.len()).map(|row| self.input.term(near, row)).collect();
        starts.sort_unstable();
        starts.dedup();
        starts.retain(|&start| !path.is_nullable() || walker.is_node(start));
        let (ends, far) = (walker.reach(path, &starts)?.into_members(), far.variable().expect("the far end is free"));
        self.operator.meter.record(0, started);
        self.operator.context.for_each_morsel(0..ends.len() as u64, BATCH_ROWS as u64, |rows| {
            let ends = &ends[rows.start as usize..rows.end as usize];
            (self.operator.onward)(Batch::new(ends.len()).with(far, ends.to_vec()))
        })
    }

    fn search(&self, search: &Search<'_>, found: &mut Found<'_, '_>) -> Flow {
        let (walker, closure) = (Walker::new(self.operator, self.scope, search.graph), self.closure);
        let (_, path, far) = self.oriented(search.from);
        let is_anchored = |row| closure.anchors.iter().any(|&end| self.input.term(end, row as usize).is_bound());
        let may_match =
            !path.is_nullable() || search.rows.iter().all(|&row| is_anchored(row)) || walker.is_node(search.start);
        let target =
            |row| if closure.subject == closure.object { search.start } else { self.input.term(far, row as usize) };
        // A free end is never reached, and so keeps the search going.
        let mut targets: Vec<_> = search.rows.iter().map(|&row| target(row)).collect();
        let rows = || search.rows.iter().copied().filter(|&row| may_match || is_anchored(row));
        let ends_of = |end| if search.from == End::Subject { [search.start, end] } else { [end, search.start] };
        // The rows whose far end is free get each term once a batch of them is reached, so that a LIMIT need not wait.
        let mut listed = 0;
        let mut list = |reached: &Visited, at_least: usize| -> Flow {
            if let new = &reached.members()[listed..]
                && new.len() >= at_least
            {
                listed += new.len();
                for row in rows().filter(|&row| !target(row).is_bound()) {
                    new.iter().try_for_each(|&end| found.push(row, ends_of(end)))?;
                }
            }
            Ok(())
        };
        // A search for a bound end is all or nothing, so limiting its fan-out would only make it run twice.
        let limit = self.operator.context.fan_out.filter(|_| targets.iter().all(|id| !id.is_bound()));
        let reached = walker.reach_until(path, &[search.start], &mut |reached| {
            list(reached, BATCH_ROWS)?;
            targets.truncate(targets.iter().rposition(|&id| !reached.contains(id)).map_or(0, |missing| missing + 1));
            Ok(targets.is_empty() || limit.is_some_and(|limit| limit.cuts_short(reached.members().len())))
        })?;
        list(&reached, 1)?;
        for row in rows().filter(|&row| target(row).is_bound() && reached.contains(target(row))) {
            found.push(row, ends_of(target(row)))?;
        }
        // After a long search, a LIMIT should see what there is before the next begins.
        if reached.members().len() > BATCH_ROWS { found.flush() } else { Ok(()) }
    }
}

/// The pairs of ends that have yet to be passed on.
struct Found<'f, 'e> {
    join: &'f PathJoin<'f, 'e>,
    rows: Vec<u32>,
    ends: [Vec<TermId>; 2],
    started: Instant,
}

impl Found<'_, '_> {
    #[inline]
    fn push(&mut self, row: u32, [subject, object]: [TermId; 2]) -> Flow {
        self.rows.push(row);
        self.ends[0].push(subject);
        self.ends[1].push(object);
        if self.rows.len() == BATCH_ROWS { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Flow {
        let PathJoin { operator, input, closure, .. } = self.join;
        let mut ends = Batch::new(self.rows.len());
        for (operand, ids) in [closure.subject, closure.object].into_iter().zip(std::mem::take(&mut self.ends)) {
            if let Operand::Variable(variable) = operand {
                ends.set(variable, ids);
            }
        }
        let output = merge(input, &std::mem::take(&mut self.rows), ends, |_| true)?;
        operator.meter.record(0, self.started);
        (operator.onward)(output)?;
        self.started = Instant::now();
        operator.context.check()
    }
}
