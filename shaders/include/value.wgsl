// What every kernel starts with. `Params` and the constants are generated from src/join/gpu/kernels.

@group(0) @binding(0) var<uniform> p: Params;

// What a `Value` gives for row `i`: `x` says how to read `y`.
fn value_at(value: vec2<u32>, i: u32) -> u32 {
    if value.x == CONSTANT {
        return value.y;
    }
    if value.x == COUNTING {
        return value.y + i;
    }
    var offset = select(i, 0u, value.x == SCALAR);
    if value.x > SCALAR {
        offset = load(value.x + i);
    }
    return load(value.y + offset);
}

fn saturating_add(a: u32, b: u32) -> u32 {
    return a + min(b, ~a);
}
