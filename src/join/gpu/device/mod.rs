//! An open device, its pipelines, and the memory that joins have on it. No other folder names `wgpu`.

mod adapter;
mod ledger;
mod memory;
mod queue;
#[cfg(test)]
pub mod tests;
mod workspace;

use std::sync::{Arc, Mutex, OnceLock};

pub use adapter::find_adapters;
use hashbrown::HashMap;
use ledger::Ledger;
use memory::Memory;
use queue::Queue;

use super::GpuTraffic;
use super::kernels::{MOST_ROWS, SHADERS, Shader, Shape, WORKGROUP};
use super::processor::{Accelerator, Processor};
use super::steps::Limits;

/// No kernel's parameters are larger.
const PARAMETER_BYTES: u64 = 128;

struct OpenDevice {
    memory: Mutex<Memory>,
    /// Each running join holds a clone.
    joins: Arc<()>,
    device: wgpu::Device,
    queue: wgpu::Queue,
    /// Every submission goes through it.
    ledger: Ledger,
    limits: wgpu::Limits,
    /// For the parameters and the workspace.
    work_layout: wgpu::BindGroupLayout,
    block_layout: wgpu::BindGroupLayout,
    launches_layout: wgpu::BindGroupLayout,
    /// In the order of [`SHADERS`], each built when it is first needed.
    pipelines: [OnceLock<wgpu::ComputePipeline>; SHADERS.len()],
    /// The first error that the driver has reported or the ledger has shown. After one, the device is not trusted with anything.
    failure: Arc<OnceLock<String>>,
}

impl OpenDevice {
    fn new(adapter: &wgpu::Adapter, budget: u64) -> Result<Self, String> {
        let offered = adapter.limits();
        let mut limits = wgpu::Limits::downlevel_defaults().or_worse_values_from(&offered);
        limits.min_uniform_buffer_offset_alignment = offered.min_uniform_buffer_offset_alignment;
        let descriptor = wgpu::DeviceDescriptor {
            required_limits: limits.clone(),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) =
            pollster::block_on(adapter.request_device(&descriptor)).map_err(|error| error.to_string())?;

        let failure = Arc::<OnceLock<String>>::default();
        let (on_error, on_loss) = (failure.clone(), failure.clone());
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            on_error.get_or_init(|| error.to_string().split_whitespace().collect::<Vec<_>>().join(" "));
        }));
        device.set_device_lost_callback(move |_, _| _ = on_loss.set("the device was lost".into()));

        let layout = |bindings: &[wgpu::BufferBindingType]| {
            let entry = |(binding, &ty)| {
                let has_dynamic_offset = ty == wgpu::BufferBindingType::Uniform;
                let ty = wgpu::BindingType::Buffer { ty, has_dynamic_offset, min_binding_size: None };
                wgpu::BindGroupLayoutEntry { binding, visibility: wgpu::ShaderStages::COMPUTE, ty, count: None }
            };
            let entries: Vec<_> = (0..).zip(bindings).map(entry).collect();
            device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
        };
        let storage = |read_only| wgpu::BufferBindingType::Storage { read_only };
        Ok(Self {
            memory: Mutex::new(Memory::new(budget)),
            joins: Arc::default(),
            work_layout: layout(&[wgpu::BufferBindingType::Uniform, storage(false)]),
            block_layout: layout(&[storage(true)]),
            launches_layout: layout(&[storage(false)]),
            pipelines: Default::default(),
            ledger: Ledger::new(&device),
            device,
            queue,
            limits,
            failure,
        })
    }

    fn pipeline(&self, shader: &Shader) -> &wgpu::ComputePipeline {
        let number = SHADERS.iter().position(|known| known.name == shader.name).expect("every shader is listed");
        self.pipelines[number].get_or_init(|| {
            let label = Some(shader.name);
            let source = wgpu::ShaderSource::Wgsl(shader.source().into());
            let second = if shader.shape == Shape::Whole { &self.launches_layout } else { &self.block_layout };
            let layout = self.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                label,
                bind_group_layouts: &[Some(&self.work_layout), Some(second)],
                immediate_size: 0,
            });
            self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label,
                layout: Some(&layout),
                module: &self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source }),
                entry_point: Some("main"),
                // The kernels write workgroup memory before they read it.
                compilation_options: wgpu::PipelineCompilationOptions {
                    zero_initialize_workgroup_memory: false,
                    ..Default::default()
                },
                cache: None,
            })
        })
    }

    fn bind(&self, layout: &wgpu::BindGroupLayout, resources: &[wgpu::BindingResource<'_>]) -> wgpu::BindGroup {
        let entry = |(binding, resource)| wgpu::BindGroupEntry { binding, resource };
        let entries: Vec<_> = (0..).zip(resources.iter().cloned()).map(entry).collect();
        self.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
    }

    /// Takes effect at the start of the next submission.
    fn upload(&self, buffer: &wgpu::Buffer, offset: u64, words: &[u32]) {
        #[cfg(test)]
        if tests::loses_uploads(self) {
            return;
        }
        self.queue.write_buffer(buffer, offset, bytemuck::cast_slice(words));
    }

    /// Gives the device up unless it has counted every submission. Any block may then be one that never arrived.
    fn verify(&self, counted: u32, submitted: u32) -> Result<(), String> {
        if counted == submitted {
            return Ok(());
        }
        let failure = self.failure.get_or_init(|| "it did not run all the work that it was given".into());
        self.memory.lock().unwrap().blocks.clear();
        Err(failure.clone())
    }

    /// Waits for all that has been submitted.
    fn wait(&self) -> Result<(), String> {
        // `wgpu::Device::poll` panics on a lost device, where the layer beneath it returns the error.
        let core = self.device.as_core().ok_or("the device is not a native one")?;
        let outcome = core.poll(wgpu::wgt::PollType::Wait { submission_index: None, timeout: None });
        if let Err(error) = outcome {
            self.failure.get_or_init(|| error.to_string());
        }
        self.failure().cloned().map_or(Ok(()), Err)
    }
}

