//! What patterns take of the memory limit.

use std::sync::Arc;

use crate::base::{Control, Error};

/// Bytes that count against the limit until this is dropped.
pub struct Memory {
    pub control: Arc<Control>,
    bytes: usize,
}

impl Memory {
    pub fn new(control: &Arc<Control>) -> Self {
        Self { control: control.clone(), bytes: 0 }
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn resize(&mut self, bytes: usize) -> Result<(), Error> {
        if bytes > self.bytes {
            self.control.reserve(bytes - self.bytes, "a regular expression")?;
        } else if bytes < self.bytes {
            self.control.release(self.bytes - bytes);
        }
        self.bytes = bytes;
        Ok(())
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        if self.bytes > 0 {
            self.control.release(self.bytes);
        }
    }
}
