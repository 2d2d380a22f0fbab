// Finds the row of each key in the auxiliary arrays: where its entries start, and how many there are.

const ABSENT = 0xffffffffu;

fn position_of(key: u32) -> u32 {
    if p.bitmap_words == 0u {
        let end = p.keys_at + p.positions;
        let at = lower_bound(p.keys_at, end, key);
        return select(ABSENT, at - p.keys_at, at < end && block[at] == key);
    }
    // Each word of the bitmap is followed by the number of rows before it.
    let word = key / 32u - p.first_word;
    if word >= p.bitmap_words {
        return ABSENT;
    }
    let from_top = block[p.keys_at + 2u * word] << (31u - key % 32u);
    return select(ABSENT, block[p.keys_at + 2u * word + 1u] + countOneBits(from_top) - 1u, (from_top >> 31u) == 1u);
}

fn run(i: u32) {
    let key = value_at(p.keys, i);
    if key < p.lowest || key > p.highest {
        return;
    }
    var position = ABSENT;
    if value_at(p.old_flags, i) != 0u {
        position = position_of(key);
    }
    var first = 0u;
    var count = 0u;
    if position != ABSENT {
        first = p.first_position + position;
        count = 1u;
        if p.by_starts != 0u {
            first = block[position];
            count = block[position + 1u] - first;
        }
    }
    work[p.count + i] = count;
    if p.first != NOWHERE {
        work[p.first + i] = first;
    }
}
