// The workspace: every column of every intermediate result, addressed by word.

@group(0) @binding(1) var<storage, read_write> work: array<u32>;

fn load(address: u32) -> u32 {
    return work[address];
}
