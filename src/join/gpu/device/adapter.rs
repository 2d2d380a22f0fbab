//! Finds the adapters, and ranks them.

use std::sync::OnceLock;

/// The adapters that can run compute shaders, best first. The drivers are loaded when they are first asked for.
#[derive(Default)]
pub struct Adapters(OnceLock<Vec<wgpu::Adapter>>);

impl Adapters {
    pub fn all(&self) -> &[wgpu::Adapter] {
        self.0.get_or_init(|| {
            // With no flags, indirect dispatches are not checked by a pass of their own: the kernel bounds them.
            let flags = wgpu::InstanceFlags::empty();
            let descriptor =
                wgpu::InstanceDescriptor { flags, ..wgpu::InstanceDescriptor::new_without_display_handle() };
            let descriptor = descriptor.with_env();
            let backends = descriptor.backends;
            let mut adapters = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
            let needed = wgpu::DownlevelFlags::COMPUTE_SHADERS | wgpu::DownlevelFlags::INDIRECT_EXECUTION;
            adapters.retain(|adapter| adapter.get_downlevel_capabilities().flags.contains(needed));
            adapters.sort_by_key(|adapter| kind(&adapter.get_info()).0);
            adapters
        })
    }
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

pub fn is_software(info: &wgpu::AdapterInfo) -> bool {
    info.device_type == wgpu::DeviceType::Cpu
}

/// An adapter's name with its backend, and its kind.
pub fn describe(info: &wgpu::AdapterInfo) -> (String, &'static str) {
    (format!("{} on {:?}", info.name, info.backend), kind(info).1)
}

/// False where the system shows no GPU at all, which can be told without loading a driver.
pub fn may_have_hardware() -> bool {
    let nodes = ["/dev/dri", "/dev/nvidiactl", "/dev/dxg", "/dev/nvgpu", "/dev/nvhost-gpu", "/dev/mali0"];
    !cfg!(target_os = "linux") || nodes.iter().any(|node| std::path::Path::new(node).exists())
}

/// Keeps Mesa from looking for a display where there is none, and from saying so on standard error.
///
/// # Safety
///
/// This may set an environment variable, so no other thread may be running.
pub unsafe fn quiet_drivers() {
    if cfg!(target_os = "linux") && !std::env::var("XDG_RUNTIME_DIR").is_ok_and(|path| path.starts_with('/')) {
        // SAFETY: the caller promises that no other thread can be reading the environment.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}
