//! Finds the stretches of matrices in which a quad pattern can match one input row, and tests their entries.

use std::borrow::Cow;
use std::ops::Range;

use crate::join::cpu::Terms;
use crate::join::{GraphScope, QuadPattern};
use crate::store::{Batch, Csr, End, Graphs, Matrix, Operand, Predicate, TermId};

/// The subject, predicate, object and graph, where an input row binds them.
type Bindings = [Option<TermId>; 4];

/// Adjacent entries of one matrix.
#[derive(Clone)]
pub struct Segment<'a> {
    /// The input row.
    pub source: u32,
    pub predicate: TermId,
    pub matrix: &'a Csr,
    /// The end that the rows of `matrix` stand for.
    pub end: End,
    /// The row that holds all the entries; `None` for a whole matrix.
    pub key: Option<TermId>,
    pub entries: Range<usize>,
}

/// A pattern, and the terms that a batch gives its subject, predicate, object and graph.
pub struct Matcher<'a, 'b> {
    pattern: &'b QuadPattern<'a>,
    terms: [Terms<'b>; 4],
    /// The pairs of places that hold the same variable.
    repeats: Vec<(usize, usize)>,
}

impl<'a, 'b> Matcher<'a, 'b> {
    pub fn new(pattern: &'b QuadPattern<'a>, input: &'b Batch) -> Self {
        let operands = pattern.operands();
        let pairs = (0..4).flat_map(|second| (0..second).map(move |first| (first, second)));
        let repeats = pairs.filter(|&(a, b)| operands[a].variable().is_some() && operands[a] == operands[b]).collect();
        Self { pattern, terms: operands.map(|operand| Terms::of(operand, input)), repeats }
    }

    pub fn is_bound(&self, place: usize, row: usize) -> bool {
        self.terms[place].at(row).is_bound()
    }

    /// Gives `take` the segments that hold every match of this input row. It may stop between matrices, since the
    /// first look at one can take long.
    pub fn for_each_segment<E>(&self, row: usize, mut take: impl FnMut(Segment<'a>) -> Result<(), E>) -> Result<(), E> {
        let bindings = self.terms.map(|terms| Some(terms.at(row)).filter(|id| id.is_bound()));
        let [subject, predicate, object, graph] = bindings;
        let store = self.pattern.store;
        let mut visit = |subject: Option<TermId>| {
            let bindings = [subject, predicate, object, graph];
            let mut add = |predicate: &'a Predicate| self.segment(row, predicate, bindings).map_or(Ok(()), &mut take);
            match (predicate, subject, object) {
                (Some(id), ..) => store.predicate(id).into_iter().try_for_each(add),
                (_, Some(subject), _) => store.predicates_at(End::Subject, subject).try_for_each(add),
                (_, _, Some(object)) => store.predicates_at(End::Object, object).try_for_each(add),
                _ => store.predicates().iter().try_for_each(|predicate| add(predicate)),
            }
        };
        match subject.is_none().then(|| self.subjects_of_graphs(bindings)).flatten() {
            Some(subjects) => subjects.iter().try_for_each(|&subject| visit(Some(subject))),
            None => visit(subject),
        }
    }

    /// Each predicate and its count, if this row matches every triple of the default graph. No matrix is read.
    pub fn counts_of_all(&self, row: usize) -> Option<impl Iterator<Item = (TermId, u64)>> {
        let is_free = self.repeats.is_empty() && self.terms.iter().all(|terms| !terms.at(row).is_bound());
        let count = |predicate: &Predicate| Some((predicate.id(), predicate.default_graph()?.len() as u64));
        let counts = self.pattern.store.predicates().iter().filter_map(move |predicate| count(predicate));
        (is_free && self.pattern.graph == GraphScope::Default).then(|| counts.filter(|&(_, count)| count > 0))
    }

    /// The subjects of the graphs to be matched in, if going through them is less work than reading the matrices.
    fn subjects_of_graphs(&self, [_, predicate, object, graph]: Bindings) -> Option<Cow<'a, [TermId]>> {
        const ENTRIES_PER_LOOKUP: usize = 8;
        let store = self.pattern.store;
        let graphs = match &self.pattern.graph {
            GraphScope::Merge(graphs) => graphs,
            GraphScope::Each { among, .. } if graph.is_none() => among.as_deref()?,
            _ => std::slice::from_ref(graph.as_ref()?),
        };
        let entries = |predicate: &Predicate| match (predicate.named_graphs(), object) {
            (None, _) => 0,
            (Some(matrix), Some(object)) => matrix.by(End::Object).entries(object).len(),
            (Some(matrix), None) => matrix.len(),
        };
        let otherwise = match (predicate, object) {
            (Some(id), _) => store.predicate(id).map_or(0, entries),
            (None, Some(object)) => store.predicates_at(End::Object, object).map(entries).sum(),
            (None, None) => store.graph_subjects().len() * ENTRIES_PER_LOOKUP / 2,
        };
        let lists = graphs.iter().map(|&graph| store.graph_subjects().row(graph));
        if graphs.len() > otherwise || lists.clone().map(<[_]>::len).sum::<usize>() * ENTRIES_PER_LOOKUP >= otherwise {
            return None;
        }
        if let [graph] = graphs {
            return Some(store.graph_subjects().row(*graph).into());
        }
        let mut subjects: Vec<_> = lists.flatten().copied().collect();
        subjects.sort_unstable();
        subjects.dedup();
        Some(subjects.into())
    }

