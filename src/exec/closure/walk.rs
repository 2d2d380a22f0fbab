//! Follows a path within one graph: each step is a frontier times a matrix.

use std::sync::OnceLock;

use super::visited::Visited;
use crate::base::{Reservation, with_stack};
use crate::exec::execution::OperatorRun;
use crate::join::{Flow, GraphScope, Matcher, QuadPattern, RunContext, Stop};
use crate::model::Variable;
use crate::plan::logical::PathExpression;
use crate::store::{Batch, Csr, End, Operand, Store, TermId};

/// The terms of a frontier that are taken between two looks at the clock.
const STRIDE: usize = 4096;
/// The entries that one thread reads of a frontier's rows at a time.
const PIECE: f64 = 16_384.0;
/// A growing list holds up to twice its terms.
const REACHED_BYTES: usize = 2 * size_of::<TermId>();

pub struct Walker<'w> {
    store: &'w Store,
    context: &'w RunContext<'w>,
    scope: GraphScope,
}

impl<'w> Walker<'w> {
    /// Under `GRAPH ?g`, `graph` is the one to walk.
    pub fn new(operator: &'w OperatorRun<'w, '_>, scope: &GraphScope, graph: TermId) -> Self {
        let scope = if graph.is_bound() { GraphScope::Merge([graph].into()) } else { scope.clone() };
        Self { store: operator.execution.store, context: operator.context, scope }
    }

    fn nothing(&self) -> Visited {
        Visited::new(self.store.dictionary().end())
    }

    pub fn reach(&self, path: &PathExpression, from: &[TermId]) -> Result<Visited, Stop> {
        self.reach_until(path, from, &mut |_| Ok(false))
    }

    /// The terms that the path leads to. `is_enough` sees them as they grow, and may end the search.
    pub fn reach_until(
        &self,
        path: &PathExpression,
        from: &[TermId],
        is_enough: &mut dyn FnMut(&Visited) -> Result<bool, Stop>,
    ) -> Result<Visited, Stop> {
        let mut reached = self.nothing();
        let PathExpression::Repeat { path, zero, many } = path else {
            self.follow(path, from, &mut reached)?;
            return Ok(reached);
        };
        if *zero {
            reached.extend(from);
        }
        let (mut followed, mut frontier, mut unchecked) = (reached.members().len(), Vec::new(), 0);
        let (memory, mut charged) = (Reservation::new(self.context.control, "a path"), 0);
        for (at, starts) in from.chunks(STRIDE).enumerate() {
            if at > 0 {
                self.context.check()?;
            }
            self.follow(path, starts, &mut reached)?;
        }
        while *many && followed < reached.members().len() && !is_enough(&reached)? {
            frontier.clear();
            // It starts small and doubles, since a few terms may be enough.
            frontier.extend(reached.members()[followed..].iter().take(STRIDE.min(followed + 1)));
            followed += frontier.len();
            // In the order of the ids, the rows of a matrix are read forwards.
            frontier.sort_unstable();
            self.follow(path, &frontier, &mut reached)?;
            unchecked += frontier.len();
            if unchecked >= STRIDE {
                unchecked = 0;
                self.context.check()?;
                memory.grow((reached.members().len() - charged) * REACHED_BYTES)?;
                charged = reached.members().len();
            }
        }
        Ok(reached)
    }

    fn follow(&self, path: &PathExpression, from: &[TermId], into: &mut Visited) -> Flow {
        match path {
            PathExpression::Step(predicate, end) => {
                match self.store.predicate(*predicate).map(|own| self.scope.matrix(own)) {
                    Some(Some(matrix)) => self.multiply(from, matrix.by(*end), into)?,
                    Some(None) => self.triples(Some(*predicate), *end, from, |_, _, far| into.extend(&[far]))?,
                    None => {}
                }
            }
            PathExpression::Except(predicates, end) => self.triples(None, *end, from, |_, predicate, far| {
                if predicates.binary_search(&predicate).is_err() {
                    into.extend(&[far]);
                }
            })?,
            PathExpression::Alternative(paths) => {
                with_stack(|| paths.iter().try_for_each(|path| self.follow(path, from, into)))?;
            }
            PathExpression::Sequence(paths) => {
                let step = |from: Vec<_>, path| with_stack(|| self.reach(path, &from).map(Visited::into_members));
                into.extend(&paths.iter().try_fold(from.to_vec(), step)?);
            }
            PathExpression::Repeat { .. } => {
                self.context.check()?;
                into.extend(with_stack(|| self.reach(path, from))?.members());
            }
        }
        Ok(())
    }

