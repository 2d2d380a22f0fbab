//! A parallel sort that an interrupt or a timeout ends within a millisecond or so, however long the list.

use std::cmp::Ordering;

use crate::Error;
use crate::control::Control;

/// A longer run is split, and the parts go to two threads.
const SERIAL_RUN: usize = 1 << 15;
/// The pivot is the median of so many items.
const SAMPLE: usize = 63;

pub fn sort<T: Send>(
    items: &mut [T],
    order: &(impl Fn(&T, &T) -> Ordering + Sync),
    control: &Control,
) -> Result<(), Error> {
    sort_first(items, items.len(), order, control)
}

/// Puts the `wanted` least items first, in order.
pub fn sort_first<T: Send>(
    items: &mut [T],
    wanted: usize,
    order: &(impl Fn(&T, &T) -> Ordering + Sync),
    control: &Control,
) -> Result<(), Error> {
    control.check()?;
    if items.len() <= SERIAL_RUN {
        let wanted = if wanted < items.len() { items.select_nth_unstable_by(wanted, order).0 } else { items };
        wanted.sort_unstable_by(order);
        return Ok(());
    }
    if wanted == 0 || is_sorted(items, order, control)? {
        return Ok(());
    }
    let mut random = fastrand::Rng::with_seed(items.len() as u64);
    (0..SAMPLE).for_each(|at| items.swap(at, random.usize(at..items.len())));
    items[..SAMPLE].select_nth_unstable_by(SAMPLE / 2, order);
    items.swap(0, SAMPLE / 2);
    let (pivot, rest) = items.split_first_mut().expect("the run is long");
    let less = partition(rest, |item| order(item, pivot).is_lt(), control)?;
    // So few below the median suggests that many equal it. Setting those aside keeps the parts shrinking.
    let many_are_equal = less < rest.len() / 8;
    let equal =
        if many_are_equal { partition(&mut rest[less..], |item| order(item, pivot).is_eq(), control)? } else { 0 };
    items.swap(0, less);
    let (low, high) = items.split_at_mut(less);
    let (low, high) = rayon::join(
        || sort_first(low, wanted, order, control),
        || sort_first(&mut high[equal + 1..], wanted.saturating_sub(less + equal + 1), order, control),
    );
    low.and(high)
}

fn is_sorted<T>(items: &[T], order: &impl Fn(&T, &T) -> Ordering, control: &Control) -> Result<bool, Error> {
    for start in (0..items.len()).step_by(SERIAL_RUN) {
        control.check()?;
        if !items[start..items.len().min(start + SERIAL_RUN + 1)].is_sorted_by(|a, b| order(a, b).is_le()) {
            return Ok(false);
        }
    }
    Ok(true)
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
    use crate::{ErrorKind, Interrupt};

    #[test]
    fn the_first_items_are_those_of_a_plain_sort() {
        let mut random = fastrand::Rng::with_seed(1);
        for (values, wanted) in [(1, 200_000), (3, 200_000), (50, 70_000), (u32::MAX, 200_000), (u32::MAX, 9)] {
            let mut items: Vec<_> = (0..200_000).map(|_| random.u32(..values)).collect();
            let mut plain = items.clone();
            plain.sort_unstable();
            sort_first(&mut items, wanted, &u32::cmp, &Control::default()).unwrap();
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
        let error = sort(&mut items, &order, &Control::new(interrupt.clone(), None, None, 0)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Interrupted);
        assert!(comparisons.into_inner() < 100_000);
    }
}
