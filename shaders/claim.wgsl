// Flags the rows that the table does not hold. Of those that share a claim the last wins, on every device alike.

fn run(i: u32) {
    let pair = pair_at(i);
    let slot = slot_of(pair);
    let unseen = load(p.table + 2u * slot) != pair.x || load(p.table + 2u * slot + 1u) != pair.y;
    atomicStore(&work[p.flags + i], u32(unseen));
    if unseen {
        atomicMax(&work[p.claims + slot % p.claim_count], i);
    }
}
