//! Runs each kernel on the device and as its twin, and compares the two workspaces. A difference is a fault.

use std::collections::BTreeSet;
use std::sync::Mutex;

use super::block::Block;
use super::kernels::{Column, Kernel};
use super::processor::{Fault, Processor, Rows, Twins};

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
