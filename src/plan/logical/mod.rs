//! A query as blocks. A block is a list of elements, each of which acts on the solutions of those before it.
//!
//! Joins commute. The other elements, such as OPTIONAL and FILTER, *read* variables, and what they give depends on
//! whether those are bound. A variable that the elements before a reader always bind is *firm* there: it may just as
//! well be bound earlier, by anything. Any other is *loose*, and nothing that binds it may pass the reader.

mod expressions;
mod lower;
mod minus;
mod paths;

use std::ops::Range;

use expressions::size_of_expression;
pub use expressions::{conjuncts, substituted, variables_of};
pub use lower::{Graphs, Lowering};

use super::{Closure, Modifier, Variables};
use crate::base::with_stack;
use crate::model::Variable;
use crate::sparql::algebra::{Aggregate, Expression};
use crate::store::TermId;
use crate::store::batch::{Batch, Operand};

#[derive(Clone, Default)]
pub struct Block {
    pub elements: Vec<Element>,
    pub facts: Facts,
    /// Loose for some element: bindings of these may not flow in from outside.
    pub loose: Variables,
}

#[derive(Clone)]
pub struct Element {
    pub item: Item,
    pub facts: Facts,
}

#[derive(Clone, Default)]
pub struct Facts {
    /// Bound in every solution.
    pub certain: Variables,
    /// Bound in some.
    pub possible: Variables,
    /// Bound or read.
    pub mentioned: Variables,
    /// Whether it calls a function, such as RAND, whose result depends on how often it is called.
    pub volatile: bool,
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
    /// Two names for one term. Another element binds the first; whichever is bound first gives the other.
    Alias([Variable; 2]),
    /// The second block holds the condition, which sees both sides.
    Optional(Block, Block),
    /// `shared` is `None` where both sides always share a variable, and otherwise lists those that they may.
    Minus {
        right: Block,
        shared: Option<Variables>,
    },
    Exists {
        inner: Block,
        negated: bool,
    },
    /// Binds the variable to whether the block has a solution.
    Mark(Variable, Block),
    Filter(Expression, Option<Restriction>),
    Bind(Variable, Expression),
}

#[derive(Clone, Copy)]
pub struct Triple {
    /// Subject, predicate and object.
    pub operands: [Operand; 3],
    /// An index into [`Lowering::patterns`].
    pub written: usize,
}

/// Ranges that hold every id with which a variable can pass a filter. They may hold others too.
#[derive(Clone)]
pub struct Restriction {
    pub variable: Variable,
    pub ranges: Vec<Range<TermId>>,
}

impl Item {
    pub fn is_join(&self) -> bool {
        use Item::*;
        !matches!(self, Optional(..) | Minus { .. } | Exists { .. } | Mark(..) | Filter(..) | Bind(..))
    }

    /// Whether it only drops rows.
    pub fn is_test(&self) -> bool {
        matches!(self, Self::Filter(..) | Self::Exists { .. } | Self::Minus { .. })
    }

    fn facts(&self) -> Facts {
        match self {
            Self::Triple(triple) => Facts::binding(triple.operands.iter().filter_map(|operand| operand.variable())),
            Self::Closure(path) => {
                Facts::binding([path.subject, path.object].into_iter().filter_map(Operand::variable))
            }
            Self::Values(rows) => {
                let full = rows.columns().filter(|(_, ids)| ids.iter().all(|id| id.is_bound()));
                let facts = Facts::binding(rows.columns().map(|(variable, _)| variable));
                Facts { certain: full.map(|(variable, _)| variable).collect(), ..facts }
            }
            Self::Nested(block) => block.facts.clone(),
            Self::Union(blocks) => {
                let certain = blocks.iter().map(|block| block.facts.certain.clone()).reduce(|a, b| a.intersection(&b));
                let all = blocks.iter().fold(Facts::default(), |all, block| all.and(&block.facts));
                Facts { certain: certain.unwrap_or_default(), ..all }
            }
            Self::Graph(name, block) => Facts::binding(name.variable()).and(&block.facts),
            Self::Modified(block, modifier) => block.facts.modified(modifier),
            Self::Alias(variables) => Facts::binding(*variables),
            Self::Optional(right, condition) => right.facts.clone().and(&condition.facts).uncertain(),
            Self::Minus { right: inner, .. } | Self::Exists { inner, .. } => inner.facts.only_read(),
            Self::Mark(variable, inner) => Facts::binding([*variable]).uncertain().and(&inner.facts.only_read()),
            Self::Filter(condition, _) => variables_of(condition),
            Self::Bind(variable, expression) => Facts::binding([*variable]).uncertain().and(&variables_of(expression)),
        }
    }
}

impl Facts {
    fn binding(variables: impl IntoIterator<Item = Variable>) -> Self {
        let certain = Variables::from_iter(variables);
        Self { possible: certain.clone(), mentioned: certain.clone(), certain, volatile: false }
    }

    pub fn and(mut self, other: &Self) -> Self {
        self.add(other);
        self
    }

    fn add(&mut self, other: &Self) {
        self.certain.add(&other.certain);
        self.possible.add(&other.possible);
        self.mentioned.add(&other.mentioned);
        self.volatile |= other.volatile;
    }

    fn uncertain(self) -> Self {
        Self { certain: Variables::default(), ..self }
    }

    fn only_read(&self) -> Self {
        Self { mentioned: self.mentioned.clone(), volatile: self.volatile, ..Self::default() }
    }

