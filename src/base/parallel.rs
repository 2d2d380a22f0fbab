//! Passes over long lists, which all threads share and an interrupt ends. A short list stays on the calling thread.

use std::ops::Range;

use bytemuck::Zeroable;
use rayon::prelude::*;

use crate::base::{Control, Error};

/// The items that one task takes.
pub const STRETCH: usize = 1 << 15;

fn is_short(len: usize) -> bool {
    len <= 4 * STRETCH
}

/// What `work` makes of each chunk of `0..len`, in order. `size` is less than [`STRETCH`] for costly items.
pub fn stretches<R: Send>(
    len: usize,
    size: usize,
    control: &Control,
    work: impl Fn(Range<usize>) -> Result<R, Error> + Sync,
) -> Result<Vec<R>, Error> {
    let work = |at: usize| control.check().and_then(|()| work(at * size..len.min((at + 1) * size)));
    match len.div_ceil(size) {
        count @ ..=4 => (0..count).map(work).collect(),
        count => (0..count).into_par_iter().with_max_len(1).map(work).collect(),
    }
}

/// Gives `work` each chunk of the items, with its range of indexes.
pub fn update<T: Send>(
    items: &mut [T],
    control: &Control,
    work: impl Fn(Range<usize>, &mut [T]) + Sync,
) -> Result<(), Error> {
    if is_short(items.len()) {
        work(0..items.len(), items);
        return Ok(());
    }
    items.par_chunks_mut(STRETCH).enumerate().try_for_each(|(at, stretch)| {
        control.check()?;
        work(at * STRETCH..at * STRETCH + stretch.len(), stretch);
        Ok(())
    })
}

pub fn map<T: Sync, U: Zeroable + Send>(
    items: &[T],
    control: &Control,
    change: impl Fn(&T) -> U + Sync,
) -> Result<Vec<U>, Error> {
    if is_short(items.len()) {
        return Ok(items.iter().map(change).collect());
    }
    let mut changed = bytemuck::zeroed_vec(items.len());
    update(&mut changed, control, |places, out| {
        out.iter_mut().zip(&items[places]).for_each(|(to, from)| *to = change(from))
    })?;
    Ok(changed)
}

/// Joins lists of these lengths. `fill` gets a list's number, some places in it, and zeroes to overwrite.
pub fn concat<T: Zeroable + Send>(
    lengths: &[usize],
    control: &Control,
    fill: impl Fn(usize, Range<usize>, &mut [T]) + Sync,
) -> Result<Vec<T>, Error> {
    let mut all = bytemuck::zeroed_vec(lengths.iter().sum());
    let (mut rest, mut pieces) = (&mut all[..], Vec::new());
    for (list, &len) in lengths.iter().enumerate() {
        let own = rest.split_off_mut(..len).expect("the lengths add up");
        pieces.extend(own.chunks_mut(STRETCH).enumerate().map(|(at, piece)| (list, at * STRETCH, piece)));
    }
    let fill = |(list, start, piece): (usize, usize, &mut [T])| {
        control.check().map(|()| fill(list, start..start + piece.len(), piece))
    };
    if is_short(lengths.iter().sum()) {
        pieces.into_iter().try_for_each(fill)
    } else {
        pieces.into_par_iter().try_for_each(fill)
    }?;
    Ok(all)
}

/// Joins the results of [`stretches`] on one thread. It suits items that cost far more to make than to move.
pub fn flatten<T>(stretches: Vec<Vec<T>>, control: &Control) -> Result<Vec<T>, Error> {
    let mut all = Vec::with_capacity(stretches.iter().map(Vec::len).sum());
    stretches.into_iter().try_for_each(|stretch| control.check().map(|()| all.extend(stretch)))?;
    Ok(all)
}

/// Frees what is made of millions of blocks on a thread of its own, so that neither an answer nor an interrupt waits.
pub fn drop_elsewhere(value: impl Send + 'static) {
    // If no thread is to be had, the value is dropped here.
    let _ = std::thread::Builder::new().spawn(move || drop(value));
}
