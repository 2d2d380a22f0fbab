//! A parallel sort that an interrupt or a timeout ends within a millisecond or so, however long the list.

use std::cmp::Ordering;

use rayon::prelude::*;

use crate::base::{Control, Error};

pub trait Order<T>: Fn(&T, &T) -> Ordering + Sync {}
impl<T, F: Fn(&T, &T) -> Ordering + Sync> Order<T> for F {}

/// A longer run is split, and the parts go to two threads.
const SERIAL_RUN: usize = 1 << 15;
/// The pivot is the median of a sample of this size.
const SAMPLE: usize = 63;

pub fn sort<T: Send + Sync>(items: &mut [T], order: &impl Order<T>, control: &Control) -> Result<(), Error> {
    sort_first(items, items.len(), order, control)
}

/// Puts the `wanted` least items first, in order.
pub fn sort_first<T: Send + Sync>(
    items: &mut [T],
    wanted: usize,
    order: &impl Order<T>,
    control: &Control,
) -> Result<(), Error> {
    sort_by_threads(items, wanted, rayon::current_num_threads(), order, control)
}

/// `threads` is how many threads are likely to be idle, and so can share a partitioning pass.
fn sort_by_threads<T: Send + Sync>(
    items: &mut [T],
    wanted: usize,
    threads: usize,
    order: &impl Order<T>,
    control: &Control,
) -> Result<(), Error> {
    control.check()?;
    if items.len() <= SERIAL_RUN {
        let wanted = if wanted < items.len() { items.select_nth_unstable_by(wanted, order).0 } else { items };
        wanted.sort_unstable_by(order);
        return Ok(());
    }
    if wanted == 0 || is_sorted(items, order, control) {
        return Ok(());
    }
    let mut random = fastrand::Rng::with_seed(items.len() as u64);
    (0..SAMPLE).for_each(|at| items.swap(at, random.usize(at..items.len())));
    items[..SAMPLE].select_nth_unstable_by(SAMPLE / 2, order);
    items.swap(0, SAMPLE / 2);
    let (pivot, rest) = items.split_first_mut().expect("the run is long");
    let less = partition_in_parallel(rest, threads, &|item| order(item, pivot).is_lt(), control)?;
    // Few items below the pivot suggest that many equal it. Setting those aside keeps the parts shrinking.
    let mut equal = 0;
    if less < rest.len() / 8 {
        equal = partition_in_parallel(&mut rest[less..], threads, &|item| order(item, pivot).is_eq(), control)?;
    }
    items.swap(0, less);
    let (low, high) = items.split_at_mut(less);
    let threads = if wanted <= less { threads } else { threads.div_ceil(2) };
    let (low, high) = rayon::join(
        || sort_by_threads(low, wanted, threads, order, control),
        || sort_by_threads(&mut high[equal + 1..], wanted.saturating_sub(less + equal + 1), threads, order, control),
    );
    low.and(high)
}

fn is_sorted<T: Sync>(items: &[T], order: &impl Order<T>, control: &Control) -> bool {
    let is_sorted = |start: usize| {
        let run = &items[start..items.len().min(start + SERIAL_RUN + 1)];
        control.check().is_ok() && run.is_sorted_by(|a, b| order(a, b).is_le())
    };
    is_sorted(0) && (1..items.len().div_ceil(SERIAL_RUN)).into_par_iter().all(|run| is_sorted(run * SERIAL_RUN))
}

/// As [`partition`], by so many threads: each half is partitioned, and then what lies on the wrong side changes places.
fn partition_in_parallel<T: Send>(
    items: &mut [T],
    threads: usize,
    goes_first: &(impl Fn(&T) -> bool + Sync),
    control: &Control,
) -> Result<usize, Error> {
    if threads < 2 || items.len() < 4 * SERIAL_RUN {
        return partition(items, goes_first, control);
    }
    let (left, right) = items.split_at_mut(items.len() / 2);
    let half = |items: &mut [T]| partition_in_parallel(items, threads.div_ceil(2), goes_first, control);
    let (in_left, in_right) = rayon::join(|| half(left), || half(right));
    let (in_left, in_right) = (in_left?, in_right?);
    let moved = in_right.min(left.len() - in_left);
    let (left, right) = (&mut left[in_left..][..moved], &mut right[in_right - moved..in_right]);
    let pairs = left.par_chunks_mut(SERIAL_RUN).zip(right.par_chunks_mut(SERIAL_RUN));
    pairs.try_for_each(|(last, first)| control.check().map(|()| last.swap_with_slice(first)))?;
    Ok(in_left + in_right)
}

/// Moves the items that go first to the front, without a branch on that, and counts them.
fn partition<T>(items: &mut [T], goes_first: impl Fn(&T) -> bool, control: &Control) -> Result<usize, Error> {
    let mut count = 0;
    control.in_strides(items.len(), |places| {
        let mut first = count;
        for at in places {
            let goes = goes_first(&items[at]);
            items.swap(first, at);
            first += usize::from(goes);
        }
        count = first;
    })?;
    Ok(count)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;
    use crate::base::{ErrorKind, Interrupt};

    #[test]
    fn the_first_items_are_those_of_a_plain_sort() {
        let mut random = fastrand::Rng::with_seed(1);
        for (values, wanted) in [(1, 600_000), (3, 600_000), (50, 70_000), (u32::MAX, 600_000), (u32::MAX, 9)] {
            let mut items: Vec<_> = (0..600_000).map(|_| random.u32(..values)).collect();
            let mut plain = items.clone();
            plain.sort_unstable();
            sort_by_threads(&mut items, wanted, 8, &u32::cmp, &Control::default()).unwrap();
            assert!(items[..wanted] == plain[..wanted], "{values} values");
        }
    }

    #[test]
    fn an_interrupt_ends_the_first_pass() {
        let (interrupt, comparisons) = (Interrupt::default(), AtomicUsize::new(0));
        let order = |a: &u32, b: &u32| {
            if comparisons.fetch_add(1, Relaxed) == 1000 {
                interrupt.raise();
            }
            a.cmp(b)
        };
        let mut items: Vec<_> = (0..1_000_000).rev().collect();
        let error = sort_by_threads(&mut items, 1_000_000, 1, &order, &Control::new(interrupt.clone(), None, None, 0))
            .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Interrupted);
        assert!(comparisons.into_inner() < 100_000);
    }
}