    fn segment(&self, row: usize, predicate: &'a Predicate, bindings: Bindings) -> Option<Segment<'a>> {
        let [subject, _, object, graph] = bindings;
        let (end, key) = match (subject, object) {
            (None, Some(_)) => (End::Object, object),
            _ => (End::Subject, subject),
        };
        let may_hold =
            |matrix: &&Matrix| graph.is_none_or(|graph| matrix.sole_graph().is_none_or(|sole| sole == graph));
        let matrix = self.pattern.graph.superset(predicate).filter(may_hold)?.by(end);
        let mut entries = key.map_or(0..matrix.len(), |key| matrix.entries(key));
        if let (Some(_), Some(object)) = (subject, object) {
            entries = equal_range(matrix.columns(), entries, object);
            if let (Graphs::Each(graphs), Some(graph)) = (matrix.graphs(), graph) {
                entries = equal_range(graphs, entries, graph);
            }
        }
        let (source, predicate) = (row as u32, predicate.id());
        (!entries.is_empty()).then_some(Segment { source, predicate, matrix, end, key, entries })
    }

    /// Whether each entry of the segment is a match, with no need to look at it.
    pub fn takes_all(&self, segment: &Segment<'_>) -> bool {
        let any_graph = matches!(self.pattern.graph, GraphScope::Each { among: None, .. })
            && !self.terms[3].at(segment.source as usize).is_bound();
        self.repeats.is_empty() && (any_graph || matches!(segment.matrix.graphs(), Graphs::Sole(_)))
    }

    /// The subject, predicate, object and graph of an entry of the row `key`, if it matches.
    #[inline]
    pub fn quad(&self, segment: &Segment<'_>, key: TermId, entry: usize) -> Option<[TermId; 4]> {
        let (column, graph) = (segment.matrix.columns()[entry], segment.matrix.graph(entry));
        let quad = match segment.end {
            End::Subject => [key, segment.predicate, column, graph],
            End::Object => [column, segment.predicate, key, graph],
        };
        let in_scope = match (segment.matrix.graphs(), &self.pattern.graph) {
            (Graphs::Sole(_), _) => true,
            (Graphs::Each(graphs), scope @ GraphScope::Merge(_)) => {
                // Of the graphs that hold one triple, the first stands for all.
                let earlier = (segment.matrix.entries(key).start..entry).rev();
                let mut copies = earlier.take_while(|&earlier| segment.matrix.columns()[earlier] == column);
                scope.admits(graph) && !copies.any(|copy| scope.admits(graphs[copy]))
            }
            (Graphs::Each(_), scope) => {
                let wanted = self.terms[3].at(segment.source as usize);
                (!wanted.is_bound() || wanted == graph) && scope.admits(graph)
            }
        };
        (in_scope && self.repeats.iter().all(|&(first, second)| quad[first] == quad[second])).then_some(quad)
    }
}

impl Segment<'_> {
    /// The rows that these of the segment's entries lie in, each with its share of them.
    pub fn rows(&self, entries: Range<usize>) -> impl Iterator<Item = (TermId, Range<usize>)> {
        let mut position = if self.key.is_none() { self.matrix.position_of_entry(entries.start) } else { 0 };
        let mut start = entries.start;
        std::iter::from_fn(move || {
            (start < entries.end).then(|| {
                let (key, end) = match self.key {
                    Some(key) => (key, entries.end),
                    None => (self.matrix.rows()[position], self.matrix.entries_at(position).end.min(entries.end)),
                };
                position += 1;
                (key, std::mem::replace(&mut start, end)..end)
            })
        })
    }
}

impl QuadPattern<'_> {
    /// The subject, predicate, object and graph. A graph that is not a variable is a constant that is unbound.
    pub fn operands(&self) -> [Operand; 4] {
        let graph = match self.graph {
            GraphScope::Each { variable, .. } => Operand::Variable(variable),
            _ => Operand::Constant(TermId::UNBOUND),
        };
        [self.subject, self.predicate, self.object, graph]
    }
}

/// The part of `within`, over which `ids` ascend, that holds `id`.
fn equal_range(ids: &[TermId], within: Range<usize>, id: TermId) -> Range<usize> {
    let part = &ids[within.clone()];
    within.start + part.partition_point(|&other| other < id)..within.start + part.partition_point(|&other| other <= id)
}
