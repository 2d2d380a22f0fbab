//! The steps of an SM-join: what the planners emit and both devices run.

use std::ops::Range;
use std::sync::Arc;

use super::Meter;
use super::cpu::{DomainCache, SeenRows};
use crate::model::Variable;
use crate::store::{Csr, Matrix, Operand, Predicate, Store, TermId};

pub struct Step<'a> {
    pub operation: Operation<'a>,
    /// The columns that the step passes on, in ascending order. Nothing later needs the others.
    pub keep: Vec<Variable>,
    /// Rows out, over the whole query.
    pub estimated_rows: f64,
    /// Matrix entries and rows looked at, over the whole query.
    pub estimated_work: f64,
    pub meter: Meter,
}

impl Step<'_> {
    #[inline]
    pub fn keeps(&self, variable: Variable) -> bool {
        self.keep.binary_search(&variable).is_ok()
    }
}

/// Outside [`Operation::Match`], every variable that is read is bound in every row, and no matrix repeats an entry.
pub enum Operation<'a> {
    /// Pairs each input row with each non-zero row of `matrix` that lies in the domain.
    Scan { variable: Variable, matrix: &'a Csr, domain: Domain<'a> },
    /// Binds the variable to each term that is in the domain and in the rows of all the look-ups. With one look-up
    /// this is the paper's join; with more it closes a cycle as a masked product.
    Expand { variable: Variable, lookups: Vec<Lookup<'a>>, domain: Domain<'a> },
    /// Keeps the rows for which the looked-up row holds `column`.
    Check { lookup: Lookup<'a>, column: Operand },
    /// As `Expand`, for a variable that nothing needs: its terms are counted into the row's weight, not listed.
    /// Each counts for the product of what the `branches` give it. Rows that count nothing go.
    Count { lookups: Vec<Lookup<'a>>, domain: Domain<'a>, branches: Vec<Branch<'a>>, semiring: Semiring },
    /// Any other pattern: a variable predicate, entries of several graphs, or ends that only some rows bind. Under
    /// [`Semiring::Boolean`], one match may stand for all those that are alike in the columns to keep.
    Match(QuadPattern<'a>, Semiring),
    /// May drop a row that an earlier one equals in the columns to keep. Passing every row on is also right.
    Distinct(SeenRows),
}

/// The row of `key` in `matrix`.
#[derive(Clone, Copy)]
pub struct Lookup<'a> {
    pub matrix: &'a Csr,
    pub key: Operand,
}

/// The terms that a variable may take: those that pass every mask.
#[derive(Default)]
pub struct Domain<'a> {
    /// The shortest set first, for speed alone.
    pub masks: Vec<Mask<'a>>,
    pub(super) cache: DomainCache,
}

impl<'a> Domain<'a> {
    pub fn new(masks: Vec<Mask<'a>>) -> Self {
        Self { masks, cache: DomainCache::default() }
    }
}

/// A semi-join, which prunes the rows that would die later.
#[derive(Clone)]
pub enum Mask<'a> {
    /// The non-zero rows of a matrix.
    Rows(&'a Csr),
    /// Those of a matrix that was made for this query.
    OwnRows(Arc<Csr>),
    /// The entries in the row of one term.
    Row(&'a Csr, TermId),
    Range(Range<TermId>),
}

impl Mask<'_> {
    /// The matrix whose non-zero rows the mask is.
    #[inline]
    pub fn rows_of(&self) -> Option<&Csr> {
        match self {
            Self::Rows(matrix) => Some(matrix),
            Self::OwnRows(matrix) => Some(matrix),
            Self::Row(..) | Self::Range(_) => None,
        }
    }

    #[inline]
    pub fn contains(&self, term: TermId) -> bool {
        match self {
            Self::Rows(matrix) => matrix.position(term).is_some(),
            Self::OwnRows(matrix) => matrix.position(term).is_some(),
            Self::Row(matrix, key) => matrix.row(*key).binary_search(&term).is_ok(),
            Self::Range(range) => range.contains(&term),
        }
    }
}

/// A tree of patterns whose variables nothing needs: a product of matrices and a vector. It gives a term the sum,
/// over the entries of its row that lie in the domain, of the product of what the `branches` give the entry.
pub struct Branch<'a> {
    pub matrix: &'a Csr,
    pub domain: Domain<'a>,
    pub branches: Vec<Branch<'a>>,
}

impl<'a> Branch<'a> {
    pub fn new(matrix: &'a Csr, domain: Domain<'a>, branches: Vec<Self>) -> Self {
        Self { matrix, domain, branches }
    }
}

/// What decides how much each entry of a row counts for. Sums saturate, and an overflow is reported at the top.
#[derive(Clone, Copy)]
pub struct Tree<'t> {
    pub domain: &'t Domain<'t>,
    pub branches: &'t [Branch<'t>],
    pub semiring: Semiring,
}

impl<'t> Tree<'t> {
    #[inline(always)]
    pub fn below(&self, branch: &'t Branch<'t>) -> Self {
        Self { domain: &branch.domain, branches: &branch.branches, semiring: self.semiring }
    }

    #[inline(always)]
    pub fn counts_every_entry(&self) -> bool {
        self.branches.is_empty() && !self.domain.has_sets()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Semiring {
    /// How often a solution occurs matters.
    Counting,
    /// Only whether it occurs, as under DISTINCT, ASK and EXISTS: weights stay as they are.
    Boolean,
}

/// A variable is matched in the rows that bind it, and is bound in the others. It may stand in several places.
pub struct QuadPattern<'a> {
    pub store: &'a Store,
    pub subject: Operand,
    pub predicate: Operand,
    pub object: Operand,
    pub graph: GraphScope,
}

/// The graph in which a pattern is matched.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum GraphScope {
    /// The default graph alone.
    Default,
    /// The merge of the default graph and all named graphs.
    Union,
    /// The merge of these named graphs, in ascending order: a triple that several hold matches once.
    Merge(Arc<[TermId]>),
    /// Each named graph on its own, whose name the variable holds. `among` ascends, and limits them.
    Each { variable: Variable, among: Option<Arc<[TermId]>> },
}

impl GraphScope {
    /// The matrix whose entries are just the predicate's triples in this graph, if there is one.
    pub fn matrix<'a>(&self, predicate: &'a Predicate) -> Option<&'a Matrix> {
        match self {
            Self::Default | Self::Union => self.superset(predicate),
            Self::Merge(_) => self.superset(predicate).filter(|all| all.sole_graph().is_some()),
            Self::Each { .. } => None,
        }
    }

    /// A matrix that holds all of the predicate's triples in this scope, and perhaps those of other named graphs.
    #[inline]
    pub fn superset<'a>(&self, predicate: &'a Predicate) -> Option<&'a Matrix> {
        match self {
            Self::Default => predicate.default_graph(),
            Self::Union => Some(predicate.union()),
            _ => predicate.named_graphs().filter(|all| all.sole_graph().is_none_or(|sole| self.admits(sole))),
        }
    }

    /// Whether the scope takes in this named graph.
    #[inline]
    pub fn admits(&self, graph: TermId) -> bool {
        match self {
            Self::Default => false,
            Self::Union | Self::Each { among: None, .. } => true,
            Self::Merge(graphs) | Self::Each { among: Some(graphs), .. } => graphs.binary_search(&graph).is_ok(),
        }
    }
}
