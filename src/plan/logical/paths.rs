//! Property paths. Sequences and alternatives become joins and unions, which the planners can order; only `*`, `+`
//! and `?` need an operator of their own.

use super::{Block, Item, Lowering};
use crate::base::{Error, with_stack};
use crate::plan::{Closure, Route};
use crate::sparql::algebra::{Expression, Path, Slot, TriplePattern};
use crate::store::End;

impl Lowering<'_, '_> {
    pub(super) fn path(&mut self, subject: Slot, path: Path, object: Slot, block: &mut Block) -> Result<(), Error> {
        with_stack(|| {
            match path {
                Path::Predicate(iri) => {
                    block.push(self.triple(TriplePattern { subject, predicate: Slot::Constant(iri), object })?);
                }
                Path::Reverse(path) => self.path(object, *path, subject, block)?,
                Path::Sequence(paths) => {
                    let (mut from, last) = (subject, paths.len() - 1);
                    for (at, path) in paths.into_iter().enumerate() {
                        let to = if at == last { object.clone() } else { Slot::Variable(self.fresh()) };
                        self.path(std::mem::replace(&mut from, to.clone()), path, to, block)?;
                    }
                }
                Path::Alternative(paths) => {
                    let mut branches = Vec::with_capacity(paths.len());
                    for path in paths {
                        let mut branch = Block::default();
                        self.path(subject.clone(), path, object.clone(), &mut branch)?;
                        branches.push(branch);
                    }
                    block.push(Item::Union(branches));
                }
                Path::Negated(iris) => {
                    let variable = self.fresh();
                    block.push(self.triple(TriplePattern { subject, predicate: Slot::Variable(variable), object })?);
                    let iris = iris.into_iter().map(Expression::Constant).collect();
                    let excluded = Expression::In(Box::new(Expression::Variable(variable)), iris);
                    block.push(Item::Filter(Expression::Not(Box::new(excluded)), None));
                }
                Path::ZeroOrMore(_) | Path::OneOrMore(_) | Path::ZeroOrOne(_) => {
                    let ends = [self.operand(&subject)?, self.operand(&object)?];
                    block.push(Item::Closure(Box::new(Closure {
                        subject: ends[0],
                        route: self.route(&path)?,
                        object: ends[1],
                        pooled: None,
                        anchors: ends.into_iter().filter(|end| end.variable().is_none()).collect(),
                        written: (subject, path, object),
                    })));
                }
            }
            Ok(())
        })
    }

    fn route(&self, path: &Path) -> Result<Route, Error> {
        let all = |paths: &[Path]| paths.iter().map(|path| self.route(path)).collect::<Result<_, _>>();
        let repeat = |path, zero, many| Ok(Route::Repeat { route: Box::new(self.route(path)?), zero, many });
        with_stack(|| match path {
            Path::Predicate(iri) => Ok(Route::Step(self.id(iri)?, End::Subject)),
            Path::Negated(iris) => Ok(Route::Except(self.ids(iris)?, End::Subject)),
            Path::Reverse(path) => Ok(self.route(path)?.reversed()),
            Path::Sequence(paths) => all(paths).map(Route::Sequence),
            Path::Alternative(paths) => all(paths).map(Route::Alternative),
            Path::ZeroOrMore(path) => repeat(path, true, true),
            Path::OneOrMore(path) => repeat(path, false, true),
            Path::ZeroOrOne(path) => repeat(path, true, false),
        })
    }
}
