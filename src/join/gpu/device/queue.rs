//! Runs one join's kernels on the device. They are recorded until the host needs to read something.

use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use super::ledger::COUNT_BYTES;
use super::memory::{Memory, Resident};
use super::workspace::{LAUNCH_BYTES, PARAMETER_ROOM, READBACK_USAGE, WORK_USAGE, Workspace};
use super::{OpenDevice, PARAMETER_BYTES};
use crate::join::gpu::GpuTraffic;
use crate::join::gpu::block::Block;
use crate::join::gpu::kernels::{Column, Field, Kernel, Shape, TILE, WORKGROUP};
use crate::join::gpu::processor::{Fault, Processor, Rows};

/// Few enough that a submission ends long before a display's watchdog looks at it.
const DISPATCHES_PER_SUBMISSION: usize = 64;

struct Dispatch<'q> {
    pipeline: &'q wgpu::ComputePipeline,
    shape: Shape,
    rows: Rows,
    /// Where its parameters start, in bytes.
    offset: u32,
    block: Option<Arc<Resident>>,
}

pub struct Queue<'q> {
    on: &'q OpenDevice,
    traffic: &'q Mutex<GpuTraffic>,
    most_bytes: u64,
    /// Gone once there is a fault.
    workspace: Result<Workspace, Fault>,
    /// How large the workspace has to be before more work is submitted.
    needed_bytes: u64,
    recorded: Vec<Dispatch<'q>>,
    parameters: Vec<u32>,
    /// The blocks that submitted work may still be reading.
    in_use: Vec<Arc<Resident>>,
    /// Whether the workspace holds anything of this join's.
    has_begun: bool,
}

impl<'q> Queue<'q> {
    pub fn new(on: &'q OpenDevice, traffic: &'q Mutex<GpuTraffic>, most_words: u32) -> Self {
        let mut queue = Self {
            on,
            traffic,
            most_bytes: 4 * u64::from(most_words),
            workspace: Err(Fault::Full),
            needed_bytes: 0,
            recorded: Vec::new(),
            parameters: Vec::new(),
            in_use: Vec::new(),
            has_begun: false,
        };
        // One that a larger join has left would hold more of the budget than is this join's share.
        let fits = |workspace: &Workspace| workspace.work.buffer.size() <= 4 * u64::from(most_words);
        queue.workspace = queue.with_room(|memory| match memory.idle.iter().rposition(fits) {
            Some(at) => Some(memory.idle.remove(at)),
            None => Workspace::new(on, memory),
        });
        queue
    }

