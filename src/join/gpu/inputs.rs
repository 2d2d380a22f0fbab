//! The matrices that a step needs on the device.

use crate::join::{Mask, Operation};
use crate::store::Csr;

#[derive(Default)]
pub struct Inputs<'s> {
    read: Vec<&'s Csr>,
    masks: Vec<&'s Mask<'s>>,
}

impl<'s> Inputs<'s> {
    /// The general step has none here, since it finds its matrices as it runs.
    pub fn of(operation: &'s Operation<'s>) -> Self {
        let (mut inputs, mut branches) = (Self::default(), Vec::new());
        match operation {
            Operation::Scan { matrix, domain, .. } => {
                inputs.read.push(matrix);
                inputs.masks.extend(&domain.masks);
            }
            Operation::Expand { lookups, domain, .. } | Operation::Count { lookups, domain, .. } => {
                inputs.read.extend(lookups.iter().map(|lookup| lookup.matrix));
                inputs.masks.extend(&domain.masks);
            }
            Operation::Check { lookup, .. } => inputs.read.push(lookup.matrix),
            Operation::Match(..) | Operation::Distinct(_) => {}
        }
        if let Operation::Count { branches: first, .. } = operation {
            branches.extend(first);
        }
        while let Some(branch) = branches.pop() {
            inputs.read.push(branch.matrix);
            inputs.masks.extend(&branch.domain.masks);
            branches.extend(&branch.branches);
        }
        inputs
    }

    pub fn matrices(self) -> impl Iterator<Item = &'s Csr> {
        self.read.into_iter().chain(self.masks.into_iter().filter_map(|mask| match mask {
            Mask::Row(matrix, _) => Some(*matrix),
            _ => mask.rows_of(),
        }))
    }

    /// The identities of those that end with the query.
    pub fn short_lived(self) -> impl Iterator<Item = u64> {
        self.masks.into_iter().filter_map(|mask| match mask {
            Mask::OwnRows(matrix) => Some(matrix.identity()),
            _ => None,
        })
    }
}
