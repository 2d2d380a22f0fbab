//! Limits a run to a few of each row's matches. Whatever such a run finds is a true solution. So for a semi-join, where
//! one solution is all that a row needs, it settles most rows at a fraction of the cost.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::cpu::PrefixSums;

/// Each limit is this many times the one before.
const WIDENING: usize = 4;

pub struct FanOutLimit {
    /// The matches of one row that a step follows: at least two.
    breadth: usize,
    offered: AtomicU64,
    followed: AtomicU64,
}

impl FanOutLimit {
    pub fn narrowest() -> Self {
        Self::new(2)
    }

    fn new(breadth: usize) -> Self {
        Self { breadth, offered: 0.into(), followed: 0.into() }
    }

    /// Whether the run may have missed a solution.
    pub fn has_skipped(&self) -> bool {
        self.followed.load(Relaxed) < self.offered.load(Relaxed)
    }

    /// The limit to try next, unless it would cost about as much as a whole run.
    pub fn wider(&self) -> Option<Self> {
        let share = self.offered.load(Relaxed) / self.followed.load(Relaxed).max(1);
        (share > 2 * WIDENING as u64).then(|| Self::new(self.breadth * WIDENING))
    }

    /// Whether a search that has found so many matches, and has more to look at, may end here.
    pub fn cuts_short(&self, found: usize) -> bool {
        let is_enough = found >= self.breadth;
        if is_enough {
            // How many it skips is unknown, and may be most of the data.
            self.offered.fetch_add((found * WIDENING.pow(3)) as u64, Relaxed);
            self.followed.fetch_add(found as u64, Relaxed);
        }
        is_enough
    }

    /// Chooses from lists of these lengths.
    pub fn choose(&self, lengths: impl Iterator<Item = usize>) -> Chosen {
        let lengths: Vec<_> = lengths.collect();
        let sums = PrefixSums::of(lengths.iter().map(|&len| len.min(self.breadth)));
        self.offered.fetch_add(lengths.iter().map(|&len| len as u64).sum(), Relaxed);
        self.followed.fetch_add(sums.total(), Relaxed);
        Chosen { breadth: self.breadth, lengths, sums }
    }
}

pub struct Chosen {
    breadth: usize,
    lengths: Vec<usize>,
    sums: PrefixSums,
}

impl Chosen {
    pub fn total(&self) -> u64 {
        self.sums.total()
    }

    /// The list and the place in it of each of these choices. They spread evenly from a list's first to its last, since
    /// lists are sorted and a filter often wants one end.
    pub fn places(&self, choices: Range<u64>) -> impl Iterator<Item = (usize, usize)> {
        self.sums.pieces(choices).flat_map(move |(list, piece)| {
            let len = self.lengths[list];
            piece.map(move |at| (list, if len <= self.breadth { at } else { at * (len - 1) / (self.breadth - 1) }))
        })
    }
}
