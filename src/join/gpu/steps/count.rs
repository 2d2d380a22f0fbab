//! Counts the terms of variables that nothing needs: a product of matrices and a vector.
//!
//! A tree is summed from the top down, for just the keys at hand. Once that has cost more than a pass over its matrix,
//! the pass is made, and from then on each sum is looked up.

use super::expand::Candidates;
use super::lists::{List, READ};
use super::{Frame, Join, Layout, Outcome};
use crate::base::with_stack;
use crate::join::gpu::block::Part;
use crate::join::gpu::host::{Host, Size};
use crate::join::gpu::kernels::{Accumulate, Column, Count, Multiply, Value, Weight};
use crate::join::{Branch, Domain, Lookup, Semiring};
use crate::store::Csr;

/// What decides how much each entry of a row counts for.
#[derive(Clone, Copy)]
pub struct Tree<'t> {
    pub domain: &'t Domain<'t>,
    pub branches: &'t [Branch<'t>],
}

impl<'t> Tree<'t> {
    pub fn of(branch: &'t Branch<'t>) -> Self {
        Self { domain: &branch.domain, branches: &branch.branches }
    }

    pub fn counts_every_entry(&self) -> bool {
        self.branches.is_empty() && !self.domain.has_sets()
    }

    pub fn identity(&self) -> usize {
        std::ptr::from_ref(self.domain).addr()
    }
}

struct Memo {
    /// A zero for the keys that have no row, then the sum of each row.
    sums: [Column; 2],
    /// The entries that have been listed from the top down.
    spent: u64,
    is_filled: bool,
}

pub struct Memos(hashbrown::HashMap<usize, Memo>);

impl Memos {
    pub fn new(layout: &Layout, host: &mut Host<'_>) -> Self {
        let memo = |&(tree, rows): &(usize, u32)| {
            (tree, Memo { sums: host.columns(Size::exactly(rows + 1)), spent: 0, is_filled: false })
        };
        Self(layout.memos.iter().map(memo).collect())
    }
}

impl Join<'_> {
    pub(super) fn count_terms(
        &mut self,
        input: &Frame,
        lookups: &[Lookup<'_>],
        domain: &Domain<'_>,
        branches: &[Branch<'_>],
        semiring: Semiring,
    ) -> Outcome {
        let (tree, size) = (Tree { domain, branches }, input.size);
        let sums = if let [lookup] = lookups {
            self.sum_rows(lookup.matrix, input.terms(lookup.key), tree, size)?
        } else {
            let (sums, lists) = (self.host.zeros(size), self.lists(input, lookups, domain));
            self.add_entries(&lists, tree, sums, size)?;
            sums.map(Value::from)
        };
        let (weights, flags) = match (sums, input.weights.filter(|_| semiring == Semiring::Counting)) {
            ([low, Value::ZERO], None) => (sums, low),
            (_, weights) => {
                let [low, high, flags] = self.host.columns(size);
                let left = weights.unwrap_or([Value::ONE, Value::ZERO]);
                self.host.launch(Multiply { left, right: sums, product: [low, high], flags }, size);
                ([low.into(), high.into()], flags.into())
            }
        };
        let weights = if semiring == Semiring::Counting { Some(weights) } else { input.weights };
        self.pass_on_flagged(&Frame { weights, ..input.clone() }, flags)
    }

    /// What the row of each key sums to.
    fn sum_rows(&mut self, matrix: &Csr, keys: Value, tree: Tree<'_>, size: Size) -> Outcome<Weight> {
        let is_filled = |join: &Self| join.memos.0.get(&tree.identity()).is_some_and(|memo| memo.is_filled);
        if !is_filled(self) {
            let list = self.look_up(matrix, keys, size);
            let list = self.in_ranges(list, tree.domain, size);
            if tree.counts_every_entry() || list.count == Value::ZERO {
                return Ok([list.count, Value::ZERO]);
            }
            self.fill_memo_if_it_pays(&list, tree, size)?;
            if !is_filled(self) {
                let sums = self.host.zeros(size);
                self.add_entries(&[list], tree, sums, size)?;
                return Ok(sums.map(Value::from));
            }
        }
        let outputs @ [index, _] = self.host.columns(size);
        self.search_index(matrix, (keys, Value::ONE), (outputs, size), |count| Count {
            by_starts: 0,
            first_position: count.first_position + 1,
            ..count
        });
        Ok(self.memos.0[&tree.identity()].sums.map(|column| Value::Indexed { column, index }))
    }

    fn fill_memo_if_it_pays(&mut self, list: &List<'_>, tree: Tree<'_>, size: Size) -> Outcome {
        let Some(memo) = self.memos.0.get_mut(&tree.identity()) else { return Ok(()) };
        let totals = self.host.prefix_sums((list.count, u32::MAX), size, 1, u32::MAX)?;
        memo.spent += u64::from(self.host.total(&totals)?);
        memo.is_filled = memo.spent > list.matrix.len() as u64;
        if !memo.is_filled {
            return Ok(());
        }
        let (matrix, sums) = (list.matrix, memo.sums);
        self.host.copy(&sums.map(|column| (Value::ZERO, column)), Value::ROW, Size::exactly(1));
        self.cut(0, matrix.rows().len() as u32, |join, start, size| {
            let ([keys], sums) = (join.host.columns(size), sums.map(|column| column.skip(1 + start)));
            let rows = List::fixed(matrix, Part::Rows, start as usize..(start + size.capacity) as usize);
            join.fetch(&rows, Value::ROW, READ, keys, size);
            join.host.copy(&sums.map(|column| (Value::ZERO, column)), Value::ROW, size);
            let list = join.look_up(matrix, keys.into(), size);
            let list = join.in_ranges(list, tree.domain, size);
            join.add_entries(&[list], tree, sums, size)
        })
    }

    /// Adds to each row's sum what the entries that all its lists hold count for.
    fn add_entries(&mut self, lists: &[List<'_>], tree: Tree<'_>, sums: [Column; 2], size: Size) -> Outcome {
        self.for_each_candidates(lists, tree.domain, size, &mut |join, mut candidates| {
            let mut weights = [candidates.flags, Value::ZERO];
            if !tree.branches.is_empty() {
                candidates = join.flagged(candidates)?;
                weights = join.product(tree.branches, candidates)?;
            }
            join.host.launch(Accumulate { source: candidates.source, weights, sums }, candidates.size);
            Ok(())
        })
    }

    /// The product of what the branches give each term.
    fn product(&mut self, branches: &[Branch<'_>], Candidates { terms, size, .. }: Candidates) -> Outcome<Weight> {
        let factor = |join: &mut Self, branch: &Branch<'_>| {
            with_stack(|| join.sum_rows(branch.matrix, terms, Tree::of(branch), size))
        };
        if let [branch] = branches {
            return factor(self, branch);
        }
        let [low, high, flags] = self.host.columns(size);
        let mut left = [Value::ONE, Value::ZERO];
        for branch in branches {
            self.in_window(false, |join| {
                let right = factor(join, branch)?;
                join.host.launch(Multiply { left, right, product: [low, high], flags }, size);
                Ok(())
            })?;
            left = [low.into(), high.into()];
        }
        Ok(left)
    }
}
