//! The logical plan: a query as blocks. A block is a flat list of elements, each of which acts on the solutions of
//! those before it.
//!
//! Joins commute. The other elements, such as OPTIONAL and FILTER, read variables, and their result depends on whether
//! those are bound. A variable that the elements before a reader do not always bind is *nullable* there, and nothing
//! that binds it may move past the reader.

mod context;
mod doubts;
mod lower;
mod minus;
mod paths;
mod predicate;
mod properties;

use std::ops::Range;

pub use context::{MOST_COPIES, PlanContext};
pub use doubts::{Doubts, Position};
pub use lower::lower;
pub use paths::{Closure, PathExpression};
pub use predicate::{JoinPredicate, Relation, TextPosition};
pub use properties::Properties;

use crate::base::with_stack;
use crate::join::GraphScope;
use crate::model::Variable;
use crate::sparql::{Aggregate, Expression, Variables};
use crate::store::{Batch, Operand, TermId};

pub struct LogicalPlan {
    pub block: Block,
    pub output: Output,
}

/// What becomes of the solutions.
pub enum Output {
    Rows(Vec<Variable>),
    Boolean,
    Construct(Vec<[Operand; 3]>),
    Describe { resources: Vec<Operand>, graph: GraphScope },
}

#[derive(Clone, Default)]
pub struct Block {
    pub elements: Vec<Element>,
    pub properties: Properties,
    /// The variables that are nullable for some element. A binding from outside would change what that element gives.
    pub nullable: Variables,
}

#[derive(Clone)]
pub struct Element {
    pub item: Item,
    pub properties: Properties,
}

#[derive(Clone)]
pub enum Item {
    Triple(Triple),
    Closure(Box<Closure>),
    Values(Batch),
    Nested(Block),
    Union(Vec<Block>),
    Graph(Operand, Block),
    Modified(Block, Modifier),
    /// Two names for one term. Another element binds the first name, and either name can then give the other.
    Alias([Variable; 2]),
    /// The second block holds the condition, which sees both sides.
    Optional(Block, Block),
    /// `shared` is `None` where both sides always share a variable, and otherwise lists those that they may share.
    Minus {
        right: Block,
        shared: Option<Variables>,
    },
    /// A semi-join, or an anti-join if it is negated.
    Exists {
        inner: Block,
        negated: bool,
    },
    /// A mark join: it binds the variable to whether the block has a solution.
    Mark(Variable, Block),
    Filter(Expression, Option<IdRanges>),
    Bind(Variable, Expression),
}

#[derive(Clone, Copy)]
pub struct Triple {
    /// Subject, predicate and object.
    pub operands: [Operand; 3],
    /// An index into [`PlanContext::patterns`].
    pub written: usize,
}

/// Ranges that hold every id with which a variable can pass a filter. They may hold other ids too.
#[derive(Clone)]
pub struct IdRanges {
    pub variable: Variable,
    pub ranges: Vec<Range<TermId>>,
}

/// An operator that takes all the solutions of a block as one whole.
#[derive(Clone)]
pub enum Modifier {
    /// Without keys there is one group, even of no solutions.
    Group { keys: Vec<Variable>, aggregates: Vec<(Variable, Aggregate)> },
    /// Each key comes with whether it descends. Nothing reads more than the `top` solutions, or reads on once the
    /// variables of `top_distinct` have had so many distinct rows.
    Sort { keys: Vec<(Variable, bool)>, top: Option<u64>, top_distinct: Option<(Vec<Variable>, u64)> },
    /// Drops every other variable.
    Distinct(Vec<Variable>),
    /// So many solutions, each as likely as any other.
    Sample(u64),
    /// OFFSET and LIMIT.
    Slice { offset: u64, limit: Option<u64> },
}

/// One body for shared and for mutable references.
macro_rules! blocks {
    ($item:expr, $iter:ident) => {{
        use Item::*;
        let none = Default::default();
        let (first, second, rest) = match $item {
            Triple(_) | Closure(_) | Values(_) | Alias(_) | Filter(..) | Bind(..) => (None, None, none),
            Nested(inner) | Graph(_, inner) | Modified(inner, _) | Mark(_, inner) => (Some(inner), None, none),
            Minus { right: inner, .. } | Exists { inner, .. } => (Some(inner), None, none),
            Optional(right, condition) => (Some(right), Some(condition), none),
            Union(branches) => (None, None, branches.$iter()),
        };
        first.into_iter().chain(second).chain(rest)
    }};
}

impl Item {
    pub fn is_join(&self) -> bool {
        use Item::*;
        !matches!(self, Optional(..) | Minus { .. } | Exists { .. } | Mark(..) | Filter(..) | Bind(..))
    }

    /// Whether it only drops rows.
    pub fn is_selection(&self) -> bool {
        matches!(self, Self::Filter(..) | Self::Exists { .. } | Self::Minus { .. })
    }

    pub fn is_triple(&self) -> bool {
        matches!(self, Self::Triple(_))
    }

    pub fn is_filter(&self) -> bool {
        matches!(self, Self::Filter(..))
    }

