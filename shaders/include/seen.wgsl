// The table of rows that have been seen, two words a slot.

fn pair_at(i: u32) -> vec2<u32> {
    return vec2(value_at(p.left, i), value_at(p.right, i));
}

fn slot_of(pair: vec2<u32>) -> u32 {
    return (pair.x + ((pair.y * GOLDEN_RATIO) >> 8u)) & (p.slots - 1u);
}
