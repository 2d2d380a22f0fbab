//! The SM-join for any pattern. It joins with the matrix of each predicate in turn, and collects their matches in one
//! frame, so that the later steps run once for many predicates.

use std::borrow::Cow;

use super::lists::{List, READ};
use super::windows::Window;
use super::{Frame, Join, Outcome};
use crate::join::gpu::block::Part;
use crate::join::gpu::host::{Counts, Size};
use crate::join::gpu::kernels::{Column, Equal, Value};
use crate::join::{Operation, QuadPattern, Step};
use crate::store::{Batch, Csr, End, Graphs, Operand, Predicate, TermId};

const SUBJECT: usize = 0;
const PREDICATE: usize = 1;
const OBJECT: usize = 2;
const GRAPH: usize = 3;

/// Splits a batch so that in each part a variable of a pattern is either bound in every row or has no column.
pub fn split_by_bound_variables<'b>(steps: &[Step<'_>], input: &'b Batch) -> Vec<Cow<'b, Batch>> {
    let is_in_pattern = |variable| {
        let names = |pattern: &QuadPattern<'_>| pattern.operands().contains(&Operand::Variable(variable));
        steps.iter().any(|step| matches!(&step.operation, Operation::Match(pattern, _) if names(pattern)))
    };
    let mut parts = vec![Cow::Borrowed(input)];
    for (variable, _) in input.columns().filter(|&(own, ids)| is_in_pattern(own) && ids.contains(&TermId::UNBOUND)) {
        let halves = parts.iter().flat_map(|part| {
            let ids = part.column(variable).unwrap_or_default();
            let (bound, unbound): (Vec<_>, Vec<_>) =
                (0..ids.len() as u32).partition(|&row| ids[row as usize].is_bound());
            [part.gather(&bound), part.gather_columns(&unbound, |own| own != variable)]
        });
        parts = halves.filter(|half| !half.is_empty()).map(Cow::Owned).collect();
    }
    parts
}

/// A pattern as one frame binds it.
struct BoundPattern<'p> {
    input: &'p Frame,
    pattern: &'p QuadPattern<'p>,
    /// The subject, predicate, object and graph, where they are bound.
    bound: [Option<Value>; 4],
    /// What the rows of the matrices stand for.
    end: End,
}

impl BoundPattern<'_> {
    /// The places of the row and of the column of an entry.
    fn places(&self) -> [usize; 2] {
        if self.end == End::Subject { [SUBJECT, OBJECT] } else { [OBJECT, SUBJECT] }
    }

    /// The predicates that the constants leave.
    fn predicates(&self) -> Vec<&Predicate> {
        let store = self.pattern.store;
        match self.bound {
            [_, Some(Value::Constant(id)), ..] => store.predicate(TermId(id)).into_iter().collect(),
            [Some(Value::Constant(id)), ..] => store.predicates_at(End::Subject, TermId(id)).collect(),
            [_, _, Some(Value::Constant(id)), _] => store.predicates_at(End::Object, TermId(id)).collect(),
            _ => store.predicates().iter().map(|predicate| &**predicate).collect(),
        }
    }
}

/// The matches so far, which are buffered until a window is full.
struct Collected<'p> {
    quad: &'p BoundPattern<'p>,
    source: Column,
    /// The terms at each place that is kept or has to be compared.
    places: [Option<Column>; 4],
    rows: u32,
    capacity: u32,
}

