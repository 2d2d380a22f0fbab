// The upper level of the prefix sum. It also sizes the dispatches that follow, so the host need not wait for it.

@group(1) @binding(0) var<storage, read_write> launches: array<u32>;

fn write_launch(at: u32, groups: u32) {
    launches[at] = groups;
    launches[at + 1u] = 1u;
    launches[at + 2u] = 1u;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(local_invocation_index) lane: u32) {
    let total = sum_tile(0u, (value_at(p.rows, 0u) + p.rows_per_value - 1u) / p.rows_per_value, lane);
    if lane == WORKGROUP - 1u {
        // A sum that has overflowed starts nothing: the host sees it, and sums fewer rows at a time.
        let rows = select(min(total, p.capacity), 0u, total >= p.ceiling);
        work[2u * p.slot] = total;
        work[2u * p.slot + 1u] = rows;
        // After a lost upload the parameters may be anything, and nothing else bounds these dispatches.
        let launched = min(rows, TILE * TILE);
        write_launch(6u * p.slot, (launched + WORKGROUP - 1u) / WORKGROUP);
        write_launch(6u * p.slot + 3u, (launched + TILE - 1u) / TILE);
    }
}
