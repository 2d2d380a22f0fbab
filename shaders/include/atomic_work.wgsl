// The workspace, for kernels in which several invocations write one word.

@group(0) @binding(1) var<storage, read_write> work: array<atomic<u32>>;

fn load(address: u32) -> u32 {
    return atomicLoad(&work[address]);
}
