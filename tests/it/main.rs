//! The integration tests, in one binary so that `wgpu` is linked once.

mod gpu;
mod engine;
mod shell;
mod support;
