// Clears the flag of each row whose span lacks its term. Of the blocks that a span crosses, only the one in which
// the term would lie may say so.

fn lacks_term(i: u32) -> bool {
    let first = value_at(p.first, i);
    let end = first + value_at(p.count, i);
    let own_first = max(first, p.start);
    let own_end = min(end, p.end);
    if own_first >= own_end {
        return first == end;
    }
    let term = value_at(p.terms, i);
    if own_first > first && term <= p.before {
        return false;
    }
    let at = lower_bound(own_first - p.start, own_end - p.start, term);
    if p.start + at == own_end {
        return own_end == end;
    }
    return block[at] != term;
}

fn run(i: u32) {
    var flag = value_at(p.old_flags, i);
    if flag != 0u && value_at(p.chosen, i) != p.list && lacks_term(i) {
        flag = 0u;
    }
    work[p.flags + i] = flag;
}
