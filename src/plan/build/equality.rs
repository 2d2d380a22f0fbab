//! An equality filter between what is bound and what is yet to be is a join. The filter itself stays; these steps
//! only spare it the product of the two sides.

use super::elements::equal;
use super::schedule::{Pending, unblocked};
use super::{Builder, Demand, Draft, Known};
use crate::model::Variable;
use crate::plan::logical::{Block, Item, variables_of};
use crate::plan::{Operator, Variables};
use crate::sparql::algebra::{Comparison, Expression, Function};

pub(super) enum Link {
    /// Binds a variable of a triple pattern to the terms that may equal a value.
    Seed { value: Expression, to: Variable, by_value: bool },
    /// Joins a group of triple patterns by hashing. Here equal values are the same term.
    Hash { own: Expression, theirs: Expression, group: Vec<usize> },
}

impl<'a> Builder<'a, '_> {
    pub(super) fn find_link(&self, pending: &[Pending], known: &Known, demand: &Demand) -> Option<Link> {
        use Expression::{Compare, SameTerm};
        let is_equality =
            |one: &Pending| matches!(one.element.item, Item::Filter(Compare(Comparison::Equal, ..) | SameTerm(..), _));
        if !pending.iter().any(is_equality) {
            return None;
        }
        let free = unblocked(pending);
        let links = free.iter().filter(|&&at| is_equality(&pending[at]) && !pending[at].element.facts.volatile);
        links.filter(|&&at| !self.has_finer_link(at, pending, known, demand)).find_map(|&at| {
            let Item::Filter(condition @ (Compare(_, a, b) | SameTerm(a, b)), _) = &pending[at].element.item else {
                return None;
            };
            let (by_value, firm) = (matches!(condition, Compare(..)), &pending[at].firm);
            [(&**a, &**b), (&**b, &**a)].into_iter().find_map(|(own, theirs)| {
                let [read, wanted] = [own, theirs].map(|side| variables_of(side).mentioned);
                let ready =
                    read.intersection(firm).is_subset(&known.certain) && !matches!(own, Expression::Constant(_));
                if !ready || wanted.is_empty() || !wanted.is_subset(firm) || wanted.meets(&known.possible) {
                    return None;
                }
                let binds = |at: &usize| &pending[*at].element.facts.certain;
                let by_term = !by_value || is_text(own) || is_text(theirs);
                if let Expression::Variable(to) = *theirs
                    && (by_term || !self.lowering.store.has_unsorted_terms())
                    && free
                        .iter()
                        .any(|at| matches!(pending[*at].element.item, Item::Triple(_)) && binds(at).contains(to))
                {
                    return Some(Link::Seed { value: own.clone(), to, by_value: !by_term });
                }
                if !by_term || read.is_empty() || demand.graph_variable().is_some() {
                    return None;
                }
                let group = self.triple_groups(pending, &free, known, demand).into_iter().find(|group| {
                    let bound = group.iter().fold(Variables::default(), |all, at| all.union(binds(at)));
                    wanted.is_subset(&bound) && !bound.meets(&known.possible)
                })?;
                Some(Link::Hash { own: own.clone(), theirs: theirs.clone(), group })
            })
        })
    }

    pub(super) fn seed(&mut self, value: Expression, to: Variable, by_value: bool, draft: &mut Draft<'a>) {
        let from = self.column(value, draft);
        equal(from, to, by_value, draft);
    }

    pub(super) fn hash(
        &mut self,
        own: Expression,
        theirs: Expression,
        mut group: Block,
        draft: &mut Draft<'a>,
        demand: &Demand,
    ) {
        let key = self.compute(own, draft);
        // An unbound key would join with every row, and the filter would refuse them all.
        let expression = self.expression(Expression::Bound(key));
        draft.push(Operator::Filter { expression, volatile: false }, draft.known.rows);
        group.extend([Item::Bind(key, theirs), Item::Filter(Expression::Bound(key), None)]);
        self.join_table(group, draft, demand);
    }

    /// A variable that holds the value: itself, if it is one.
    pub(super) fn column(&mut self, value: Expression, draft: &mut Draft<'a>) -> Variable {
        if let Expression::Variable(variable) = value { variable } else { self.compute(value, draft) }
    }

    fn compute(&mut self, value: Expression, draft: &mut Draft<'a>) -> Variable {
        let (variable, expression) = (self.lowering.fresh(), self.expression(value));
        draft.push(Operator::Bind { variable, expression, volatile: false }, draft.known.rows);
        draft.known.possible.insert(variable);
        variable
    }
}

/// Whether the value is a string or an IRI, which equals no term but itself.
fn is_text(expression: &Expression) -> bool {
    use Function::*;
    let Expression::Call(function, _) = expression else { return false };
    matches!(
        function,
        Str | Lang
            | Datatype
            | Iri
            | Concat
            | SubStr
            | Replace
            | UCase
            | LCase
            | EncodeForUri
            | StrBefore
            | StrAfter
            | StrLang
            | Md5
            | Sha1
            | Sha256
            | Sha384
            | Sha512
    )
}