    /// Does nothing after a fault, and keeps the first.
    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Result<(), Fault>) {
        if self.workspace.is_ok()
            && let Err(fault) = work(self)
        {
            self.workspace = Err(fault);
            self.recorded.clear();
            self.in_use.clear();
        }
    }

    fn workspace(&mut self) -> Result<&mut Workspace, Fault> {
        self.workspace.as_mut().map_err(|fault| fault.clone())
    }

    /// Where `take` finds no room, waits for the work that holds blocks: first this join's, then that of others. It
    /// waits only a while for other joins to end, since they may be waiting for this one.
    fn with_room<T>(&mut self, mut take: impl FnMut(&mut Memory) -> Option<T>) -> Result<T, Fault> {
        let mut patience = 1000;
        loop {
            let mut memory = self.on.memory.lock().unwrap();
            if let Some(taken) = take(&mut memory) {
                return Ok(taken);
            }
            let is_busy = memory.is_busy();
            drop(memory);
            if !self.recorded.is_empty() || !self.in_use.is_empty() {
                self.submit(|_, _| {})?;
                self.wait()?;
            } else if is_busy || (patience > 0 && Arc::strong_count(&self.on.joins) > 2) {
                patience -= i32::from(!is_busy);
                std::thread::sleep(Duration::from_micros(200));
            } else {
                return Err(Fault::Full);
            }
        }
    }

    /// Moves to a larger workspace if one is needed. What is only recorded so far will run in that.
    fn grow(&mut self) -> Result<(), Fault> {
        let (on, needed) = (self.on, self.needed_bytes);
        if needed > self.most_bytes {
            return Err(Fault::Full);
        }
        if needed <= self.workspace()?.work.buffer.size() {
            return Ok(());
        }
        let size = needed.next_power_of_two().min(self.most_bytes);
        let work = self.with_room(|memory| memory.allocate(on, size, WORK_USAGE))?;
        let has_begun = self.has_begun;
        let workspace = self.workspace()?;
        let old = workspace.replace_work(on, work);
        if has_begun {
            let mut encoder = on.device.create_command_encoder(&Default::default());
            encoder.copy_buffer_to_buffer(&old.buffer, 0, &workspace.work.buffer, 0, old.buffer.size());
            on.ledger.encode(&mut encoder, |_| {});
            on.ledger.submit(&on.queue, encoder);
        }
        Ok(())
    }

    fn record(&mut self, kernel: &dyn Kernel, rows: Rows, block: Option<Block<'_>>) -> Result<(), Fault> {
        let on = self.on;
        self.grow()?;
        let block = block.map(|block| self.with_room(|memory| memory.resident(on, block))).transpose()?;
        self.traffic.lock().unwrap().uploaded_bytes += block.as_ref().map_or(0, |(_, uploaded)| *uploaded);

        let alignment = (on.limits.min_uniform_buffer_offset_alignment as usize / 4).max(4);
        let start = self.parameters.len().next_multiple_of(alignment);
        self.parameters.resize(start, 0);
        rows.value().encode(&mut self.parameters);
        kernel.encode(&mut self.parameters);
        debug_assert!(4 * (self.parameters.len() - start) as u64 <= PARAMETER_BYTES);
        debug_assert!(4 * start as u64 + PARAMETER_BYTES <= PARAMETER_ROOM);

        let (shader, block) = (kernel.shader(), block.map(|(block, _)| block));
        let offset = 4 * start as u32;
        self.recorded.push(Dispatch { pipeline: on.pipeline(shader), shape: shader.shape, rows, offset, block });
        if self.recorded.len() == DISPATCHES_PER_SUBMISSION { self.submit(|_, _| {}).map(drop) } else { Ok(()) }
    }

    /// Submits what has been recorded, and whatever `then` adds. Returns the number of the submission.
    fn submit(&mut self, then: impl FnOnce(&mut wgpu::CommandEncoder, &Workspace)) -> Result<u32, Fault> {
        let (on, workspace) = (self.on, self.workspace.as_ref().map_err(Fault::clone)?);
        let mut encoder = on.device.create_command_encoder(&Default::default());
        if !self.recorded.is_empty() {
            on.upload(&workspace.parameters.buffer, 0, &self.parameters);
            self.traffic.lock().unwrap().uploaded_bytes += 4 * self.parameters.len() as u64;
            self.traffic.lock().unwrap().dispatches += self.recorded.len() as u64;
            self.parameters.clear();
        }
        on.ledger.encode(&mut encoder, |pass| {
            for dispatch in self.recorded.drain(..) {
                dispatch.encode(pass, workspace);
                self.in_use.extend(dispatch.block);
            }
        });
        then(&mut encoder, workspace);
        self.has_begun = true;
        Ok(on.ledger.submit(&on.queue, encoder))
    }

    fn wait(&mut self) -> Result<(), Fault> {
        self.traffic.lock().unwrap().device_waits += 1;
        let outcome = self.on.wait();
        self.in_use.clear();
        outcome.map_err(Fault::Failed)
    }

    fn download(&mut self, columns: &[(Column, u32)]) -> Result<Vec<Vec<u32>>, Fault> {
        let (on, bytes) = (self.on, COUNT_BYTES + columns.iter().map(|&(_, len)| 4 * u64::from(len)).sum::<u64>());
        self.grow()?;
        if bytes > self.workspace()?.readback.buffer.size() {
            let size = bytes.next_power_of_two().min(self.most_bytes).max(bytes);
            self.workspace()?.readback = self.with_room(|memory| memory.allocate(on, size, READBACK_USAGE))?;
        }
        let submitted = self.submit(|encoder, Workspace { work, readback, .. }| {
            let mut offset = COUNT_BYTES;
            for (start, size) in columns.iter().map(|&(column, len)| (4 * u64::from(column.0), 4 * u64::from(len))) {
                encoder.copy_buffer_to_buffer(&work.buffer, start, &readback.buffer, offset, size);
                offset += size;
            }
            on.ledger.copy_count(encoder, &readback.buffer);
        })?;
        let (readback, (sender, mapped)) = (self.workspace()?.readback.buffer.clone(), mpsc::channel());
        readback.map_async(wgpu::MapMode::Read, ..bytes, move |outcome| _ = sender.send(outcome));
        self.wait()?;
        // The answer may be on its way from another thread that has polled the device.
        let outcome = loop {
            match mapped.recv_timeout(Duration::from_millis(1)) {
                Err(mpsc::RecvTimeoutError::Timeout) => on.wait().map_err(Fault::Failed)?,
                outcome => break outcome.map_err(failed)?,
            }
        };
        outcome.map_err(failed)?;
        let view = readback.get_mapped_range(..bytes).map_err(failed)?;
        let (&counted, mut rest) = bytemuck::cast_slice::<u8, u32>(&view).split_first().expect("the count comes first");
        let words =
            columns.iter().map(|&(_, len)| rest.split_off(..len as usize).unwrap_or_default().to_vec()).collect();
        drop(view);
        readback.unmap();
        self.traffic.lock().unwrap().downloaded_bytes += bytes - COUNT_BYTES;
        on.verify(counted, submitted).map_err(Fault::Failed)?;
        Ok(words)
    }
}

