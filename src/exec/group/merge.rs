//! Brings together the groups of all threads, and hands them on.

use std::ops::Range;

use rayon::prelude::*;

use super::partitions::{PARTS, PartitionedRows};
use super::{GROUPS_PER_PART, Grouper, Groups};
use crate::base::{Error, parallel};
use crate::join::{Flow, RunContext, Sink};
use crate::store::{BATCH_ROWS, TermId, bounds, partition, slices};

const MOST_PARTS: usize = 1 << 10;
/// The groups that one task partitions.
const GROUPS_PER_SPLIT: usize = 1 << 17;

/// Some groups of one thread.
#[derive(Clone, Debug, PartialEq)]
struct GroupRange {
    thread: usize,
    groups: Range<u32>,
}

/// Some groups, with the lowest and the highest id of their first key.
type Span = (GroupRange, (u32, u32));

impl Grouper<'_> {
    pub fn finish(mut self, context: &RunContext<'_>, sink: Sink<'_>) -> Flow {
        self.aggregates.iter_mut().for_each(|aggregate| aggregate.seen = None);
        let (all, mut buffers): (Vec<_>, Vec<_>) = std::mem::take(&mut self.own).into_values().unzip();
        let mut all: Vec<Groups> = all.into_iter().flatten().collect();
        buffers.retain(|buffer| buffer.len() > 0);
        if !buffers.is_empty() || self.shared.get().is_some() {
            buffers.par_iter_mut().for_each(|buffer| buffer.sort(&self.keys));
            let whole = |thread: usize| GroupRange { thread, groups: 0..all[thread].keys.len() as u32 };
            let ranges = in_pieces((0..all.len()).map(whole).collect(), GROUPS_PER_SPLIT);
            return self.finish_in_parts(&all, &ranges, Some(&buffers), context, sink);
        }
        all.sort_by_key(|groups| groups.keys.len());
        let mut largest = all.pop().unwrap_or_else(|| self.no_groups());
        if self.keys.is_empty() {
            largest.number(&[], 1, context.control)?;
        }
        if all.iter().map(|groups| groups.keys.len()).sum::<usize>() <= GROUPS_PER_PART {
            for other in &all {
                self.merge(&mut largest, other, &Vec::from_iter(0..other.keys.len() as u32))?;
            }
            return self.emit(&largest, context, sink);
        }
        all.push(largest);
        let (whole, overlapping) = by_overlap(&self.spans(&all, context)?);
        let whole = in_pieces(whole, BATCH_ROWS);
        context.for_each(whole.len(), |at| sink(self.results(&all[whole[at].thread], whole[at].numbers())?))?;
        self.finish_in_parts(&all, &in_pieces(overlapping, GROUPS_PER_SPLIT), None, context, sink)
    }

    /// The groups that each batch has started.
    fn spans(&self, all: &[Groups], context: &RunContext<'_>) -> Result<Vec<Span>, Error> {
        let runs = |thread: usize| all[thread].runs.iter().map(move |run| GroupRange { thread, groups: run.clone() });
        let runs: Vec<_> = (0..all.len()).flat_map(runs).collect();
        let span = |run: &GroupRange| (run.clone(), bounds(&all[run.thread].keys.column(0, run.numbers())));
        let spans =
            parallel::stretches(runs.len(), 64, context.control, |own| Ok(runs[own].iter().map(span).collect()));
        parallel::flatten(spans?, context.control)
    }

    /// Partitions these groups by key, and merges each part on its own. Where there are buffered rows, the groups are
    /// partitioned as those were.
    fn finish_in_parts(
        &self,
        all: &[Groups],
        ranges: &[GroupRange],
        buffers: Option<&[PartitionedRows]>,
        context: &RunContext<'_>,
        sink: Sink<'_>,
    ) -> Flow {
        let total: usize = ranges.iter().map(|range| range.groups.len()).sum();
        let parts = buffers.map_or(total.div_ceil(GROUPS_PER_PART / 2).min(MOST_PARTS), |_| PARTS);
        self.memory.grow(total * size_of::<u32>())?;
        let split = |range: &GroupRange| {
            context.control.check()?;
            let mut split = match &self.key_columns(&all[range.thread], range.numbers())[..] {
                [ids] => by_block(ids, (total / parts).max(GROUPS_PER_PART).ilog2(), parts),
                columns => partition(&slices(columns), range.groups.len(), parts),
            };
            split.iter_mut().flatten().for_each(|group| *group += range.groups.start);
            Ok(split)
        };
        let splits = ranges.par_iter().map(split).collect::<Result<Vec<_>, Error>>()?;
        context.for_each(parts, |part| {
            let mut merged = self.no_groups();
            if let Some(shared) = self.shared.get() {
                std::mem::swap(&mut merged, &mut shared[part].lock().unwrap());
            }
            buffers.map_or(Ok(()), |buffers| self.add_part(&mut merged, buffers, part))?;
            for (range, split) in ranges.iter().zip(&splits).filter(|(_, split)| !split[part].is_empty()) {
                context.check()?;
                self.merge(&mut merged, &all[range.thread], &split[part])?;
            }
            let emitted = self.emit(&merged, context, sink);
            self.memory.shrink(merged.reserved);
            emitted
        })
    }

    /// Adds the chosen groups of `other` to those of the same keys.
    fn merge(&self, into: &mut Groups, other: &Groups, chosen: &[u32]) -> Result<(), Error> {
        let keys = self.key_columns(other, chosen.iter().map(|&group| group as usize));
        into.number(&slices(&keys), chosen.len(), self.environment.control())?;
        let mut pairs = into.accumulators.iter_mut().zip(&other.accumulators);
        pairs.try_for_each(|(own, other)| own.merge(&into.numbers, other, chosen, self))
    }
}

