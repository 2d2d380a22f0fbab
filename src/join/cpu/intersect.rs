//! Closes a cycle by intersecting sorted rows: the masked product, which is the worst-case-optimal join.

use std::ops::Range;

use super::Candidates;
use super::preallocation::Matches;
use crate::simd;
use crate::store::{Bitmap, TermId};

/// Searching beats reading once one list is this many times as long as the other.
const LOPSIDED: usize = 24;

/// For each of these left rows, the terms that all of its matches share.
pub fn rows(matches: &[Matches<'_>], rows: Range<usize>) -> Candidates {
    let mut candidates = Candidates::default();
    let mut reused = Reused::default();
    simd::with_best_instructions(
        #[inline(always)]
        || {
            for row in rows.clone() {
                matches.iter().for_each(|matches| matches.prefetch_after(row));
                let (first, second) = (matches[0].of(row), matches[1].of(row));
                if first.is_empty() || second.is_empty() {
                    continue;
                }
                let before = candidates.terms.len();
                match reused.choose(&matches[0], &matches[1], row..rows.end) {
                    Some((marks, other)) => probe(other, marks, &mut candidates.terms),
                    None => common(first, second, &mut candidates.terms),
                }
                for further in &matches[2..] {
                    let so_far = candidates.terms.split_off(before);
                    common(&so_far, further.of(row), &mut candidates.terms);
                }
                candidates.sources.resize(candidates.terms.len(), row as u32);
            }
        },
    );
    candidates
}

/// A list that successive left rows share, as a bitmap.
#[derive(Default)]
struct Reused<'a> {
    list: &'a [TermId],
    marks: Option<Bitmap>,
    /// Up to this row, it is known that marking does not pay.
    settled: usize,
}

impl<'a> Reused<'a> {
    /// The marks of one list of the first of `rows`, and its other list, if probing is the cheapest way.
    #[inline(always)]
    fn choose(
        &mut self,
        first: &Matches<'a>,
        second: &Matches<'a>,
        rows: Range<usize>,
    ) -> Option<(&Bitmap, &'a [TermId])> {
        let row = rows.start;
        let sides = [(first, second), (second, first)];
        let marked = |list: &[TermId]| sides.iter().position(|(shared, _)| std::ptr::eq(shared.of(row), list));
        if marked(self.list).is_none() && row >= self.settled {
            self.settled = rows.end;
            for (shared, other) in sides {
                let list = shared.of(row);
                let run = rows.clone().take_while(|&later| std::ptr::eq(shared.of(later), list));
                let (length, probes) =
                    run.fold((0, 0), |(length, probes), row| (length + 1, probes + other.of(row).len()));
                self.settled = self.settled.min(row + length);
                let words = (list[list.len() - 1].index() - list[0].index()) / 64;
                if length > 1 && probes > 2 * list.len() + words / 8 {
                    (self.list, self.marks) = (list, Some(Bitmap::from_sorted(list)));
                    break;
                }
            }
        }
        let other = sides[marked(self.list)?].1.of(row);
        self.marks.as_ref().filter(|_| other.len() < LOPSIDED * self.list.len()).map(|marks| (marks, other))
    }
}

#[inline(always)]
fn probe(list: &[TermId], marks: &Bitmap, out: &mut Vec<TermId>) {
    out.extend(list.iter().filter(|&&term| marks.contains(term)));
}

/// Appends the terms that two sorted lists share.
#[inline(always)]
fn common(first: &[TermId], second: &[TermId], out: &mut Vec<TermId>) {
    let (short, long) = if first.len() <= second.len() { (first, second) } else { (second, first) };
    if short.len() * LOPSIDED <= long.len() { gallop(short, long, out) } else { merge_blocks(short, long, out) }
}

#[inline(always)]
fn gallop(short: &[TermId], mut long: &[TermId], out: &mut Vec<TermId>) {
    for &term in short {
        let mut reach = 8;
        while reach < long.len() && long[reach - 1] < term {
            reach *= 4;
        }
        long = &long[long[..reach.min(long.len())].partition_point(|&other| other < term)..];
        if long.first() == Some(&term) {
            out.push(term);
        }
    }
}

/// Compares eight terms with eight at a time, in a form that compiles to vector instructions: AVX2 or NEON.
#[inline(always)]
fn merge_blocks(mut short: &[TermId], mut long: &[TermId], out: &mut Vec<TermId>) {
    const LANES: usize = 8;
    while let (Some(left), Some(right)) = (short.first_chunk::<LANES>(), long.first_chunk::<LANES>()) {
        let mut found = [0u32; LANES];
        for term in right {
            for lane in 0..LANES {
                found[lane] |= u32::from(left[lane] == *term).wrapping_neg();
            }
        }
        if found != [0; LANES] {
            out.extend(left.iter().zip(found).filter(|&(_, found)| found != 0).map(|(&term, _)| term));
        }
        let (left_last, right_last) = (left[LANES - 1], right[LANES - 1]);
        short = &short[LANES * usize::from(left_last <= right_last)..];
        long = &long[LANES * usize::from(right_last <= left_last)..];
    }
    // Fewer than a block are left of one list. None of them can be a term that has been appended already and is
    // met again, since a match is only found while both its blocks are current, and one of the two has gone.
    let (few, rest) = if short.len() < LANES { (short, long) } else { (long, short) };
    out.extend(few.iter().filter(|term| rest.binary_search(term).is_ok()));
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn every_way_to_intersect_agrees_with_sets() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let universe = random.u32(1..400);
            let sets = [0, 1].map(|_| {
                let draws = 1 << random.usize(0..9);
                (0..random.usize(0..draws)).map(|_| TermId(random.u32(1..=universe))).collect::<BTreeSet<_>>()
            });
            let expected: Vec<_> = sets[0].intersection(&sets[1]).copied().collect();
            let [first, second] = sets.map(Vec::from_iter);
            for way in
                [gallop, merge_blocks, common, |a: &[_], b: &[_], out: &mut _| probe(a, &Bitmap::from_sorted(b), out)]
            {
                let mut found = Vec::new();
                way(&first, &second, &mut found);
                assert_eq!(found, expected, "{first:?} and {second:?}");
            }
        }
    }
}
