// The lower level of the prefix sum: each workgroup sums one tile.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) tile: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let total = sum_tile(tile.x * TILE, value_at(p.rows, 0u), lane);
    if lane == WORKGROUP - 1u {
        work[p.tiles + tile.x] = total;
    }
}
