//! Property paths. Sequences and alternatives become joins and unions, which the planners can order; only `*`, `+`
//! and `?` need an operator of their own.

use super::lower::Lowering;
use super::{Block, Item};
use crate::base::with_stack;
use crate::sparql::{Expression, Path, Slot, TriplePattern};
use crate::store::{End, Operand, TermId};

/// A property path under `*`, `+` or `?`. It gives each pair of ends once.
#[derive(Clone)]
pub struct Closure {
    pub subject: Operand,
    pub path: PathExpression,
    pub object: Operand,
    /// The ends that are constants, or that EXISTS takes from its outer row. Only at such an end does a path of length
    /// zero match a term that is not in the graph.
    pub anchors: Vec<Operand>,
    /// As it was written, for display.
    pub written: (Slot, Path, Slot),
}

/// A property path with ids for its predicates, and its inverses moved to them.
#[derive(Clone)]
pub enum PathExpression {
    /// Along one predicate, from this end of its triples to the other.
    Step(TermId, End),
    /// The same along any predicate but these.
    Except(Vec<TermId>, End),
    /// One after another.
    Sequence(Vec<PathExpression>),
    /// Any one.
    Alternative(Vec<PathExpression>),
    /// `zero` allows no repetition, and `many` more than one.
    Repeat { path: Box<PathExpression>, zero: bool, many: bool },
}

impl PathExpression {
    pub fn reversed(&self) -> Self {
        match self {
            Self::Step(predicate, from) => Self::Step(*predicate, from.other()),
            Self::Except(predicates, from) => Self::Except(predicates.clone(), from.other()),
            Self::Sequence(paths) => Self::Sequence(paths.iter().rev().map(Self::reversed).collect()),
            Self::Alternative(paths) => Self::Alternative(paths.iter().map(Self::reversed).collect()),
            Self::Repeat { path, zero, many } => {
                Self::Repeat { path: Box::new(path.reversed()), zero: *zero, many: *many }
            }
        }
    }

    /// Whether a path of no length matches.
    pub fn is_nullable(&self) -> bool {
        match self {
            Self::Step(..) | Self::Except(..) => false,
            Self::Sequence(paths) => paths.iter().all(Self::is_nullable),
            Self::Alternative(paths) => paths.iter().any(Self::is_nullable),
            Self::Repeat { path, zero, .. } => *zero || path.is_nullable(),
        }
    }

    /// Visits each step that a path can begin with: its predicate, unless any will do, and the end it starts from.
    pub fn first_steps(&self, visit: &mut impl FnMut(Option<TermId>, End)) {
        match self {
            Self::Step(predicate, from) => visit(Some(*predicate), *from),
            Self::Except(_, from) => visit(None, *from),
            Self::Sequence(paths) => {
                let skippable = paths.iter().take_while(|path| path.is_nullable()).count();
                paths.iter().take(skippable + 1).for_each(|path| path.first_steps(visit));
            }
            Self::Alternative(paths) => paths.iter().for_each(|path| path.first_steps(visit)),
            Self::Repeat { path, .. } => path.first_steps(visit),
        }
    }
}

impl Lowering<'_, '_> {
    pub(super) fn path(&mut self, subject: Slot, path: Path, object: Slot, block: &mut Block) {
        with_stack(|| match path {
            Path::Predicate(iri) => {
                block.push(self.triple(TriplePattern { subject, predicate: Slot::Constant(iri), object }));
            }
            Path::Reverse(path) => self.path(object, *path, subject, block),
            Path::Sequence(paths) => {
                let (mut from, last) = (subject, paths.len() - 1);
                for (at, path) in paths.into_iter().enumerate() {
                    let to = if at == last { object.clone() } else { Slot::Variable(self.context.fresh()) };
                    self.path(std::mem::replace(&mut from, to.clone()), path, to, block);
                }
            }
            Path::Alternative(paths) => {
                let mut branches = Vec::with_capacity(paths.len());
                for path in paths {
                    let mut branch = Block::default();
                    self.path(subject.clone(), path, object.clone(), &mut branch);
                    branches.push(branch);
                }
                block.push(Item::Union(branches));
            }
            Path::Negated(iris) => {
                let variable = self.context.fresh();
                block.push(self.triple(TriplePattern { subject, predicate: Slot::Variable(variable), object }));
                let iris = iris.into_iter().map(Expression::Constant).collect();
                let excluded = Expression::In(Box::new(Expression::Variable(variable)), iris);
                block.push(Item::Filter(Expression::Not(Box::new(excluded)), None));
            }
            Path::ZeroOrMore(_) | Path::OneOrMore(_) | Path::ZeroOrOne(_) => {
                let ends = [self.operand(&subject), self.operand(&object)];
                block.push(Item::Closure(Box::new(Closure {
                    subject: ends[0],
                    path: self.path_expression(&path),
                    object: ends[1],
                    anchors: ends.into_iter().filter(|end| end.variable().is_none()).collect(),
                    written: (subject, path, object),
                })));
            }
        })
    }

    fn path_expression(&self, path: &Path) -> PathExpression {
        let all = |paths: &[Path]| paths.iter().map(|path| self.path_expression(path)).collect();
        let repeat = |path, zero, many| PathExpression::Repeat { path: self.path_expression(path).into(), zero, many };
        with_stack(|| match path {
            Path::Predicate(iri) => PathExpression::Step(self.context.id(iri), End::Subject),
            Path::Negated(iris) => PathExpression::Except(self.context.ids(iris), End::Subject),
            Path::Reverse(path) => self.path_expression(path).reversed(),
            Path::Sequence(paths) => PathExpression::Sequence(all(paths)),
            Path::Alternative(paths) => PathExpression::Alternative(all(paths)),
            Path::ZeroOrMore(path) => repeat(path, true, true),
            Path::OneOrMore(path) => repeat(path, false, true),
            Path::ZeroOrOne(path) => repeat(path, true, false),
        })
    }
}
