// Adds each row's weight to the sum of its source row. An invocation adds up what it has of one source before it
// touches that sum, so a hub costs few atomic additions.

// Whoever sees the top bit sets it again after adding, so it cannot be lost to a wrap.
fn add_to(source: u32, weight: vec2<u32>) {
    var high = weight.y;
    if weight.x != 0u && atomicAdd(&work[p.sums.x + source], weight.x) > ~weight.x {
        high += 1u;
    }
    if high != 0u {
        let old = atomicAdd(&work[p.sums.y + source], high);
        if (old | high) >= TOO_MANY {
            atomicOr(&work[p.sums.y + source], TOO_MANY);
        }
    }
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) tile: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let end = min(value_at(p.rows, 0u), (tile.x + 1u) * TILE);
    var source = 0u;
    var sum = vec2(0u);
    for (var i = tile.x * TILE + lane; i < end; i += WORKGROUP) {
        let weight = vec2(value_at(p.weights.xy, i), value_at(p.weights.zw, i));
        if (weight.x | weight.y) != 0u {
            let own = value_at(p.source, i);
            if own != source {
                add_to(source, sum);
                source = own;
                sum = vec2(0u);
            }
            let carry = u32(sum.x > ~weight.x);
            sum = vec2(sum.x + weight.x, min(saturating_add(sum.y + carry, weight.y), TOO_MANY));
        }
    }
    add_to(source, sum);
}