impl Accelerator for OpenDevice {
    /// A workspace may take a quarter of the budget, since it needs more while it grows and while it is read. A block
    /// may take an eighth, so that several stay.
    fn limits(&self) -> Limits {
        let budget = self.memory.lock().unwrap().budget;
        let binding = self.limits.max_storage_buffer_binding_size.min(self.limits.max_buffer_size);
        let words = |share: u64| ((budget / share).min(binding) / 4) as u32;
        Limits {
            block_words: words(8).max(1),
            work_words: words(4),
            window_rows: MOST_ROWS.min(self.limits.max_compute_workgroups_per_dimension.saturating_mul(WORKGROUP)),
            ceiling: u32::MAX,
        }
    }

    fn failure(&self) -> Option<&String> {
        self.failure.get()
    }

    fn begin_join(&self) -> Arc<()> {
        self.joins.clone()
    }

    fn queue<'q>(&'q self, traffic: &'q Mutex<GpuTraffic>, most_words: u32) -> Box<dyn Processor + 'q> {
        Box::new(Queue::new(self, traffic, most_words))
    }

    fn set_budget(&self, bytes: u64) {
        self.memory.lock().unwrap().set_budget(bytes);
    }

    fn resident(&self) -> (HashMap<u64, u64>, u64) {
        let memory = self.memory.lock().unwrap();
        (memory.matrices(), memory.taken())
    }

    fn retain_matrices(&self, keep: &dyn Fn(u64) -> bool) {
        // This also runs while a panic unwinds, when the lock may be poisoned.
        if let Ok(mut memory) = self.memory.lock() {
            memory.blocks.retain(|key, _| keep(key.matrix));
        }
    }
}
