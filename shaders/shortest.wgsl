// Picks for each row the shortest of the lists to intersect: that one is read, and the others are searched.

fn run(i: u32) {
    let count = value_at(p.count, i);
    let least = value_at(p.old_least, i);
    work[p.chosen + i] = select(value_at(p.old_chosen, i), p.list, count < least);
    work[p.least + i] = min(count, least);
}
