//! What the tests do to a device that nothing else may.

use std::any::Any;

use super::OpenDevice;
use crate::join::gpu::Gpu;

/// Ends the open device, as a driver's reset would.
pub fn lose_device(gpu: &Gpu) {
    let device = gpu.device().expect("a device is open");
    (&*device as &dyn Any).downcast_ref::<OpenDevice>().unwrap().device.destroy();
}
