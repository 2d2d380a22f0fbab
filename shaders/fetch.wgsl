// Reads the matrix entry of each output row, if it lies in this block.

fn run(i: u32) {
    if value_at(p.chosen, i) == p.list {
        let entry = value_at(p.first, i) + value_at(p.rank, i);
        if entry >= p.start && entry < p.end {
            work[p.terms + i] = block[entry - p.start];
        }
    }
}
