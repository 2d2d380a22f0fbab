//! The memory budget: blocks of matrices stay on the device, and the least recently used leave first.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use hashbrown::HashMap;

use super::OpenDevice;
use super::workspace::Workspace;
use crate::join::gpu::block::{Block, BlockKey};

/// A buffer that counts against the budget until it is dropped.
pub struct Allocation {
    pub buffer: wgpu::Buffer,
    taken: Arc<AtomicU64>,
}

impl Drop for Allocation {
    fn drop(&mut self) {
        self.taken.fetch_sub(self.buffer.size(), Relaxed);
    }
}

/// A block on the device. Whoever has queued work on it holds it until that is done.
pub struct Resident {
    allocation: Allocation,
    pub group: wgpu::BindGroup,
}

pub struct Memory {
    pub budget: u64,
    taken: Arc<AtomicU64>,
    /// Each with the time of its last use.
    pub blocks: HashMap<BlockKey, (Arc<Resident>, u64)>,
    clock: u64,
    pub idle: Vec<Workspace>,
}

impl Memory {
    pub fn new(budget: u64) -> Self {
        Self { budget, taken: Arc::default(), blocks: HashMap::new(), clock: 0, idle: Vec::new() }
    }

    pub fn set_budget(&mut self, budget: u64) {
        self.budget = budget;
        self.idle.clear();
        self.make_room(0);
    }

    /// The bytes of blocks and workspaces together.
    pub fn taken(&self) -> u64 {
        self.taken.load(Relaxed)
    }

    /// The bytes that each matrix has on the device, by its identity.
    pub fn matrices(&self) -> HashMap<u64, u64> {
        let mut matrices = HashMap::new();
        for (key, (block, _)) in &self.blocks {
            *matrices.entry(key.matrix).or_default() += block.allocation.buffer.size();
        }
        matrices
    }

    /// Whether queued work holds a block, which it will soon let go.
    pub fn is_busy(&self) -> bool {
        self.blocks.values().any(|(block, _)| Arc::strong_count(block) > 1)
    }

    fn make_room(&mut self, bytes: u64) -> bool {
        while self.taken() + bytes > self.budget {
            if self.idle.pop().is_none() {
                let unused = self.blocks.iter().filter(|(_, (block, _))| Arc::strong_count(block) == 1);
                let Some((&oldest, _)) = unused.min_by_key(|(_, (_, used))| *used) else { return false };
                self.blocks.remove(&oldest);
            }
        }
        true
    }

    /// `None` if what is in use leaves no room.
    pub fn allocate(&mut self, on: &OpenDevice, size: u64, usage: wgpu::BufferUsages) -> Option<Allocation> {
        self.make_room(size).then(|| {
            let descriptor = wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false };
            self.taken.fetch_add(size, Relaxed);
            Allocation { buffer: on.device.create_buffer(&descriptor), taken: self.taken.clone() }
        })
    }

    /// The block's copy on the device, and the bytes that had to be uploaded for it.
    pub fn resident(&mut self, on: &OpenDevice, block: Block<'_>) -> Option<(Arc<Resident>, u64)> {
        self.clock += 1;
        if let Some((resident, used)) = self.blocks.get_mut(&block.key()) {
            *used = self.clock;
            return Some((resident.clone(), 0));
        }
        let bytes = 4 * block.size() as u64;
        let allocation = self.allocate(on, bytes, wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_DST)?;
        on.upload(&allocation.buffer, 0, &block.words());
        let group = on.bind(&on.block_layout, &[allocation.buffer.as_entire_binding()]);
        let resident = Arc::new(Resident { allocation, group });
        self.blocks.insert(block.key(), (resident.clone(), self.clock));
        Some((resident, bytes))
    }
}
