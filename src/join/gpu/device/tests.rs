//! What the tests do to a device that nothing else may.

use std::any::Any;

use super::OpenDevice;
pub use super::ledger::SHADER as LEDGER_SHADER;
use crate::join::gpu::Gpu;

/// What a submission loses, with no error. wgpu puts its uploads in a command buffer of their own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Loss {
    Uploads,
    Commands,
    Both,
}

impl Loss {
    pub(super) fn submit(self, queue: &wgpu::Queue, commands: wgpu::CommandBuffer, upload: impl FnOnce()) {
        if self == Self::Commands {
            upload();
        }
        queue.submit((self == Self::Uploads).then_some(commands));
    }
}

pub(super) fn loses_uploads(device: &OpenDevice) -> bool {
    device
        .ledger
        .loss
        .get()
        .is_some_and(|&(lost, loss)| loss != Loss::Commands && lost == device.ledger.submitted() + 1)
}

fn with_device<R>(gpu: &Gpu, work: impl FnOnce(&OpenDevice) -> R) -> R {
    work((&*gpu.open().unwrap() as &dyn Any).downcast_ref().unwrap())
}

/// Ends the open device, as a driver's reset would.
pub fn lose_device(gpu: &Gpu) {
    with_device(gpu, |open| open.device.destroy());
}

/// Makes the device drop a submission. The first since it was opened has the number 1.
pub fn lose_submission(gpu: &Gpu, number: u32, loss: Loss) {
    with_device(gpu, |open| open.ledger.loss.set((number, loss)).unwrap());
}

pub fn submissions(gpu: &Gpu) -> u32 {
    with_device(gpu, |open| open.ledger.submitted())
}
