//! Applies the masks of a domain: one by one at first, and as a single bitmap once many terms have been tested.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::atomic::AtomicU64;

use super::Candidates;
use super::intersect::Hubs;
use super::lazy::Lazy;
use crate::base::simd;
use crate::join::{Domain, Mask};
use crate::store::{Bitmap, Csr, TermId};

#[derive(Default)]
pub struct DomainCache {
    merged: Lazy<Bitmap>,
    pub(super) hubs: Hubs,
    /// For a count: what each row of its matrix sums to, plus one. Zero is not known yet.
    pub(super) sums: Lazy<Box<[AtomicU64]>>,
}

impl Mask<'_> {
    /// `None` for a range.
    pub fn members(&self) -> Option<&[TermId]> {
        match self {
            Mask::Row(matrix, key) => Some(matrix.row(*key)),
            _ => self.rows_of().map(Csr::rows),
        }
    }

    fn stored_bitmap(&self) -> Option<&Bitmap> {
        self.rows_of()?.ranked_rows().map(|(bits, _)| bits)
    }

    /// What it costs to merge the mask into a bitmap, in tests of one term against a bitmap.
    fn merging_cost(&self) -> usize {
        match (self.stored_bitmap(), self.members()) {
            (Some(bits), _) => bits.words().len() / 2,
            (None, Some(members @ [first, .., last])) => 2 * members.len() + (last.index() - first.index()) / 128,
            _ => 0,
        }
    }

    /// What it costs to test one term without merging.
    fn testing_cost(&self) -> usize {
        match self {
            _ if self.stored_bitmap().is_some() => 1,
            Mask::Rows(_) | Mask::OwnRows(_) => 6,
            Mask::Row(..) => 16,
            Mask::Range(_) => 0,
        }
    }
}

impl Domain<'_> {
    /// The part of a sorted list that the ranges allow.
    #[inline(always)]
    pub(super) fn narrow(&self, list: &[TermId]) -> Range<usize> {
        let mut part = 0..list.len();
        for mask in &self.masks {
            if let Mask::Range(range) = mask {
                part.start = part.start.max(list.partition_point(|&id| id < range.start));
                part.end = part.end.min(list.partition_point(|&id| id < range.end));
            }
        }
        part.start..part.end.max(part.start)
    }

    pub(super) fn has_range(&self) -> bool {
        self.masks.iter().any(|mask| matches!(mask, Mask::Range(_)))
    }

    /// Whether any mask is more than a range.
    pub fn has_sets(&self) -> bool {
        self.masks.iter().any(|mask| !matches!(mask, Mask::Range(_)))
    }

    /// All masks but the ranges as one bitmap, if that pays, given that `tests` more terms are to be tested.
    #[inline]
    pub(super) fn bitmap(&self, tests: usize) -> Option<&Bitmap> {
        match &self.masks[..] {
            [] | [Mask::Range(_)] => None,
            [mask] if mask.stored_bitmap().is_some() => mask.stored_bitmap(),
            _ if !self.has_sets() => None,
            masks => self.cache.merged.get(
                tests * masks.iter().map(Mask::testing_cost).max().unwrap_or(0),
                || masks.iter().map(Mask::merging_cost).sum(),
                || merge(masks),
            ),
        }
    }

    /// Drops the candidates that a mask refuses. The ranges have been applied by [`Self::narrow`].
    pub(super) fn prune(&self, candidates: &mut Candidates) {
        simd::with_best_instructions(
            #[inline(always)]
            || {
                if let Some(bitmap) = self.bitmap(candidates.terms.len()) {
                    return candidates.retain(|term| bitmap.contains(term));
                }
                for mask in &self.masks {
                    if let Some(matrix) = mask.rows_of() {
                        candidates.retain(|term| matrix.position(term).is_some());
                    } else if let Some(members) = mask.members() {
                        candidates.retain(|term| members.binary_search(&term).is_ok());
                    }
                }
            },
        );
    }
}

fn merge(masks: &[Mask<'_>]) -> Bitmap {
    let bitmaps = masks.iter().filter_map(|mask| match mask.stored_bitmap() {
        Some(bits) => Some(Cow::Borrowed(bits)),
        None => mask.members().map(|members| Cow::Owned(Bitmap::from_sorted(members))),
    });
    let merged = bitmaps.reduce(|all, next| Cow::Owned(all.intersection(&next)));
    merged.expect("only a domain with sets is merged").into_owned()
}
