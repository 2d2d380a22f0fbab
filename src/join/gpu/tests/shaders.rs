//! Every shader translates for Vulkan, Metal and DX12, and asks for nothing beyond WebGPU's defaults.

use crate::join::gpu::device::tests::LEDGER_SHADER;
use crate::join::gpu::kernels::SHADERS;
use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};
use naga::{AddressSpace, Module};

fn assert_within_default_limits(module: &Module, uniforms: usize) {
    let limits = wgpu::Limits::defaults();
    let sizes = |wanted: fn(AddressSpace) -> bool| -> Vec<u32> {
        let globals = module.global_variables.iter().filter(|(_, global)| wanted(global.space));
        globals.map(|(_, global)| module.types[global.ty].inner.size(module.to_ctx())).collect()
    };
    let shared = sizes(|space| space == AddressSpace::WorkGroup).iter().sum::<u32>();
    assert!(shared <= limits.max_compute_workgroup_storage_size);
    let buffers = sizes(|space| matches!(space, AddressSpace::Storage { .. })).len();
    assert!(buffers as u32 <= limits.max_storage_buffers_per_shader_stage);
    let parameters = sizes(|space| space == AddressSpace::Uniform);
    assert!(parameters.len() == uniforms && parameters.iter().all(|&bytes| bytes <= 128));
    let [entry] = &module.entry_points[..] else { panic!("a shader has one entry point") };
    assert!(matches!(entry.workgroup_size, [x, 1, 1] if x <= limits.max_compute_invocations_per_workgroup));
}

#[test]
fn translate_to_spirv_msl_and_hlsl() {
    let kernels = SHADERS.map(|shader| (shader.name, shader.source()));
    for (name, source) in kernels.into_iter().chain([("ledger", LEDGER_SHADER.to_owned())]) {
        println!("{name}");
        let module = naga::front::wgsl::parse_str(&source).unwrap_or_else(|e| panic!("{}", e.emit_to_string(&source)));
        let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module);
        let info = info.unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
        assert_within_default_limits(&module, usize::from(name != "ledger"));

        assert!(!spv::write_vec(&module, &info, &Default::default(), None).unwrap().is_empty());
        let options = msl::Options { lang_version: (2, 0), ..Default::default() };
        let (_, metal) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
        assert!(matches!(metal.entry_point_names[..], [Ok(_)]));
        let (mut text, options, pipeline) = (String::new(), Default::default(), Default::default());
        let direct3d = hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None).unwrap();
        assert!(matches!(direct3d.entry_point_names[..], [Ok(_)]));
    }
}

#[test]
fn every_file_is_a_kernel() {
    let files = std::fs::read_dir(crate::support::project("shaders")).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> =
        files.filter(|path| path.is_file()).map(|path| path.file_stem().unwrap().to_owned()).collect();
    let mut kernels = SHADERS.map(|shader| shader.name);
    files.sort();
    kernels.sort_unstable();
    assert_eq!(files, kernels);
}
