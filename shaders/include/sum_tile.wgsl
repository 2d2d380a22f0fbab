// The prefix sum of one tile, in workgroup memory.

// Each lane sums one run. A word of padding after each run puts the lanes in different banks.
var<workgroup> runs: array<u32, TILE + WORKGROUP>;
var<workgroup> run_totals: array<u32, WORKGROUP>;

// Writes the inclusive sums of the tile that starts at `first`. The last lane returns the tile's total.
fn sum_tile(first: u32, count: u32, lane: u32) -> u32 {
    for (var at = lane; at < TILE; at += WORKGROUP) {
        var value = 0u;
        if first + at < count {
            value = min(value_at(p.values, first + at), p.most);
        }
        runs[at + at / RUN] = value;
    }
    workgroupBarrier();

    let own = lane * (RUN + 1u);
    var total = 0u;
    for (var at = own; at < own + RUN; at++) {
        total = saturating_add(total, runs[at]);
    }
    run_totals[lane] = total;
    workgroupBarrier();

    var sum = 0u;
    for (var earlier = 0u; earlier < lane; earlier++) {
        sum = saturating_add(sum, run_totals[earlier]);
    }
    for (var at = own; at < own + RUN; at++) {
        sum = saturating_add(sum, runs[at]);
        runs[at] = sum;
    }
    workgroupBarrier();

    for (var at = lane; at < TILE && first + at < count; at += WORKGROUP) {
        work[p.sums + first + at] = runs[at + at / RUN];
    }
    return sum;
}
