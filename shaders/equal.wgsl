// Copies the old flag of each row in which `left`, less its last `shift` bits, equals `right`, and clears the others.

fn run(i: u32) {
    let equal = (value_at(p.left, i) >> p.shift) == value_at(p.right, i);
    work[p.flags + i] = select(0u, value_at(p.old_flags, i), equal);
}
