// Reads a prefix sum of two levels. Adding the levels here saves a pass that would write them all again.

fn sum_through(row: u32) -> u32 {
    var sum = work[p.sums + row];
    if row >= TILE {
        sum += work[p.tiles + row / TILE - 1u];
    }
    return sum;
}
