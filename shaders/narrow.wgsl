// Cuts each row's span down to the entries from `low` to `high`. Each block moves only the ends that lie in it.

fn run(i: u32) {
    var first = value_at(p.old_first, i);
    var end = first + value_at(p.old_count, i);
    let own_first = max(first, p.start);
    let own_end = min(end, p.end);
    if own_first < own_end {
        let new_first = p.start + lower_bound(own_first - p.start, own_end - p.start, value_at(p.low, i));
        let new_end = p.start + lower_bound(new_first - p.start, own_end - p.start, value_at(p.high, i) + 1u);
        first = select(first, new_first, new_first > own_first);
        end = select(end, new_end, new_end < own_end);
    }
    work[p.first + i] = first;
    work[p.count + i] = end - first;
}
