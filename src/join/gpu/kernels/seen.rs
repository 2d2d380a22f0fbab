//! The kernels that drop repeated rows of up to two columns. WGSL cannot write both words of a row at once, so rows
//! first claim a slot of the table, and only the winner writes it.

use super::{Column, RowKernel, Value};

pub const GOLDEN_RATIO: u32 = 0x9E37_79B9;

/// The two kernels take the same parameters.
macro_rules! seen_kernel {
    ($(#[$doc:meta])* $kernel:ident = $name:literal with $work:literal) => {
        kernel! {
            $(#[$doc])*
            $kernel = $name for Rows with $work, "each_row", "seen" {
                left: Value,
                right: Value,
                table: Column,
                /// A power of two.
                slots: u32,
                claims: Column,
                claim_count: u32,
                flags: Column,
            }
        }

        impl $kernel {
            /// A row, the address of its slot, and that of its claim.
            fn place(&self, work: &[u32], row: u32) -> ([u32; 2], usize, usize) {
                let pair = [self.left.at(work, row), self.right.at(work, row)];
                let slot = pair[0].wrapping_add(pair[1].wrapping_mul(GOLDEN_RATIO) >> 8) & (self.slots - 1);
                (pair, self.table.at(2 * slot), self.claims.at(slot % self.claim_count))
            }
        }
    };
}

seen_kernel! {
    /// Flags the rows that the table does not hold. `claims` start at zero.
    Claim = "claim" with "atomic_work"
}

impl RowKernel for Claim {
    fn row(&self, row: u32, work: &mut [u32], _: &[u32]) {
        let (pair, slot, claim) = self.place(work, row);
        let unseen = work[slot..slot + 2] != pair;
        work[self.flags.at(row)] = unseen.into();
        if unseen {
            work[claim] = row;
        }
    }
}

seen_kernel! {
    /// Enters the winners of the claims, and clears the flags of their repeats.
    Remember = "remember" with "work"
}

impl From<Claim> for Remember {
    fn from(Claim { left, right, table, slots, claims, claim_count, flags }: Claim) -> Self {
        Self { left, right, table, slots, claims, claim_count, flags }
    }
}

impl RowKernel for Remember {
    fn row(&self, row: u32, work: &mut [u32], _: &[u32]) {
        let (pair, slot, claim) = self.place(work, row);
        if work[self.flags.at(row)] == 0 {
            return;
        }
        if work[claim] == row {
            work[slot..slot + 2].copy_from_slice(&pair);
        } else if self.place(work, work[claim]).0 == pair {
            work[self.flags.at(row)] = 0;
        }
    }
}
