// One block of a matrix.

@group(1) @binding(0) var<storage, read> block: array<u32>;

// The first place from `start` to `end`, over which the block ascends, that holds `id` or more.
fn lower_bound(start: u32, end: u32, id: u32) -> u32 {
    var low = start;
    var high = end;
    while low < high {
        let middle = low + (high - low) / 2u;
        let below = block[middle] < id;
        low = select(low, middle + 1u, below);
        high = select(middle, high, below);
    }
    return low;
}
