// Multiplies weights of 64 bits, low word first. A product of 2^63 or more stays at 2^63, which stands for too many.

fn wide_product(a: u32, b: u32) -> vec2<u32> {
    let low = (a & 0xffffu) * (b & 0xffffu);
    let inner = (a >> 16u) * (b & 0xffffu) + (low >> 16u);
    let outer = (a & 0xffffu) * (b >> 16u) + (inner & 0xffffu);
    return vec2(a * b, (a >> 16u) * (b >> 16u) + (inner >> 16u) + (outer >> 16u));
}

fn run(i: u32) {
    let left = vec2(value_at(p.left.xy, i), value_at(p.left.zw, i));
    let right = vec2(value_at(p.right.xy, i), value_at(p.right.zw, i));
    let long = select(left, right, left.y == 0u);
    let short = select(right, left, left.y == 0u);
    let low = wide_product(long.x, short.x);
    let high = wide_product(long.y, short.x);
    var product = vec2(low.x, saturating_add(low.y, high.x));
    if short.y != 0u || high.y != 0u || product.y >= TOO_MANY {
        product = vec2(0u, TOO_MANY);
    }
    work[p.product.x + i] = product.x;
    work[p.product.y + i] = product.y;
    work[p.flags + i] = u32((product.x | product.y) != 0u);
}
