//! Closes a cycle by intersecting sorted rows: the masked product, which is the worst-case-optimal join.
//!
//! A list that is met again and again becomes a bitmap, against which the other lists are probed: a hub for the whole
//! step, and any other list for the run of left rows that share it.

use std::cell::Cell;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::lazy::Lazy;
use super::preallocation::Matches;
use super::{Candidates, Found, bits_of, numbers};
use crate::base::simd::{self, Bits};
use crate::store::{Bitmap, TermId};

/// Searching for one term costs as much as probing this many.
pub const SEARCH: usize = 24;
/// Marking and unmarking one term costs as much as probing this many.
const MARK: usize = 4;
const LANES: usize = 8;
const SHORTEST_HUB: usize = 256;
const HUB_SLOTS: usize = 1024;

thread_local! {
    /// A bit for each id, all zero between uses.
    static MARKS: Cell<Vec<u32>> = const { Cell::new(Vec::new()) };
}

/// For each of these left rows, the terms that all of its matches share.
pub fn rows(matches: &[Matches<'_>], rows: Range<usize>, hubs: &Hubs) -> Candidates {
    let (mut found, mut marks) = (Found::default(), MARKS.take());
    simd::with_best_instructions(
        #[inline(always)]
        || {
            let mut row = rows.start;
            while row < rows.end {
                let run = Run::at(&matches[0], &matches[1], row..rows.end);
                let (shared, others) = (run.shared.of(row), run.other);
                let hub = hubs.bitmap(shared, run.alone);
                let marked = hub.is_none() && run.alone > run.probes + MARK * shared.len();
                if marked {
                    mark(shared, &mut marks);
                }
                let bits = hub.map(bits_of).or(marked.then(|| Bits::new(0, &marks)));
                for row in run.rows.clone() {
                    matches.iter().for_each(|matches| matches.prefetch_whole_after(row));
                    let (other, before) = (others.of(row), found.terms.len());
                    match bits {
                        Some(bits) if other.len() < SEARCH * shared.len() => {
                            bits.select(numbers(other), &mut found.terms)
                        }
                        _ => common(numbers(shared), numbers(other), &mut found.terms),
                    }
                    for further in &matches[2..] {
                        let so_far = found.terms.split_off(before);
                        common(&so_far, numbers(further.of(row)), &mut found.terms);
                    }
                    found.close(row);
                }
                if marked {
                    shared.iter().for_each(|term| marks[term.index() / 32] = 0);
                }
                row = run.rows.end;
            }
        },
    );
    MARKS.set(marks);
    found.into()
}

/// Left rows that have one of their two lists in common.
struct Run<'r, 'a> {
    rows: Range<usize>,
    shared: &'r Matches<'a>,
    other: &'r Matches<'a>,
    /// What the run costs, in probes, with the shared list as a bitmap and without.
    probes: usize,
    alone: usize,
}

impl<'r, 'a> Run<'r, 'a> {
    /// The run that the first of `rows` begins. If it is that row alone, its longer list counts as shared.
    #[inline(always)]
    fn at(first: &'r Matches<'a>, second: &'r Matches<'a>, rows: Range<usize>) -> Self {
        let row = rows.start;
        let rank = |side: &Matches<'_>| {
            let list = side.of(row);
            (list.len() >= SHORTEST_HUB, row + 1 < rows.end && std::ptr::eq(list, side.of(row + 1)), list.len())
        };
        let (shared, other) = if rank(first) >= rank(second) { (first, second) } else { (second, first) };
        let (list, mut run) = (shared.of(row), Self { rows: row..row, shared, other, probes: 0, alone: 0 });
        for row in rows.take_while(|&later| std::ptr::eq(shared.of(later), list)) {
            let (own, others) = (list.len(), other.of(row).len());
            run.probes += others.min(SEARCH * own);
            run.alone += (3 * (own + others)).min(SEARCH * own.min(others));
            run.rows.end = row + 1;
        }
        run
    }
}

#[inline(always)]
fn mark(list: &[TermId], marks: &mut Vec<u32>) {
    let words = list.last().map_or(0, |last| last.index() / 32) + 2;
    if marks.len() < words {
        *marks = vec![0; words.next_power_of_two()];
    }
    list.iter().for_each(|term| marks[term.index() / 32] |= 1 << (term.0 % 32));
}

/// The bitmaps of the long lists that one step has met. A list is known by its address, and keeps its slot.
#[derive(Default)]
pub struct Hubs(OnceLock<Box<[Hub]>>);

type Hub = (AtomicUsize, Lazy<Bitmap>);

impl Hubs {
    /// `work` is what the caller is about to spend without one.
    #[inline(always)]
    fn bitmap(&self, list: &[TermId], work: usize) -> Option<&Bitmap> {
        let words = |list: &[TermId]| (list[list.len() - 1].index() - list[0].index()) / 64;
        if list.len() < SHORTEST_HUB || words(list) > 8 * list.len() {
            return None;
        }
        let slots = self.0.get_or_init(|| (0..HUB_SLOTS).map(|_| Default::default()).collect());
        let address = list.as_ptr().addr();
        let home = (address as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40;
        let claims = |(owner, _): &&Hub| match owner.load(Relaxed) {
            0 => owner.compare_exchange(0, address, Relaxed, Relaxed).is_ok(),
            other => other == address,
        };
        let (_, bitmap) = (0..4).map(|step| &slots[(home as usize + step) % HUB_SLOTS]).find(claims)?;
        bitmap.get(work, || MARK * list.len() + words(list), || Bitmap::from_sorted(list))
    }
}

/// Appends the terms that two sorted lists share.
#[inline(always)]
fn common(first: &[u32], second: &[u32], out: &mut Vec<u32>) {
    let (short, long) = if first.len() <= second.len() { (first, second) } else { (second, first) };
    if short.len() < LANES {
        search(short, long, out);
    } else if short.len() * SEARCH <= long.len() {
        gallop(short, long, out);
    } else {
        merge_blocks(short, long, out);
    }
}

/// The searches do not depend on each other, so they overlap.
#[inline(always)]
fn search(few: &[u32], long: &[u32], out: &mut Vec<u32>) {
    for &term in few {
        if long.binary_search(&term).is_ok() {
            out.push(term);
        }
    }
}

#[inline(always)]
fn gallop(short: &[u32], mut long: &[u32], out: &mut Vec<u32>) {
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
fn merge_blocks(mut short: &[u32], mut long: &[u32], out: &mut Vec<u32>) {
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
    // One list has less than a block left. No term is appended twice: after each comparison at least one of the two
    // blocks was dropped, so a term that matched is gone from one of the lists.
    let (few, rest) = if short.len() < LANES { (short, long) } else { (long, short) };
    search(few, rest, out);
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
                (0..random.usize(0..draws)).map(|_| random.u32(1..=universe)).collect::<BTreeSet<_>>()
            });
            let expected: Vec<_> = sets[0].intersection(&sets[1]).copied().collect();
            let [first, second] = sets.map(Vec::from_iter);
            for way in [search, gallop, merge_blocks, common] {
                let mut found = Vec::new();
                way(&first, &second, &mut found);
                assert_eq!(found, expected, "{first:?} and {second:?}");
            }
        }
    }
}
