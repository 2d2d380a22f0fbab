// One invocation a row, so that neighbours read and write neighbouring words of each column.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < value_at(p.rows, 0u) {
        run(id.x);
    }
}