    pub fn is_group_by(&self) -> bool {
        matches!(self, Self::Modified(_, Modifier::Group { .. }))
    }

    pub fn is_slice(&self) -> bool {
        matches!(self, Self::Modified(_, Modifier::Slice { .. }))
    }

    /// VALUES of one column.
    pub fn values(variable: Variable, ids: Vec<TermId>) -> Self {
        Self::Values(Batch::new(ids.len()).with(variable, ids))
    }

    /// The blocks directly inside it.
    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        blocks!(self, iter)
    }

    pub fn blocks_mut(&mut self) -> impl Iterator<Item = &mut Block> {
        blocks!(self, iter_mut)
    }
}

impl From<Item> for Element {
    fn from(item: Item) -> Self {
        Self { properties: Properties::of(&item), item }
    }
}

impl Element {
    /// Visits it and every element within it.
    pub fn visit(&self, visit: &mut impl FnMut(&Self)) {
        visit(self);
        self.item.blocks().for_each(|block| with_stack(|| block.visit(visit)));
    }

    /// The number of its elements and of the nodes of its expressions, at every depth.
    pub fn size(&self) -> usize {
        let mut size = 0;
        self.visit(&mut |element| {
            size += match &element.item {
                Item::Values(rows) => 1 + rows.len() / 64,
                Item::Filter(expression, _) | Item::Bind(_, expression) => 1 + expression.size(),
                _ => 1,
            }
        });
        size
    }

    /// The variables that are nullable for it, given those that are certain before it.
    pub fn nullable(&self, certain: &Variables) -> Variables {
        if self.item.is_join() { Variables::default() } else { self.properties.mentioned.without(certain) }
    }
}

impl Block {
    pub fn of(element: impl Into<Element>) -> Self {
        Self::from_iter([element])
    }

    pub fn push(&mut self, element: impl Into<Element>) {
        let element = element.into();
        self.nullable.add(&element.nullable(&self.properties.certain));
        self.properties.add(&element.properties);
        self.elements.push(element);
    }

    /// Derives the properties again, after an element has been changed in place.
    pub fn refresh(&mut self) {
        *self = std::mem::take(&mut self.elements).into_iter().map(|element| element.item).collect();
    }

    pub fn visit(&self, visit: &mut impl FnMut(&Element)) {
        self.elements.iter().for_each(|element| element.visit(visit));
    }

    pub fn size(&self) -> usize {
        self.elements.iter().map(Element::size).sum()
    }

    /// Whether it is a basic graph pattern: triple patterns and nothing else.
    pub fn is_bgp(&self) -> bool {
        self.elements.iter().all(|element| element.item.is_triple())
    }

    /// Whether its patterns, taken as edges between their variables, are too many for a tree.
    pub fn has_cycle(&self) -> bool {
        let is_an_edge = |own: &&Element| own.properties.certain.len() > 1 && !matches!(own.item, Item::Alias(_));
        let edges = || self.elements.iter().filter(is_an_edge);
        edges().count() >= Properties::of_all(edges()).certain.len().max(1)
    }

    /// The variables that the elements before this position always bind.
    pub fn certain_before(&self, position: usize) -> Variables {
        Properties::of_all(&self.elements[..position]).certain
    }

    /// The position of the element that may bind the variable, if just one may.
    pub fn sole_binder(&self, variable: Variable) -> Option<usize> {
        let binds = |own: &Element| own.properties.possible.contains(variable);
        self.elements.iter().position(binds).filter(|&first| !self.elements[first + 1..].iter().any(binds))
    }

    /// Whether no two of its solutions agree in all these variables.
    pub fn has_key(&self, variables: &[Variable]) -> bool {
        let is_a_set =
            |own: &Element| own.item.is_selection() || matches!(own.item, Item::Triple(_) | Item::Closure(_));
        self.elements.iter().all(is_a_set) && self.properties.possible.is_subset(&variables.iter().copied().collect())
    }

    /// Whether each copy of it has the same solutions. LIMIT and SAMPLE leave a choice, and so does RAND.
    pub fn is_deterministic(&self) -> bool {
        let mut has_modifier = false;
        self.visit(&mut |element| has_modifier |= matches!(element.item, Item::Modified(..)));
        !has_modifier && !self.properties.volatile
    }

    /// The block under `LIMIT 1`.
    pub fn first_solution(self) -> Self {
        Self::of(Item::Modified(self, Modifier::Slice { offset: 0, limit: Some(1) }))
    }
}

impl<E: Into<Element>> Extend<E> for Block {
    fn extend<I: IntoIterator<Item = E>>(&mut self, elements: I) {
        let elements = elements.into_iter();
        self.elements.reserve(elements.size_hint().0);
        elements.for_each(|element| self.push(element));
    }
}

impl<E: Into<Element>> FromIterator<E> for Block {
    fn from_iter<I: IntoIterator<Item = E>>(elements: I) -> Self {
        let mut block = Self::default();
        block.extend(elements);
        block
    }
}
