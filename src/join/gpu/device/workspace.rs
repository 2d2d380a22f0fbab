//! The buffers that one running join needs. They go back to a pool when it ends.

use wgpu::BufferUsages as Usages;

use super::memory::{Allocation, Memory};
use super::{OpenDevice, PARAMETER_BYTES};
use crate::join::gpu::processor::SLOTS;

/// The parameters of one submission.
pub const PARAMETER_ROOM: u64 = 64 * 256;
/// The workgroups of one indirect dispatch. A slot has two: one by rows, then one by tiles.
pub const LAUNCH_BYTES: u64 = 12;
pub const WORK_USAGE: Usages = Usages::STORAGE.union(Usages::COPY_SRC).union(Usages::COPY_DST);
pub const READBACK_USAGE: Usages = Usages::MAP_READ.union(Usages::COPY_DST);
const FIRST_BYTES: u64 = 4096;

pub struct Workspace {
    pub parameters: Allocation,
    pub work: Allocation,
    pub launches: Allocation,
    pub readback: Allocation,
    pub work_group: wgpu::BindGroup,
    pub launches_group: wgpu::BindGroup,
    /// Stands in for the block of a kernel that reads none.
    pub no_block: wgpu::BindGroup,
}

impl Workspace {
    pub fn new(on: &OpenDevice, memory: &mut Memory) -> Option<Self> {
        let parameters = memory.allocate(on, PARAMETER_ROOM, Usages::UNIFORM | Usages::COPY_DST)?;
        let work = memory.allocate(on, FIRST_BYTES, WORK_USAGE)?;
        let launches = memory.allocate(on, 2 * LAUNCH_BYTES * u64::from(SLOTS), Usages::STORAGE | Usages::INDIRECT)?;
        Some(Self {
            readback: memory.allocate(on, FIRST_BYTES, READBACK_USAGE)?,
            work_group: bind_work(on, &parameters, &work),
            launches_group: on.bind(&on.launches_layout, &[launches.buffer.as_entire_binding()]),
            no_block: on.bind(&on.block_layout, &[launches.buffer.as_entire_binding()]),
            parameters,
            work,
            launches,
        })
    }

    /// Returns the buffer that `work` replaces.
    pub fn replace_work(&mut self, on: &OpenDevice, work: Allocation) -> Allocation {
        self.work_group = bind_work(on, &self.parameters, &work);
        std::mem::replace(&mut self.work, work)
    }
}

fn bind_work(on: &OpenDevice, parameters: &Allocation, work: &Allocation) -> wgpu::BindGroup {
    let size = wgpu::BufferSize::new(PARAMETER_BYTES);
    let parameters = wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer: &parameters.buffer, offset: 0, size });
    on.bind(&on.work_layout, &[parameters, work.buffer.as_entire_binding()])
}
