//! The integration tests, in one binary so that `wgpu` is linked once.

mod engine;
mod gpu;
mod shell;
mod sparql;
mod support;
mod operators;