impl GroupRange {
    fn numbers(&self) -> Range<usize> {
        self.groups.start as usize..self.groups.end as usize
    }
}

/// Separates the ranges whose keys no other thread can have from the rest. Where a join starts from the key, each
/// thread gets its own stretches of ids, and nearly nothing is left to merge.
fn by_overlap(spans: &[Span]) -> (Vec<GroupRange>, Vec<GroupRange>) {
    let mut order = Vec::from_iter(0..spans.len());
    order.sort_unstable_by_key(|&at| spans[at].1.0);
    let (mut overlaps, mut reach) = (vec![false; spans.len()], 0);
    let touches = |&before: &usize, &next: &usize| {
        reach = spans[before].1.1.max(reach);
        spans[next].1.0 <= reach
    };
    for cluster in order.chunk_by(touches) {
        let is_mixed = cluster.iter().any(|&at| spans[at].0.thread != spans[cluster[0]].0.thread);
        cluster.iter().for_each(|&at| overlaps[at] = is_mixed);
    }
    let those =
        |wanted: bool| (0..spans.len()).filter(|&at| overlaps[at] == wanted).map(|at| spans[at].0.clone()).collect();
    (those(false), those(true))
}

/// The same groups, with neighbours joined and cut anew into ranges of at most `size`.
fn in_pieces(ranges: Vec<GroupRange>, size: usize) -> Vec<GroupRange> {
    let adjoin =
        |first: &GroupRange, next: &GroupRange| first.thread == next.thread && first.groups.end == next.groups.start;
    let cut = |joined: &[GroupRange]| {
        let (thread, end) = (joined[0].thread, joined[joined.len() - 1].groups.end);
        let piece = move |start: u32| GroupRange { thread, groups: start..end.min(start.saturating_add(size as u32)) };
        (joined[0].groups.start..end).step_by(size).map(piece)
    };
    ranges.chunk_by(adjoin).flat_map(cut).collect()
}

/// As [`partition`], but neighbouring ids stay together, so that a part is still dense enough to be indexed directly.
fn by_block(ids: &[TermId], block_bits: u32, parts: usize) -> Vec<Vec<u32>> {
    let mut rows = vec![Vec::new(); parts];
    ids.iter().zip(0..).for_each(|(id, row)| rows[((id.0 >> block_bits) % parts as u32) as usize].push(row));
    rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_stretch_that_meets_one_of_another_thread_is_taken_for_whole() {
        let (mut random, mut wholes) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..2000 {
            let span = |at: u32| {
                let low = random.u32(..60);
                (GroupRange { thread: random.usize(..3), groups: at..at + 1 }, (low, low + random.u32(..3).pow(4)))
            };
            let spans: Vec<_> = (0..10).map(span).collect();
            let (whole, rest) = by_overlap(&spans);
            assert_eq!(whole.len() + rest.len(), spans.len());
            for (own, (low, high)) in spans.iter().filter(|(own, _)| whole.contains(own)) {
                let mut others = spans.iter().filter(|(other, _)| other.thread != own.thread);
                assert!(others.all(|(_, other)| other.1 < *low || other.0 > *high), "{own:?} of {spans:?}");
            }
            wholes += whole.len();
        }
        assert!(wholes > 2000);
    }
}
