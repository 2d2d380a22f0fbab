//! A query as the planner takes it: the SPARQL algebra, with numbered variables and flat lists in place of chains.
//!
//! Scoping is settled here. A variable that a subquery does not project has a number of its own, and a blank node in
//! a pattern is a variable like any other.

pub use spargebra::algebra::Function;

pub use crate::model::Operator;
use crate::model::{Term, Variable};

#[derive(Clone, Debug)]
pub struct Query {
    pub form: Form,
    pub pattern: Pattern,
    /// The name of each variable, without its `?`. Those made up for blank nodes and aggregates start with `_`.
    pub variables: Vec<String>,
    /// `FROM` and `FROM NAMED`, if the query has either.
    pub dataset: Option<DatasetClause>,
    pub base: Option<String>,
    /// The prefixes that the text declares itself, as (name, namespace).
    pub prefixes: Vec<(String, String)>,
    /// What is valid but likely a slip, such as a variable that nothing binds. Each is a sentence for the user.
    pub remarks: Vec<String>,
}

#[derive(Clone, Debug)]
pub enum Form {
    /// The columns, in order.
    Select(Vec<Variable>),
    Ask,
    /// A blank node of the template is a constant [`Term`], to be renamed for each solution.
    Construct(Vec<TriplePattern>),
    /// Describes whatever these variables are bound to, and these IRIs.
    Describe(Vec<Slot>),
}

#[derive(Clone, Debug, Default)]
pub struct DatasetClause {
    pub default: Vec<Term>,
    pub named: Vec<Term>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    Variable(Variable),
    Constant(Term),
}

impl Slot {
    pub fn variable(&self) -> Option<Variable> {
        if let Self::Variable(variable) = self { Some(*variable) } else { None }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TriplePattern {
    pub subject: Slot,
    pub predicate: Slot,
    pub object: Slot,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Pattern {
    /// Also each step of a path that has a fixed length.
    Triple(TriplePattern),
    /// A path with a repetition, an alternative or a negated set at its top.
    Path { subject: Slot, path: Path, object: Slot },
    /// In the order of the text. A basic graph pattern is a join of triples, and `{}` a join of nothing.
    Join(Vec<Pattern>),
    /// A union of nothing has no solutions.
    Union(Vec<Pattern>),
    /// The left join. `condition` is the FILTERs of the right group, which see both sides.
    Optional { left: Box<Pattern>, right: Box<Pattern>, condition: Option<Expression> },
    /// The solutions of `left` that agree with no solution of `right` with which they share a variable.
    Minus { left: Box<Pattern>, right: Box<Pattern> },
    /// All the FILTERs of a group, or HAVING.
    Filter { inner: Box<Pattern>, condition: Expression },
    /// BIND, a computed column or a computed grouping key.
    Extend { inner: Box<Pattern>, variable: Variable, expression: Expression },
    /// `None` is UNDEF.
    Values { variables: Vec<Variable>, rows: Vec<Vec<Option<Term>>> },
    /// Matches `inner` in one named graph, or in each if `name` is a variable.
    Graph { name: Slot, inner: Box<Pattern> },
    /// Without keys there is one group, even of no solutions.
    Group { inner: Box<Pattern>, keys: Vec<Variable>, aggregates: Vec<(Variable, Aggregate)> },
    /// The first key is the most significant.
    OrderBy { inner: Box<Pattern>, keys: Vec<OrderKey> },
    /// The columns of a SELECT, without repeats.
    Project { inner: Box<Pattern>, variables: Vec<Variable> },
    /// `inner` is a `Project`. REDUCED is left out, as it may be.
    Distinct(Box<Pattern>),
    /// OFFSET and LIMIT.
    Slice { inner: Box<Pattern>, offset: u64, limit: Option<u64> },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Path {
    Predicate(Term),
    Reverse(Box<Path>),
    Sequence(Vec<Path>),
    Alternative(Vec<Path>),
    ZeroOrMore(Box<Path>),
    OneOrMore(Box<Path>),
    ZeroOrOne(Box<Path>),
    /// One step forward along any predicate but these.
    Negated(Vec<Term>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct OrderKey {
    pub expression: Expression,
    pub descending: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Aggregate {
    /// `COUNT(*)`.
    CountRows,
    /// `COUNT(DISTINCT *)`, over the named variables in scope.
    CountDistinctRows(Vec<Variable>),
    /// A function of an expression's values, such as `SUM(DISTINCT ?x)`.
    Of { function: AggregateFunction, argument: Expression, distinct: bool },
}

impl Aggregate {
    /// Whether a solution that occurs twice counts as one.
    pub fn ignores_repeats(&self) -> bool {
        use AggregateFunction::{Max, Min, Sample};
        match self {
            Self::CountRows => false,
            Self::CountDistinctRows(_) => true,
            Self::Of { function, distinct, .. } => *distinct || matches!(function, Min | Max | Sample),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum AggregateFunction {
    Count,
    Sum,
    Average,
    Min,
    Max,
    Sample,
    GroupConcat { separator: String },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Expression {
    Constant(Term),
    Variable(Variable),
    Or(Vec<Expression>),
    And(Vec<Expression>),
    Not(Box<Expression>),
    /// `a != b` is `Not` of `Equal`.
    Compare(Comparison, Box<Expression>, Box<Expression>),
    SameTerm(Box<Expression>, Box<Expression>),
    In(Box<Expression>, Vec<Expression>),
    Arithmetic(Operator, Box<Expression>, Box<Expression>),
    UnaryPlus(Box<Expression>),
    UnaryMinus(Box<Expression>),
    Bound(Variable),
    If(Box<[Expression; 3]>),
    Coalesce(Vec<Expression>),
    /// A built-in function, or under [`Function::Custom`] an XSD cast.
    Call(Function, Vec<Expression>),
    /// The planner puts a variable in its place, so the evaluator never meets one.
    Exists(Box<Pattern>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    pub const ALL: [Self; 5] = [Self::Equal, Self::Less, Self::LessOrEqual, Self::Greater, Self::GreaterOrEqual];

    pub fn symbol(self) -> &'static str {
        ["=", "<", "<=", ">", ">="][self as usize]
    }

    /// The same comparison, for operands that have changed places.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Equal => Self::Equal,
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
        }
    }
}