    /// Most entries of a wide frontier are reached already, and all threads can sift those out.
    fn multiply(&self, from: &[TermId], matrix: &Csr, into: &mut Visited) -> Flow {
        let size = (PIECE / matrix.mean_row().max(1.0)).ceil() as usize;
        if from.len() < 4 * size || into.members().len() < size {
            from.iter().for_each(|&term| into.extend(matrix.row(term)));
            return Ok(());
        }
        let pieces: Vec<_> = from.chunks(size).map(|terms| (terms, OnceLock::new())).collect();
        self.context.for_each(pieces.len(), |at| {
            let (terms, new) = &pieces[at];
            new.get_or_init(|| into.lacking(terms.iter().map(|&term| matrix.row(term))));
            Ok(())
        })?;
        pieces.iter().filter_map(|(_, new)| new.get()).for_each(|new| into.extend(new));
        Ok(())
    }

    /// Visits the near end, predicate and far end of each triple that has one of `near` at this end. An unbound
    /// term stands for all.
    fn triples(
        &self,
        predicate: Option<TermId>,
        end: End,
        near: &[TermId],
        mut visit: impl FnMut(TermId, TermId, TermId),
    ) -> Flow {
        let (pattern, input) = self.pattern(predicate, end, near);
        let matcher = Matcher::new(&pattern, &input);
        let (near_place, far_place) = if end == End::Subject { (0, 2) } else { (2, 0) };
        (0..near.len()).try_for_each(|row| {
            matcher.for_each_segment(row, |segment| {
                if segment.entries.len() > STRIDE {
                    self.context.check()?;
                }
                for (key, entries) in segment.rows(segment.entries.clone()) {
                    let quads = entries.filter_map(|entry| matcher.quad(&segment, key, entry));
                    quads.for_each(|quad| visit(quad[near_place], quad[1], quad[far_place]));
                }
                Ok(())
            })
        })
    }

    fn pattern(&self, predicate: Option<TermId>, end: End, near: &[TermId]) -> (QuadPattern<'w>, Batch) {
        let [subject, any, object] = [0, 1, 2].map(|number| Operand::Variable(Variable(number)));
        let predicate = predicate.map_or(any, Operand::Constant);
        let input = Batch::new(near.len()).with(Variable(if end == End::Subject { 0 } else { 2 }), near.to_vec());
        (QuadPattern { store: self.store, subject, predicate, object, graph: self.scope.clone() }, input)
    }

    /// Whether the term is a subject or an object in the graph.
    pub fn is_node(&self, term: TermId) -> bool {
        [End::Subject, End::Object].into_iter().any(|end| {
            if self.store.graphs().is_empty() && matches!(self.scope, GraphScope::Default | GraphScope::Union) {
                return self.store.predicates_at(end, term).next().is_some();
            }
            let (pattern, input) = self.pattern(None, end, &[term]);
            let matcher = Matcher::new(&pattern, &input);
            let until_match = matcher.for_each_segment(0, |segment| {
                let mut rows = segment.rows(segment.entries.clone());
                let has_match =
                    rows.any(|(key, mut entries)| entries.any(|entry| matcher.quad(&segment, key, entry).is_some()));
                if has_match { Err(Stop::Enough) } else { Ok(()) }
            });
            until_match.is_err()
        })
    }

    /// Every term at which the path may start.
    pub fn starts(&self, path: &PathExpression) -> Result<Vec<TermId>, Stop> {
        let (mut starts, mut steps) = (self.nothing(), Vec::new());
        if path.is_nullable() {
            self.triples(None, End::Subject, &[TermId::UNBOUND], |subject, _, object| {
                starts.extend(&[subject, object])
            })?;
        } else {
            path.first_steps(&mut |predicate, end| steps.push((predicate, end)));
        }
        for (predicate, end) in steps {
            match predicate.and_then(|id| self.scope.matrix(self.store.predicate(id)?)) {
                Some(matrix) => starts.extend(matrix.by(end).rows()),
                None => self.triples(predicate, end, &[TermId::UNBOUND], |near, _, _| starts.extend(&[near]))?,
            }
        }
        Ok(starts.into_members())
    }
}
