//! Tests a list of ids against a set of bits, eight at a time where the processor can.

/// Bit `b` of `words[w]` stands for the id `(first_word + w) * 32 + b`. The last word is zero, and stands for every
/// id outside. The id 0 is no member.
#[derive(Clone, Copy)]
pub struct Bits<'a> {
    first_word: u32,
    words: &'a [u32],
}

impl<'a> Bits<'a> {
    #[inline(always)]
    pub fn new(first_word: u32, words: &'a [u32]) -> Self {
        assert!(words.last() == Some(&0) && words.len() <= i32::MAX as usize);
        Self { first_word, words }
    }

    #[inline(always)]
    fn contains(self, id: u32) -> bool {
        let word = ((id / 32).wrapping_sub(self.first_word) as usize).min(self.words.len() - 1);
        self.words[word] >> (id % 32) & 1 == 1
    }

    /// Appends the ids that are members.
    #[inline(always)]
    pub fn select(self, ids: &[u32], out: &mut Vec<u32>) {
        #[cfg(target_arch = "x86_64")]
        if super::has_avx2() {
            // SAFETY: the processor has AVX2.
            return unsafe { avx2::select(self, ids, out) };
        }
        self.select_one_by_one(ids, out);
    }

    /// How many of the ids are members.
    #[inline(always)]
    pub fn count(self, ids: &[u32]) -> usize {
        #[cfg(target_arch = "x86_64")]
        if super::has_avx2() {
            // SAFETY: the processor has AVX2.
            return unsafe { avx2::count(self, ids) };
        }
        ids.iter().filter(|&&id| self.contains(id)).count()
    }

    /// Has no branch, since whether an id passes cannot be predicted.
    fn select_one_by_one(self, ids: &[u32], out: &mut Vec<u32>) {
        let mut kept = out.len();
        out.resize(kept + ids.len(), 0);
        for &id in ids {
            out[kept] = id;
            kept += usize::from(self.contains(id));
        }
        out.truncate(kept);
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::Bits;

    /// For each set of lanes, those lanes in order, a byte each.
    static PACKED: [u64; 256] = {
        let (mut table, mut set) = ([0; 256], 1usize);
        while set < 256 {
            table[set] = table[set & (set - 1)] << 8 | set.trailing_zeros() as u64;
            set += 1;
        }
        table
    };

    /// Gives `take` each eight ids, and the set of the lanes that hold members.
    #[inline]
    #[target_feature(enable = "avx2,popcnt")]
    fn test(bits: Bits<'_>, ids: &[u32], mut take: impl FnMut(__m256i, usize)) {
        let (first, last) = (_mm256_set1_epi32(bits.first_word as i32), _mm256_set1_epi32(bits.words.len() as i32 - 1));
        let mut eight = |ids: __m256i| {
            let at = _mm256_min_epu32(_mm256_sub_epi32(_mm256_srli_epi32::<5>(ids), first), last);
            // SAFETY: each index is at most that of the last word.
            let words = unsafe { _mm256_i32gather_epi32::<4>(bits.words.as_ptr().cast(), at) };
            let on_top = _mm256_sllv_epi32(words, _mm256_andnot_si256(ids, _mm256_set1_epi32(31)));
            take(ids, _mm256_movemask_ps(_mm256_castsi256_ps(on_top)) as usize);
        };
        let (chunks, rest) = ids.as_chunks::<8>();
        for chunk in chunks {
            // SAFETY: a chunk has eight ids.
            eight(unsafe { _mm256_loadu_si256(chunk.as_ptr().cast()) });
        }
        if !rest.is_empty() {
            let lanes =
                _mm256_cmpgt_epi32(_mm256_set1_epi32(rest.len() as i32), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
            // SAFETY: only the lanes that `rest` has are read. The others are 0, which is no member.
            eight(unsafe { _mm256_maskload_epi32(rest.as_ptr().cast(), lanes) });
        }
    }

    #[inline]
    #[target_feature(enable = "avx2,popcnt")]
    pub fn select(bits: Bits<'_>, ids: &[u32], out: &mut Vec<u32>) {
        out.reserve(ids.len() + 8);
        let (start, mut len) = (out.as_mut_ptr(), out.len());
        test(bits, ids, |ids, members| {
            let order = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(PACKED[members % 256] as i64));
            // SAFETY: at most eight were added for each earlier eight, so these lie within the room reserved.
            unsafe { _mm256_storeu_si256(start.add(len).cast(), _mm256_permutevar8x32_epi32(ids, order)) };
            len += members.count_ones() as usize;
        });
        // SAFETY: every id up to `len` has been written.
        unsafe { out.set_len(len) };
    }

    #[inline]
    #[target_feature(enable = "avx2,popcnt")]
    pub fn count(bits: Bits<'_>, ids: &[u32]) -> usize {
        let mut count = 0;
        test(bits, ids, |_, members| count += members.count_ones() as usize);
        count
    }
}

#[cfg(test)]
mod tests {
    use super::Bits;

    #[test]
    fn vectors_and_their_scalar_twin_agree_with_the_bits() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let (first, count) = (random.u32(0..3), random.usize(0..5));
            let words: Vec<_> = (0..count).map(|_| random.u32(..) & !1).chain([0]).collect();
            let ids: Vec<_> =
                (0..random.usize(0..40)).map(|_| random.u32(0..300) | (random.u32(0..20) / 19) << 31).collect();
            let word = |id: u32| (id / 32).checked_sub(first).and_then(|at| words.get(at as usize));
            let members = ids.iter().copied().filter(|&id| word(id).is_some_and(|word| word >> (id % 32) & 1 == 1));
            let expected: Vec<_> = std::iter::once(7).chain(members).collect();
            let bits = Bits::new(first, &words);
            for way in [Bits::select, Bits::select_one_by_one] {
                let mut found = vec![7];
                way(bits, &ids, &mut found);
                assert_eq!(found, expected);
            }
            assert_eq!(bits.count(&ids), expected.len() - 1);
        }
    }
}
