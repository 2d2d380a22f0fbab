// One invocation an output row: it finds its source row by binary search in the prefix sums, so a hub stalls nothing.

fn run(i: u32) {
    let output = saturating_add(p.first_output, i * p.stride);
    var low = 0u;
    var high = max(value_at(p.inputs, 0u), 1u) - 1u;
    if p.bounds != NOWHERE {
        low = work[p.bounds + i / WORKGROUP];
        high = work[p.bounds + i / WORKGROUP + 1u];
    }
    while low < high {
        let middle = (low + high) / 2u;
        let earlier = sum_through(middle) <= output;
        low = select(low, middle + 1u, earlier);
        high = select(middle, high, earlier);
    }
    work[p.source + i] = low;
    if p.rank != NOWHERE {
        var before = 0u;
        if low > 0u {
            before = sum_through(low - 1u);
        }
        work[p.rank + i] = output - before;
    }
}
