//! The steps of an SM-join as plain data. [`Matrices::step`] opens one for a run, as a [`join::Step`], which
//! documents what each does.

use std::array::repeat;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use crate::join::{self, Domain, GraphScope, Meter, Operation, QuadPattern, SeenRows, Semiring};
use crate::model::Variable;
use crate::sparql::Variables;
use crate::store::{Csr, End, Operand, Store, TermId};

pub struct JoinStep {
    pub operation: StepOperation,
    pub keep: Vec<Variable>,
    pub estimated_rows: f64,
    pub estimated_work: f64,
    /// The triple patterns that it matches, as indexes into the plan's.
    pub patterns: Vec<usize>,
}

/// The range of ids of each column, for rows that fit in a Boolean matrix.
pub type ColumnRanges = Vec<RangeInclusive<TermId>>;

pub enum StepOperation {
    Scan { variable: Variable, matrix: MatrixId, masks: Vec<Mask> },
    Expand { variable: Variable, lookups: Vec<Lookup>, masks: Vec<Mask> },
    Check { lookup: Lookup, column: Operand },
    Count { lookups: Vec<Lookup>, masks: Vec<Mask>, branches: Vec<Branch>, semiring: Semiring },

    Match { operands: [Operand; 3], graph: Option<Variable>, semiring: Semiring },

    Distinct(Option<ColumnRanges>),
}

/// The matrix of a predicate, with a row for each term at this end.
#[derive(Clone, Copy)]
pub struct MatrixId(pub TermId, pub End);

/// The row of an operand's term.
#[derive(Clone, Copy)]
pub struct Lookup(pub MatrixId, pub Operand);

#[derive(Clone)]
pub enum Mask {
    Rows(MatrixId),
    /// The rows of a matrix that the planner has made.
    Reduced(Arc<Csr>),
    Row(MatrixId, TermId),
    Range(Range<TermId>),
}

pub struct Branch {
    pub matrix: MatrixId,
    pub masks: Vec<Mask>,
    pub branches: Vec<Branch>,
}

/// The matrices of one graph of a store.
#[derive(Clone, Copy)]
pub struct Matrices<'a, 'g> {
    pub store: &'a Store,
    pub graph: &'g GraphScope,
}

impl JoinStep {
    /// A step that keeps no column yet.
    pub fn new(operation: StepOperation, patterns: Vec<usize>, estimated_rows: f64, estimated_work: f64) -> Self {
        Self { operation, keep: Vec::new(), estimated_rows, estimated_work, patterns }
    }
}

impl StepOperation {
    /// The variables that it binds, and those that it reads.
    pub fn variables(&self) -> [Variables; 2] {
        let of = |operands: &[Operand]| Variables::from_iter(operands.iter().filter_map(|own| own.variable()));
        let keys = |lookups: &[Lookup]| lookups.iter().filter_map(|lookup| lookup.1.variable()).collect();
        let none = Variables::default;
        match self {
            Self::Scan { variable, .. } => [none().with(*variable), none()],
            Self::Expand { variable, lookups, .. } => [none().with(*variable), keys(lookups)],
            Self::Check { lookup, column } => [none(), of(&[lookup.1, *column])],
            Self::Count { lookups, .. } => [none(), keys(lookups)],
            &Self::Match { ref operands, graph, .. } => repeat(of(operands).union(&Variables::from_iter(graph))),
            Self::Distinct(_) => [none(), none()],
        }
    }
}

impl<'a> Matrices<'a, '_> {
    /// A matrix that a plan names is missing only where a damaged snapshot hides it, and the run then fails.
    fn open(self, MatrixId(predicate, end): MatrixId) -> &'a Csr {
        static EMPTY: std::sync::LazyLock<Csr> = std::sync::LazyLock::new(Csr::default);
        let matrix = self.store.predicate(predicate).and_then(|predicate| self.graph.matrix(predicate));
        matrix.map_or_else(|| &*EMPTY, |matrix| matrix.by(end))
    }

    pub fn pattern(self, [subject, predicate, object]: [Operand; 3]) -> QuadPattern<'a> {
        QuadPattern { store: self.store, subject, predicate, object, graph: self.graph.clone() }
    }

    /// The most selective mask comes first.
    pub fn masks(self, masks: impl IntoIterator<Item = Mask>) -> Vec<join::Mask<'a>> {
        let open = |mask| match mask {
            Mask::Rows(matrix) => join::Mask::Rows(self.open(matrix)),
            Mask::Reduced(matrix) => join::Mask::OwnRows(matrix),
            Mask::Row(matrix, key) => join::Mask::Row(self.open(matrix), key),
            Mask::Range(range) => join::Mask::Range(range),
        };
        let mut masks: Vec<_> = masks.into_iter().map(open).collect();
        masks.sort_by_key(|mask| mask.members().map_or(usize::MAX, <[_]>::len));
        masks
    }

    fn domain(self, masks: &[Mask]) -> Domain<'a> {
        Domain::new(self.masks(masks.iter().cloned()))
    }

    fn branches(self, branches: &[Branch]) -> Vec<join::Branch<'a>> {
        let open = |own: &Branch| {
            join::Branch::new(self.open(own.matrix), self.domain(&own.masks), self.branches(&own.branches))
        };
        branches.iter().map(open).collect()
    }

    pub fn step(self, step: &JoinStep) -> join::Step<'a> {
        let lookup = |&Lookup(matrix, key): &Lookup| join::Lookup { matrix: self.open(matrix), key };
        let all = |lookups: &[Lookup]| lookups.iter().map(lookup).collect();
        let JoinStep { estimated_rows, estimated_work, .. } = *step;
        let seen = |ranges: &ColumnRanges| SeenRows::within(ranges, estimated_rows);
        let operation = match &step.operation {
            &StepOperation::Scan { variable, matrix, ref masks } => {
                Operation::Scan { variable, matrix: self.open(matrix), domain: self.domain(masks) }
            }
            StepOperation::Expand { variable, lookups, masks } => {
                Operation::Expand { variable: *variable, lookups: all(lookups), domain: self.domain(masks) }
            }
            StepOperation::Check { lookup: own, column } => Operation::Check { lookup: lookup(own), column: *column },
            &StepOperation::Count { ref lookups, ref masks, ref branches, semiring } => {
                let (domain, branches) = (self.domain(masks), self.branches(branches));
                Operation::Count { lookups: all(lookups), domain, branches, semiring }
            }
            &StepOperation::Match { operands, semiring, .. } => Operation::Match(self.pattern(operands), semiring),
            StepOperation::Distinct(ranges) => Operation::Distinct(ranges.as_ref().and_then(seen).unwrap_or_default()),
        };
        join::Step { operation, keep: step.keep.clone(), estimated_rows, estimated_work, meter: Meter::default() }
    }
}