    fn modified(&self, modifier: &Modifier) -> Self {
        let narrowed = |variables: &[Variable]| {
            let kept = variables.iter().copied().collect();
            Self {
                certain: self.certain.intersection(&kept),
                possible: self.possible.intersection(&kept),
                ..self.clone()
            }
        };
        let mut facts = match modifier {
            Modifier::Group { keys, aggregates } => {
                narrowed(keys).and(&Self::binding(aggregates.iter().map(|(variable, _)| *variable)).uncertain())
            }
            Modifier::Distinct(variables) => narrowed(variables),
            Modifier::Sort { .. } | Modifier::Slice { .. } | Modifier::Draw(_) => self.clone(),
        };
        facts.mentioned.add(&modifier.reads());
        facts
    }
}

impl Modifier {
    pub(super) fn sort(keys: Vec<(Variable, bool)>, top: Option<u64>) -> Self {
        Self::Sort { keys, top, columns: None, top_distinct: None }
    }

    /// Whether selecting on a column that it keeps gives the same before it as after it.
    pub(super) fn is_separable(&self) -> bool {
        match self {
            Self::Group { .. } | Self::Distinct(_) => true,
            Self::Sort { top, top_distinct, .. } => top.is_none() && top_distinct.is_none(),
            Self::Slice { .. } | Self::Draw(_) => false,
        }
    }

    pub(super) fn reads(&self) -> Variables {
        match self {
            Self::Group { keys, aggregates } => {
                aggregates.iter().fold(keys.iter().copied().collect(), |read, (_, own)| read_by(own).union(&read))
            }
            Self::Sort { keys, .. } => keys.iter().map(|(variable, _)| *variable).collect(),
            Self::Distinct(variables) => variables.iter().copied().collect(),
            Self::Slice { .. } | Self::Draw(_) => Variables::default(),
        }
    }
}

pub fn read_by(aggregate: &Aggregate) -> Variables {
    match aggregate {
        Aggregate::CountRows => Variables::default(),
        Aggregate::CountDistinctRows(variables) => variables.iter().copied().collect(),
        Aggregate::Of { argument, .. } => variables_of(argument).mentioned,
    }
}

impl From<Item> for Element {
    fn from(item: Item) -> Self {
        Self { facts: item.facts(), item }
    }
}

impl Element {
    /// Visits it and every element within it.
    pub fn visit(&self, visit: &mut impl FnMut(&Self)) {
        use Item::*;
        visit(self);
        with_stack(|| match &self.item {
            Triple(_) | Closure(_) | Values(_) | Alias(_) | Filter(..) | Bind(..) => {}
            Nested(inner) | Graph(_, inner) | Modified(inner, _) | Mark(_, inner) => inner.visit(visit),
            Minus { right: inner, .. } | Exists { inner, .. } => inner.visit(visit),
            Union(branches) => branches.iter().for_each(|branch| branch.visit(visit)),
            Optional(right, condition) => [right, condition].iter().for_each(|block| block.visit(visit)),
        });
    }

    /// Its elements and the nodes of its expressions, at every depth.
    pub fn size(&self) -> usize {
        let mut size = 0;
        self.visit(&mut |element| {
            size += match &element.item {
                Item::Values(rows) => 1 + rows.len() / 64,
                Item::Filter(expression, _) | Item::Bind(_, expression) => 1 + size_of_expression(expression),
                _ => 1,
            }
        });
        size
    }

    /// The variables that it reads loosely, given those that are certain before it.
    pub fn loose(&self, certain: &Variables) -> Variables {
        if self.item.is_join() { Variables::default() } else { self.facts.mentioned.without(certain) }
    }
}

impl Block {
    /// Its triple patterns, if it holds nothing else.
    pub fn triples(&self) -> Option<Vec<Triple>> {
        let triple = |element: &Element| if let Item::Triple(triple) = element.item { Some(triple) } else { None };
        self.elements.iter().map(triple).collect()
    }

    /// Whether its patterns, taken as edges between their variables, are too many for a tree.
    pub fn has_cycle(&self) -> bool {
        let is_an_edge = |own: &&Element| own.facts.certain.len() > 1 && !matches!(own.item, Item::Alias(_));
        let (edges, vertices) = (self.elements.iter().filter(is_an_edge))
            .fold((0, Variables::default()), |(edges, vertices), own| (edges + 1, vertices.union(&own.facts.certain)));
        edges > 0 && edges >= vertices.len()
    }

    /// The variables that the elements before this place always bind.
    pub fn certain_before(&self, place: usize) -> Variables {
        self.elements[..place].iter().fold(Variables::default(), |all, element| all.union(&element.facts.certain))
    }

    pub fn visit(&self, visit: &mut impl FnMut(&Element)) {
        self.elements.iter().for_each(|element| element.visit(visit));
    }

    /// Whether each copy of it has the same solutions. LIMIT and SAMPLE leave a choice.
    pub fn is_repeatable(&self) -> bool {
        let mut has_modifier = false;
        self.visit(&mut |element| has_modifier |= matches!(element.item, Item::Modified(..)));
        !has_modifier && !self.facts.volatile
    }

    pub fn size(&self) -> usize {
        self.elements.iter().map(Element::size).sum()
    }

    pub fn push(&mut self, element: impl Into<Element>) {
        let element = element.into();
        self.loose.add(&element.loose(&self.facts.certain));
        self.facts.add(&element.facts);
        self.elements.push(element);
    }
}

impl<E: Into<Element>> Extend<E> for Block {
    fn extend<I: IntoIterator<Item = E>>(&mut self, elements: I) {
        elements.into_iter().for_each(|element| self.push(element));
    }
}

impl<E: Into<Element>> FromIterator<E> for Block {
    fn from_iter<I: IntoIterator<Item = E>>(elements: I) -> Self {
        let mut block = Self::default();
        block.extend(elements);
        block
    }
}
