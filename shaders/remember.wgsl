// The winner of each claim enters the table, and the rows that equal it lose their flag.

fn run(i: u32) {
    if work[p.flags + i] == 0u {
        return;
    }
    let pair = pair_at(i);
    let slot = slot_of(pair);
    let winner = work[p.claims + slot % p.claim_count];
    if winner == i {
        work[p.table + 2u * slot] = pair.x;
        work[p.table + 2u * slot + 1u] = pair.y;
    } else if all(pair_at(winner) == pair) {
        work[p.flags + i] = 0u;
    }
}
