//! What runs kernels: the device, their twins on the CPU, or both side by side.

use std::any::Any;
use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use hashbrown::HashMap;

use super::GpuTraffic;
use super::block::{Block, BlockKey, Part};
use super::kernels::{Column, Kernel, Value};
use super::steps::Limits;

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

/// An open device. It is a trait so that a build without the feature `gpu` can leave out its one implementation.
pub trait Accelerator: Any + Send + Sync {
    fn limits(&self) -> Limits;

    /// The first error that the driver has reported.
    fn failure(&self) -> Option<&String>;

    /// A token to hold while a join runs. The device holds one more.
    fn begin_join(&self) -> Arc<()>;

    /// What runs the kernels of one join, in a workspace of at most so many words.
    fn queue<'q>(&'q self, traffic: &'q Mutex<GpuTraffic>, most_words: u32) -> Box<dyn Processor + 'q>;

    fn set_budget(&self, bytes: u64);

    /// The bytes of each matrix on the device, by its identity; and the bytes of matrices and workspaces together.
    fn resident(&self) -> (HashMap<u64, u64>, u64);

    fn retain_matrices(&self, keep: &dyn Fn(u64) -> bool);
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
    work: Vec<u32>,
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

/// Runs each kernel on the device and as its twin, and compares the two workspaces. A difference is a fault.
pub struct CrossCheck<'l> {
    device: &'l mut dyn Processor,
    twins: Twins,
    checked: &'l Mutex<BTreeSet<&'static str>>,
    fault: Option<Fault>,
}

impl<'l> CrossCheck<'l> {
    /// The name of each kernel that has agreed with its twin is added to `checked`.
    pub fn new(device: &'l mut dyn Processor, checked: &'l Mutex<BTreeSet<&'static str>>) -> Self {
        Self { device, twins: Twins::default(), checked, fault: None }
    }

    fn compare(&mut self, kernel: &'static str) -> Result<(), Fault> {
        let expected = &self.twins.work;
        let found = self.device.read(&[(Column(0), expected.len() as u32)])?.swap_remove(0);
        if found == *expected {
            self.checked.lock().unwrap().insert(kernel);
            return Ok(());
        }
        let at = found.iter().zip(expected).take_while(|(found, expected)| found == expected).count();
        let (found, expected) = (found[at], expected[at]);
        Err(Fault::Failed(format!("the kernel {kernel} left {found} in word {at}, where the CPU has {expected}")))
    }
}

impl Processor for CrossCheck<'_> {
    fn reserve(&mut self, words: u32) {
        let old = self.twins.work.len();
        self.twins.reserve(words);
        self.device.reserve(words);
        // A workspace from the pool holds what other joins have left in it.
        if let new @ [_, ..] = &self.twins.work[old..] {
            self.device.write(Column(old as u32), new);
        }
    }

    fn write(&mut self, column: Column, words: &[u32]) {
        self.twins.write(column, words);
        self.device.write(column, words);
    }

    fn launch(&mut self, kernel: &dyn Kernel, rows: Rows, block: Option<Block<'_>>) {
        if self.fault.is_none() {
            self.twins.launch(kernel, rows, block);
            self.device.launch(kernel, rows, block);
            self.fault = self.compare(kernel.shader().name).err();
        }
    }

    fn read(&mut self, columns: &[(Column, u32)]) -> Result<Vec<Vec<u32>>, Fault> {
        self.fault.clone().map_or_else(|| self.device.read(columns), Err)
    }
}
