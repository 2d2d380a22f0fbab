//! What runs kernels: the device, or their twins on the CPU.

use std::borrow::Cow;

use hashbrown::HashMap;

use super::block::{Block, BlockKey, Part};
use super::kernels::{Column, Kernel, Value};

/// How many sizes can be pending on the device. Each has two words at the start of the workspace.
pub const SLOTS: u32 = 128;

/// Why the device cannot go on.
#[derive(Clone, Debug)]
pub enum Fault {
    /// The join does not fit in the memory budget.
    Full,
    /// The device is lost, or its driver has refused something.
    Failed(String),
}

/// The rows of a dispatch.
#[derive(Clone, Copy)]
pub enum Rows {
    Known(u32),
    /// As many as the slot says, which the host has not seen.
    InSlot(u32),
}

impl Rows {
    pub fn value(self) -> Value {
        match self {
            Self::Known(rows) => Value::Constant(rows),
            Self::InSlot(slot) => Value::Scalar(Column(2 * slot + 1)),
        }
    }
}

/// Work takes effect in the order of the calls. A fault is kept for the next `read` to report.
pub trait Processor {
    /// Makes the workspace at least this large, and keeps what it holds.
    fn reserve(&mut self, words: u32);

    fn write(&mut self, column: Column, words: &[u32]);

    fn launch(&mut self, kernel: &dyn Kernel, rows: Rows, block: Option<Block<'_>>);

    /// Waits for all work, and gives so many words of each column.
    fn read(&mut self, columns: &[(Column, u32)]) -> Result<Vec<Vec<u32>>, Fault>;
}

/// Runs the twins. They give the device's rows in the device's order, so they can finish what it has begun.
#[derive(Default)]
pub struct Twins {
    pub(super) work: Vec<u32>,
    /// The blocks of [`Part::Index`], which have to be built.
    indexes: HashMap<BlockKey, Vec<u32>>,
}

impl Processor for Twins {
    fn reserve(&mut self, words: u32) {
        self.work.resize(self.work.len().max(words as usize), 0);
    }

    fn write(&mut self, column: Column, words: &[u32]) {
        self.work[column.at(0)..][..words.len()].copy_from_slice(words);
    }

    fn launch(&mut self, kernel: &dyn Kernel, rows: Rows, block: Option<Block<'_>>) {
        let words = match block {
            Some(block) if block.key().part == Part::Index => {
                Cow::Borrowed(&self.indexes.entry(block.key()).or_insert_with(|| block.words().into())[..])
            }
            _ => block.map(|block| block.words()).unwrap_or_default(),
        };
        kernel.twin(rows.value().at(&self.work, 0), &mut self.work, &words);
    }

    fn read(&mut self, columns: &[(Column, u32)]) -> Result<Vec<Vec<u32>>, Fault> {
        Ok(columns.iter().map(|&(column, len)| self.work[column.at(0)..column.at(len)].to_vec()).collect())
    }
}
