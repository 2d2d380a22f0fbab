//! What the planner hands to execution: pipelines of operators, each of which takes the rows of the one before.

use std::sync::Arc;

use super::Variables;
use crate::join::{GraphScope, Meter, Step};
use crate::model::Variable;
use crate::sparql::algebra::{Aggregate, Comparison, Expression, Path, Slot, TriplePattern};
use crate::store::batch::{Batch, Operand};
use crate::store::{End, TermId};

pub struct Plan<'a> {
    pub pipeline: Vec<Node<'a>>,
    pub output: Output,
    /// Computed once, before the pipeline starts. Each uses only those before it.
    pub tables: Vec<Table<'a>>,
    pub expressions: Vec<Expression>,
    /// The triple patterns as they were written, for the profile.
    pub patterns: Vec<TriplePattern>,
    /// Each variable that BIND or SELECT gives a second name, with that name, for the profile.
    pub aliases: Vec<(Variable, Variable)>,
}

/// Whether the rows of a pipeline are sorted, or are a page that should be the same in every run.
pub fn has_order(pipeline: &[Node<'_>]) -> bool {
    let orders =
        |node: &Node<'_>| matches!(node.operator, Operator::Modifier(Modifier::Sort { .. } | Modifier::Slice { .. }));
    pipeline.iter().any(orders)
}

pub enum Output {
    Rows(Vec<Variable>),
    Boolean,
    Construct(Vec<[Operand; 3]>),
    Describe { resources: Vec<Operand>, graph: GraphScope },
}

pub struct Node<'a> {
    pub operator: Operator<'a>,
    pub estimated_rows: f64,
    pub meter: Meter,
}

impl Node<'_> {
    /// The most rows that are expected anywhere within it.
    pub fn most_rows(&self) -> f64 {
        let within = match &self.operator {
            Operator::Join { steps, .. } => steps.iter().map(|step| step.estimated_rows).fold(0.0, f64::max),
            Operator::Union(branches) => branches.iter().flatten().map(|node| node.estimated_rows).fold(0.0, f64::max),
            _ => 0.0,
        };
        within.max(self.estimated_rows)
    }
}

pub enum Operator<'a> {
    /// An SM-join. For each step, `patterns` lists those of [`Plan::patterns`] that it matches.
    Join {
        steps: Vec<Step<'a>>,
        patterns: Vec<Vec<usize>>,
    },
    Closure(Box<Closure>, GraphScope),
    /// `expression` is one of [`Plan::expressions`]. One that is volatile must see each solution on its own.
    Filter {
        expression: usize,
        volatile: bool,
    },
    Bind {
        variable: Variable,
        expression: usize,
        volatile: bool,
    },
    /// Binds `to` to the term of `from`, or `by_value` to every stored term that may equal it.
    Equal {
        from: Variable,
        to: Variable,
        by_value: bool,
    },
    /// Binds the variable to each named graph, or where it is bound, keeps the rows in which it names one.
    Graphs {
        variable: Variable,
        among: Option<Arc<[TermId]>>,
    },
    Union(Vec<Vec<Node<'a>>>),
    /// Pairs each row with the compatible rows of `right`.
    Apply {
        right: Right<'a>,
        mode: Mode,
        keep: Variables,
    },
    Leading(Box<Leading<'a>>),
    /// Takes all that comes before it in its pipeline as one whole.
    Modifier(Modifier),
}

/// Gives the `top` solutions of a pattern by its `keys`, and perhaps more. It starts its pipeline.
pub struct Leading<'a> {
    pub keys: Vec<(Variable, bool)>,
    pub top: u64,
    /// If only the solutions that differ in these count.
    pub distinct: Option<Vec<Variable>>,
    pub columns: Variables,
    /// The first few keys, and after all keys, the first columns that break ties.
    pub first_keys: Vec<Variable>,
    /// In order, every row of terms that those may take, with the terms that decide them.
    pub terms: Vec<Node<'a>>,
    /// The solutions for some of those terms.
    pub for_terms: Vec<Node<'a>>,
    /// All solutions, should the first terms have too few.
    pub whole: Vec<Node<'a>>,
}

