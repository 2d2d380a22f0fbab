//! The integration tests, in one binary so that `wgpu` is linked once.

mod engine;
mod gpu;
mod layers;
mod library;
mod loading;
#[cfg(feature = "shell")]
mod shell;
mod sparql;
mod store;
mod support;
