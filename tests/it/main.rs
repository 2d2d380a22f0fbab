//! The integration tests, in one binary so that `wgpu` is linked once.

mod shell;
mod support;
