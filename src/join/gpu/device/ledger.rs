//! The device's own proof that it has run every submission.
//!
//! On Metal, wgpu reports a command buffer that has failed as done. So each submission has a number, which takes the
//! way of its data: it is uploaded after the uploads, copied after the copies, and counted by a kernel after the
//! kernels. The count goes up only to the next number, so after one loss it stays behind for good. It comes down with
//! every read. One count serves all joins, since each may use a block that another has uploaded.

use std::sync::Mutex;

use wgpu::BufferUsages as Usages;

pub const SHADER: &str = include_str!("../../../../shaders/device/ledger.wgsl");
pub const COUNT_BYTES: u64 = 4;

pub struct Ledger {
    /// The number of the last submission. The lock keeps submissions in the order of their numbers.
    submitted: Mutex<u32>,
    uploaded_number: wgpu::Buffer,
    /// The count, and then the number of the submission that is running.
    counter: wgpu::Buffer,
    group: wgpu::BindGroup,
    pipeline: wgpu::ComputePipeline,
    #[cfg(test)]
    pub loss: std::sync::OnceLock<(u32, super::tests::Loss)>,
}

impl Ledger {
    pub fn new(device: &wgpu::Device) -> Self {
        let label = Some("ledger");
        let buffer = |size, usage| {
            let usage = usage | Usages::COPY_SRC | Usages::COPY_DST;
            device.create_buffer(&wgpu::BufferDescriptor { label, size, usage, mapped_at_creation: false })
        };
        let source = wgpu::ShaderSource::Wgsl(SHADER.into());
        let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: None,
            module: &device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source }),
            entry_point: Some("main"),
            compilation_options: Default::default(),
            cache: None,
        });
        let counter = buffer(2 * COUNT_BYTES, Usages::STORAGE);
        let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label,
            layout: &pipeline.get_bind_group_layout(0),
            entries: &[wgpu::BindGroupEntry { binding: 0, resource: counter.as_entire_binding() }],
        });
        Self {
            submitted: Mutex::new(0),
            uploaded_number: buffer(COUNT_BYTES, Usages::empty()),
            counter,
            group,
            pipeline,
            #[cfg(test)]
            loss: Default::default(),
        }
    }

    /// Adds the kernels of a submission to the copies that the encoder has so far, and the count of both.
    pub fn encode(&self, encoder: &mut wgpu::CommandEncoder, kernels: impl FnOnce(&mut wgpu::ComputePass<'_>)) {
        encoder.copy_buffer_to_buffer(&self.uploaded_number, 0, &self.counter, COUNT_BYTES, COUNT_BYTES);
        let mut pass = encoder.begin_compute_pass(&Default::default());
        kernels(&mut pass);
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.group, &[]);
        pass.dispatch_workgroups(1, 1, 1);
    }

    /// Copies the count to the start of `readback`. No data may ever go there, lest a stale word pass for the count.
    pub fn copy_count(&self, encoder: &mut wgpu::CommandEncoder, readback: &wgpu::Buffer) {
        encoder.copy_buffer_to_buffer(&self.counter, 0, readback, 0, COUNT_BYTES);
    }

    /// Submits what [`Self::encode`] has been through, and returns the count that it must leave.
    pub fn submit(&self, queue: &wgpu::Queue, encoder: wgpu::CommandEncoder) -> u32 {
        let commands = encoder.finish();
        let mut number = self.submitted.lock().unwrap();
        *number = number.wrapping_add(1);
        #[cfg(test)]
        if let Some(&(_, loss)) = self.loss.get().filter(|(lost, _)| *lost == *number) {
            loss.submit(queue, commands, || queue.write_buffer(&self.uploaded_number, 0, &number.to_le_bytes()));
            return *number;
        }
        queue.write_buffer(&self.uploaded_number, 0, &number.to_le_bytes());
        queue.submit([commands]);
        *number
    }

    #[cfg(test)]
    pub fn submitted(&self) -> u32 {
        *self.submitted.lock().unwrap()
    }
}