impl Join<'_> {
    pub fn match_quads(&mut self, input: &Frame, pattern: &QuadPattern<'_>) -> Outcome {
        let operands = pattern.operands();
        let bound = operands.map(|operand| input.bound(operand));
        let end = if bound[SUBJECT].is_none() && bound[OBJECT].is_some() { End::Object } else { End::Subject };
        let quad = BoundPattern { input, pattern, bound, end };
        let stored =
            quad.predicates().into_iter().filter_map(|own| Some((own.id(), pattern.graph.superset(own)?.by(end))));
        let stored: Vec<_> = stored.map(|(id, own)| (id, own, self.job.own.restricted(own, &pattern.graph))).collect();
        let mut matrices: Vec<_> =
            stored.iter().map(|(id, own, scoped)| (*id, scoped.as_deref().unwrap_or(own))).collect();
        if matrices.len() > 1 && bound.iter().any(|value| matches!(value, Some(Value::Column(_)))) {
            self.retain_matching(&quad, &mut matrices)?;
        }

        let entries = matrices.iter().map(|(_, matrix)| matrix.len() as u64).sum::<u64>();
        let possible = entries.saturating_mul(self.host.settled(input.size).capacity.into());
        let room = Size::exactly(possible.min(self.job.layout.window_rows.into()) as u32);
        let places = [SUBJECT, PREDICATE, OBJECT, GRAPH].map(|place| {
            let variable = operands[place].variable()?;
            let is_repeated = operands.iter().filter(|&&other| other == operands[place]).count() > 1;
            let is_wanted =
                if bound[place].is_some() { place == GRAPH } else { is_repeated || self.step().keeps(variable) };
            is_wanted.then(|| self.host.columns::<1>(room)[0])
        });
        let [source] = self.host.columns(room);
        let mut collected = Collected { quad: &quad, source, places, rows: 0, capacity: room.capacity };
        for (predicate, matrix) in matrices {
            self.in_window(false, |join| {
                let list = join.entries(&quad, predicate, matrix);
                join.for_each_window(list.counts(input.size), &mut |join, window| {
                    let size = Size::exactly(join.host.count(window.size)?);
                    if collected.rows + size.capacity > collected.capacity {
                        join.pass_on_collected(&mut collected)?;
                    }
                    join.collect(predicate, &list, Window { size, ..window }, &mut collected);
                    Ok(())
                })
            })?;
        }
        self.pass_on_collected(&mut collected)
    }

    /// Drops the matrices that match nothing. That takes one wait for all of them, where joining takes one for each.
    fn retain_matching(&mut self, quad: &BoundPattern<'_>, matrices: &mut Vec<(TermId, &Csr)>) -> Outcome {
        let mut sizes = Vec::new();
        for &(predicate, matrix) in matrices.iter() {
            self.in_window(false, |join| {
                let counts = Counts { most: 1, ..join.entries(quad, predicate, matrix).counts(quad.input.size) };
                sizes.push(join.host.prefix_sums(counts, 1, u32::MAX)?.first_window);
                Ok(())
            })?;
        }
        self.host.read(&[])?;
        let mut sizes = sizes.into_iter();
        matrices.retain(|_| sizes.next().is_some_and(|size| !self.host.is_empty(size)));
        Ok(())
    }

    /// The entries of one predicate's matrix that agree with each row in subject, predicate and object.
    fn entries<'a>(&mut self, quad: &BoundPattern<'_>, predicate: TermId, matrix: &'a Csr) -> List<'a> {
        let ([keys, columns], size) = (quad.places().map(|place| quad.bound[place]), quad.input.size);
        let mut list = match keys {
            Some(keys) => self.look_up(matrix, keys, size),
            None => List::fixed(matrix, Part::Columns, 0..matrix.len()),
        };
        if let Some(columns) = columns {
            list = self.narrow(list, [columns, columns], size);
        }
        if let Some(left @ Value::Column(_)) = quad.bound[PREDICATE] {
            list.count = self.where_equal(left, Value::Constant(predicate.0), list.count, size);
        }
        list
    }

    fn where_equal(&mut self, left: Value, right: Value, old_flags: Value, size: Size) -> Value {
        let flags = self.column_for(old_flags, size);
        self.host.launch(Equal { left, right, old_flags, shift: 0, flags }, size);
        flags.into()
    }

    fn collect(&mut self, predicate: TermId, list: &List<'_>, window: Window, to: &mut Collected<'_>) {
        let (Window { size, source, rank }, matrix) = (window, list.matrix);
        let (list, places) = (list.of(source), to.places.map(|column| Some(column?.skip(to.rows))));
        let mut copies = vec![(source, to.source.skip(to.rows))];
        copies.extend(places[PREDICATE].map(|column| (Value::Constant(predicate.0), column)));
        let [keys, columns] = to.quad.places().map(|place| places[place]);
        if let Some(keys) = keys {
            self.fetch_keys(matrix, rank, keys, size);
        }
        if let Some(columns) = columns {
            self.fetch(&list, rank, READ, columns, size);
        }
        match (places[GRAPH], matrix.graphs()) {
            (None, _) => {}
            (Some(graphs), Graphs::Sole(graph)) => copies.push((Value::Constant(graph.0), graphs)),
            (Some(graphs), Graphs::Each(_)) => {
                self.fetch(&List { part: Part::Graphs, ..list }, rank, READ, graphs, size)
            }
        }
        self.host.copy(&copies, Value::ROW, size);
        to.rows += size.capacity;
    }

    /// The key of the row that holds each entry: its position is one less than the number of starts up to the entry.
    fn fetch_keys(&mut self, matrix: &Csr, entries: Value, keys: Column, size: Size) {
        let rows = List::fixed(matrix, Part::Rows, 0..matrix.rows().len());
        let position = if matrix.has_one_entry_a_row() {
            entries
        } else {
            let starts = List::fixed(matrix, Part::Starts, 1..matrix.rows().len() + 1);
            self.narrow(starts, [Value::ZERO, entries], size).count
        };
        self.fetch(&rows, position, READ, keys, size);
    }

    /// Passes on the matches that are in the graph that their row names, and agree wherever a variable is repeated.
    fn pass_on_collected(&mut self, collected: &mut Collected<'_>) -> Outcome {
        let (quad, size) = (collected.quad, Size::exactly(std::mem::take(&mut collected.rows)));
        self.in_window(false, |join| {
            let (mut source, mut flags, mut new) = (Value::from(collected.source), Value::ONE, Vec::new());
            for ((operand, bound), column) in quad.pattern.operands().iter().zip(quad.bound).zip(collected.places) {
                let Some((variable, terms)) = operand.variable().zip(column.map(Value::from)) else { continue };
                let earlier = new.iter().find(|&&(own, _)| own == variable).map(|&(_, terms)| terms);
                match bound.map(|bound| bound.of(source)).or(earlier) {
                    Some(wanted) => flags = join.where_equal(terms, wanted, flags, size),
                    None => new.push((variable, terms)),
                }
            }
            let (picks, size) = join.select(flags, size)?;
            join.host.gather(new.iter_mut().map(|(_, terms)| terms).chain([&mut source]), picks, size);
            join.pass_on(quad.input, source, size, &new)
        })
    }
}
