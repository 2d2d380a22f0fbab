//! What depends on the processor: prefetching, wide copies, and instructions chosen at run time.

mod probe;

use std::ops::Range;

pub use probe::Bits;

/// The spare bytes that [`append_parts`] may read past the end of a part.
pub const OVERREAD: usize = 32;

/// Asks for the cache line of `value`, without waiting for it.
#[inline(always)]
pub fn prefetch<T>(value: &T) {
    prefetch_at(std::slice::from_ref(value), 0);
}

/// As [`prefetch`], for a position that need not lie in the slice.
#[inline(always)]
pub fn prefetch_at<T>(values: &[T], position: usize) {
    let address = values.as_ptr().wrapping_add(position);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing that the program can see and never faults, and SSE is part of x86-64.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Asks for the first few cache lines of a run of bytes. The processor finds the rest of a long one by itself.
#[inline(always)]
pub fn prefetch_run(bytes: &[u8], run: Range<usize>) {
    prefetch_at(bytes, run.start);
    if run.end > run.start + OVERREAD {
        // Always as many, since a loop over the length would be mispredicted.
        (1..5).for_each(|line| prefetch_at(bytes, run.end.min(run.start + 64 * line)));
    }
}

/// Runs `work` compiled for AVX2 and the bit instructions that came with it, where the processor has them.
/// Only what is inlined into `work` gains, so mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn with_best_instructions<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if has_avx2() {
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
        fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `has_avx2` found all four features.
        return unsafe { with_avx2(work) };
    }
    work()
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn has_avx2() -> bool {
    use std::is_x86_feature_detected as has;
    has!("avx2") && has!("bmi1") && has!("bmi2") && has!("popcnt")
}

/// Appends these parts of `source`, which must go on for [`OVERREAD`] bytes past each. It panics if one does not, or
/// is reversed.
///
/// Terms are short, and a call to `memcpy` for each part costs more than copying a few bytes too many.
#[inline(always)]
pub fn append_parts(source: &[u8], parts: [Range<usize>; 3], out: &mut Vec<u8>) {
    let unpadded = &source[..source.len().checked_sub(OVERREAD).expect("the source ends in spare bytes")];
    let parts = parts.map(|part| (part.start, unpadded[part].len()));
    out.reserve((parts[0].1 + parts[1].1).saturating_add(parts[2].1 + OVERREAD));
    let mut length = out.len();
    for (start, bytes) in parts {
        let mut done = 0;
        loop {
            // SAFETY: `done` is at most `bytes`, and the part lies in `unpadded`. So the copy stays inside `source`,
            // and inside the room reserved.
            unsafe {
                source.as_ptr().add(start + done).copy_to_nonoverlapping(out.as_mut_ptr().add(length + done), OVERREAD)
            };
            done += OVERREAD;
            if done >= bytes {
                break;
            }
        }
        length += bytes;
    }
    // SAFETY: every byte up to `length` has been written.
    unsafe { out.set_len(length) };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_of_any_length_are_appended_as_a_plain_copy_does() {
        let (source, mut random) = (Vec::from_iter(0..=255), fastrand::Rng::with_seed(1));
        for _ in 0..2000 {
            let parts = [(); 3].map(|()| {
                let end = random.usize(..=source.len() - OVERREAD);
                random.usize(..=end)..end
            });
            let (mut found, [first, second, third]) = (vec![7], parts.clone().map(|part| &source[part]));
            append_parts(&source, parts, &mut found);
            assert_eq!(found, [&[7], first, second, third].concat());
        }
    }

    #[test]
    fn a_part_that_is_reversed_or_lacks_spare_bytes_is_refused() {
        for (len, start, end) in [(64, 64, 32), (64, 2, 1), (64, 0, 33), (64, 0, usize::MAX), (8, 0, 0)] {
            let append = || append_parts(&vec![0; len], [0..0, start..end, 0..0], &mut Vec::new());
            assert!(std::panic::catch_unwind(append).is_err(), "{start}..{end} of {len}");
        }
    }
}