fn failed(error: impl ToString) -> Fault {
    Fault::Failed(error.to_string())
}

impl Dispatch<'_> {
    fn encode(&self, pass: &mut wgpu::ComputePass<'_>, workspace: &Workspace) {
        let second = match (self.shape, &self.block) {
            (Shape::Whole, _) => &workspace.launches_group,
            (_, Some(block)) => &block.group,
            (_, None) => &workspace.no_block,
        };
        pass.set_pipeline(self.pipeline);
        pass.set_bind_group(0, &workspace.work_group, &[self.offset]);
        pass.set_bind_group(1, second, &[]);
        match (self.shape, self.rows) {
            (Shape::Whole, _) => pass.dispatch_workgroups(1, 1, 1),
            (Shape::Rows, Rows::Known(rows)) => pass.dispatch_workgroups(rows.div_ceil(WORKGROUP), 1, 1),
            (Shape::Tiles, Rows::Known(rows)) => pass.dispatch_workgroups(rows.div_ceil(TILE), 1, 1),
            (shape, Rows::InSlot(slot)) => {
                let launch = 2 * u64::from(slot) + u64::from(shape == Shape::Tiles);
                pass.dispatch_workgroups_indirect(&workspace.launches.buffer, launch * LAUNCH_BYTES);
            }
        }
    }
}

impl Processor for Queue<'_> {
    fn reserve(&mut self, words: u32) {
        self.needed_bytes = self.needed_bytes.max(4 * u64::from(words));
    }

    fn write(&mut self, column: Column, words: &[u32]) {
        self.attempt(|queue| {
            queue.grow()?;
            // A write takes effect before the next submission, so it would overtake what is only recorded.
            if !queue.recorded.is_empty() {
                queue.submit(|_, _| {})?;
            }
            let on = queue.on;
            on.upload(&queue.workspace()?.work.buffer, 4 * u64::from(column.0), words);
            queue.traffic.lock().unwrap().uploaded_bytes += 4 * words.len() as u64;
            queue.has_begun = true;
            Ok(())
        });
    }

    fn launch(&mut self, kernel: &dyn Kernel, rows: Rows, block: Option<Block<'_>>) {
        self.attempt(|queue| queue.record(kernel, rows, block));
    }

    fn read(&mut self, columns: &[(Column, u32)]) -> Result<Vec<Vec<u32>>, Fault> {
        let mut words = Vec::new();
        self.attempt(|queue| queue.download(columns).map(|read| words = read));
        self.workspace().map(|_| words)
    }
}

impl Drop for Queue<'_> {
    fn drop(&mut self) {
        let workspace = std::mem::replace(&mut self.workspace, Err(Fault::Full));
        if let (Ok(workspace), Ok(mut memory)) = (workspace, self.on.memory.lock()) {
            memory.idle.push(workspace);
        }
    }
}
