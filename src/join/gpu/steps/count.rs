//! Counts the terms of variables that nothing needs: a product of matrices and a vector.
//!
//! A tree is summed from the top down, for just the keys at hand. Once that has cost more than a pass over its matrix,
//! the pass is made, and from then on each sum is looked up.

use super::expand::Candidates;
use super::lists::{List, READ};
use super::{Frame, Join, Layout, Outcome};
use crate::base::with_stack;
use crate::join::gpu::block::Part;
use crate::join::gpu::host::{Counts, Host, Size};
use crate::join::gpu::kernels::{Accumulate, Column, Count, Multiply, Value, Weight};
use crate::join::{Branch, Lookup, Semiring, Tree};
use crate::store::Csr;

impl Tree<'_> {
    /// Tells a tree from the others of its join.
    pub(super) fn identity(&self) -> usize {
        std::ptr::from_ref(self.domain).addr()
    }
}

pub struct Memo {
    /// A zero for the keys that have no row, then the sum of each row.
    sums: [Column; 2],
    /// The entries that have been listed from the top down.
    spent: u64,
    is_filled: bool,
}

/// By the identity of their tree.
pub type Memos = hashbrown::HashMap<usize, Memo>;

pub fn memos(layout: &Layout, host: &mut Host<'_>) -> Memos {
    let mut memo = |rows: u32| Memo { sums: host.columns(Size::exactly(rows + 1)), spent: 0, is_filled: false };
    layout.memos.iter().map(|&(tree, rows)| (tree, memo(rows))).collect()
}

impl Join<'_> {
    pub fn count(&mut self, input: &Frame, lookups: &[Lookup<'_>], tree: Tree<'_>) -> Outcome {
        let (size, semiring) = (input.size, tree.semiring);
        let sums = if let [lookup] = lookups {
            self.sum_rows(lookup.matrix, input.terms(lookup.key), tree, size)?
        } else {
            let (sums, lists) = (self.host.zeros(size), self.lists(input, lookups, tree.domain));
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
        let is_filled = |join: &Self| join.memos.get(&tree.identity()).is_some_and(|memo| memo.is_filled);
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
        let from_one = |count: Count| Count { by_starts: 0, first_position: count.first_position + 1, ..count };
        self.search_index(matrix, size, |block| from_one(block.count(keys, Value::ONE, outputs)));
        Ok(self.memos[&tree.identity()].sums.map(|column| Value::Indexed { column, index }))
    }

    fn fill_memo_if_it_pays(&mut self, list: &List<'_>, tree: Tree<'_>, size: Size) -> Outcome {
        let Some(memo) = self.memos.get_mut(&tree.identity()) else { return Ok(()) };
        let totals = self.host.prefix_sums(Counts { most: u32::MAX, ..list.counts(size) }, 1, u32::MAX)?;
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
                weights = join.product(tree, candidates)?;
            }
            join.host.launch(Accumulate { source: candidates.source, weights, sums }, candidates.size);
            Ok(())
        })
    }

    /// The product of what the branches give each term.
    fn product(&mut self, tree: Tree<'_>, Candidates { terms, size, .. }: Candidates) -> Outcome<Weight> {
        let factor = |join: &mut Self, branch: &Branch<'_>| {
            with_stack(|| join.sum_rows(branch.matrix, terms, tree.below(branch), size))
        };
        if let [branch] = tree.branches {
            return factor(self, branch);
        }
        let [low, high, flags] = self.host.columns(size);
        let mut left = [Value::ONE, Value::ZERO];
        for branch in tree.branches {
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
