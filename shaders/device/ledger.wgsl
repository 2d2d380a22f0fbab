// Ends each submission, and counts it if every earlier one has been counted.

struct Ledger {
    count: u32,
    number: u32,
}

@group(0) @binding(0) var<storage, read_write> ledger: Ledger;

@compute @workgroup_size(1)
fn main() {
    if ledger.number == ledger.count + 1u {
        ledger.count = ledger.number;
    }
}