pub enum Right<'a> {
    /// One of [`Plan::tables`].
    Table(usize),
    /// Runs on the `passed` columns of a whole batch, and carries the number of each row along in `row`. Where it
    /// `fans_out`, a row that needs only one partner is worth a skim.
    Batchwise { passed: Variables, row: Variable, fans_out: bool, pipeline: Vec<Node<'a>> },
    /// Runs on the `passed` columns of one row at a time, because it has modifiers.
    EachRow { passed: Variables, pipeline: Vec<Node<'a>> },
}

pub enum Mode {
    Join,
    Optional,
    /// Keeps the rows that have a partner, or those that have none.
    Exists {
        negated: bool,
    },
    /// Binds the variable to whether the row has a partner.
    Mark(Variable),
    /// Drops the rows that have a partner. With `shared`, only one that agrees on one of those variables counts.
    Minus {
        shared: Option<Variables>,
    },
}

#[derive(Clone)]
pub enum Modifier {
    Group {
        keys: Vec<Variable>,
        aggregates: Vec<(Variable, Aggregate)>,
    },
    /// Each key comes with whether it descends. Nothing reads more than the `top` solutions.
    Sort {
        keys: Vec<(Variable, bool)>,
        top: Option<u64>,
        /// Those that go on, and that break ties, whichever others the rows hold. `None` is all.
        columns: Option<Variables>,
        /// Nothing reads on once these variables have had so many distinct rows.
        top_distinct: Option<(Vec<Variable>, u64)>,
    },
    Distinct(Vec<Variable>),
    /// So many solutions, each as likely as any other.
    Draw(u64),
    Slice {
        offset: u64,
        limit: Option<u64>,
    },
}

pub struct Table<'a> {
    pub source: TableSource<'a>,
    pub columns: Variables,
    /// The columns that the rows which look it up may bind too.
    pub shared: Variables,
    /// Where it shares none, what narrows each row's partners.
    pub band: Option<Band>,
}

/// What one column of a table must be to the row that looks it up. It follows from filters that run later.
pub struct Band {
    pub key: Variable,
    pub narrowing: Narrowing,
}

pub enum Narrowing {
    Bounds(Vec<Bound>),
    Text(TextLink),
}

/// The key's text lies in that of the row's `variable`, or if it is not the part, the other way round.
#[derive(Clone, Copy)]
pub struct TextLink {
    pub variable: Variable,
    pub key_is_part: bool,
    pub place: Place,
}

#[derive(Clone, Copy)]
pub enum Place {
    Start,
    End,
    Anywhere,
}

/// How the key must compare with something of the row that looks it up.
pub struct Bound {
    pub comparison: Comparison,
    pub limit: Limit,
}

pub enum Limit {
    Term(Variable),
    /// Each addend comes with whether it is subtracted. This holds only where they are numbers, and but for rounding.
    Sum(Vec<(Variable, bool)>),
}

pub enum TableSource<'a> {
    Values(Batch),
    Pipeline(Vec<Node<'a>>),
}

/// A property path under `*`, `+` or `?`. It gives each pair of ends once.
#[derive(Clone)]
pub struct Closure {
    pub subject: Operand,
    pub route: Route,
    pub object: Operand,
    /// The ends that are constants, or that EXISTS has from its outer row. Only from those does a path of no length
    /// match a term that is not in the graph.
    pub anchors: Vec<Operand>,
    /// The end that all rows bind, if nothing is wanted of them but which terms they reach.
    pub pooled: Option<End>,
    /// As it was written, for the profile.
    pub written: (Slot, Path, Slot),
}

/// A property path with ids for its predicates, and its inverses moved to them.
#[derive(Clone)]
pub enum Route {
    /// Along one predicate, from this end of its triples to the other.
    Step(TermId, End),
    /// The same along any predicate but these.
    Except(Vec<TermId>, End),
    Sequence(Vec<Route>),
    Alternative(Vec<Route>),
    /// `zero` allows no repetition, and `many` more than one.
    Repeat {
        route: Box<Route>,
        zero: bool,
        many: bool,
    },
}

impl Route {
    pub fn reversed(&self) -> Self {
        match self {
            Self::Step(predicate, from) => Self::Step(*predicate, from.other()),
            Self::Except(predicates, from) => Self::Except(predicates.clone(), from.other()),
            Self::Sequence(routes) => Self::Sequence(routes.iter().rev().map(Self::reversed).collect()),
            Self::Alternative(routes) => Self::Alternative(routes.iter().map(Self::reversed).collect()),
            Self::Repeat { route, zero, many } => {
                Self::Repeat { route: Box::new(route.reversed()), zero: *zero, many: *many }
            }
        }
    }

    /// Whether a path of no length matches.
    pub fn is_nullable(&self) -> bool {
        match self {
            Self::Step(..) | Self::Except(..) => false,
            Self::Sequence(routes) => routes.iter().all(Self::is_nullable),
            Self::Alternative(routes) => routes.iter().any(Self::is_nullable),
            Self::Repeat { route, zero, .. } => *zero || route.is_nullable(),
        }
    }

    /// Visits each step that a path can begin with: its predicate, unless any will do, and the end it starts from.
    pub fn first_steps(&self, visit: &mut impl FnMut(Option<TermId>, End)) {
        match self {
            Self::Step(predicate, from) => visit(Some(*predicate), *from),
            Self::Except(_, from) => visit(None, *from),
            Self::Sequence(routes) => {
                let skippable = routes.iter().take_while(|route| route.is_nullable()).count();
                routes.iter().take(skippable + 1).for_each(|route| route.first_steps(visit));
            }
            Self::Alternative(routes) => routes.iter().for_each(|route| route.first_steps(visit)),
            Self::Repeat { route, .. } => route.first_steps(visit),
        }
    }
}
