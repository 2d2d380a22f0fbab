//! Finds the adapters, and ranks them.

use std::sync::Arc;

use super::OpenDevice;
use crate::join::gpu::{Adapter, AdapterReport};

/// The adapters that can run compute shaders, best first. This loads the drivers.
pub fn find_adapters() -> Vec<Adapter> {
    // With no flags, indirect dispatches are not checked by a pass of their own: the kernel bounds them.
    let flags = wgpu::InstanceFlags::empty();
    let descriptor = wgpu::InstanceDescriptor { flags, ..wgpu::InstanceDescriptor::new_without_display_handle() };
    let descriptor = descriptor.with_env();
    let backends = descriptor.backends;
    let mut adapters = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
    let needed = wgpu::DownlevelFlags::COMPUTE_SHADERS | wgpu::DownlevelFlags::INDIRECT_EXECUTION;
    adapters.retain(|adapter| adapter.get_downlevel_capabilities().flags.contains(needed));
    adapters.sort_by_key(|adapter| kind(&adapter.get_info()).0);
    adapters.into_iter().map(wrap).collect()
}

fn wrap(adapter: wgpu::Adapter) -> Adapter {
    let (info, limits) = (adapter.get_info(), adapter.limits());
    let report = AdapterReport {
        backend: format!("{:?}", info.backend),
        kind: kind(&info).1.into(),
        driver: format!("{} {}", info.driver, info.driver_info).trim().into(),
        software: info.device_type == wgpu::DeviceType::Cpu,
        chosen: false,
        binding_bytes: limits.max_storage_buffer_binding_size,
        buffer_bytes: limits.max_buffer_size,
        workgroups: limits.max_compute_workgroups_per_dimension,
        name: info.name,
    };
    Adapter { report, open: Box::new(move |budget| Ok(Arc::new(OpenDevice::new(&adapter, budget)?))) }
}

/// The rank and the name of an adapter's kind.
fn kind(info: &wgpu::AdapterInfo) -> (u8, &'static str) {
    match info.device_type {
        wgpu::DeviceType::DiscreteGpu => (0, "discrete"),
        wgpu::DeviceType::IntegratedGpu => (1, "integrated"),
        wgpu::DeviceType::VirtualGpu => (2, "virtual"),
        wgpu::DeviceType::Other => (3, "other"),
        wgpu::DeviceType::Cpu => (4, "software"),
    }
}
