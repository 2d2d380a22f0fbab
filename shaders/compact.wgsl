// Lists the rows whose flag is set, in order.

fn run(i: u32) {
    if value_at(p.flags, i) != 0u {
        work[p.source + sum_through(i) - 1u] = i;
    }
}
