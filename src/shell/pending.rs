//! Stands in for the parts of the library that are not there yet.
#![allow(dead_code)]

use std::time::Duration;

use gsmat::internal::store::{End, Store, TermId};
use gsmat::{Dataset, Error, Gpu, Interrupt, QueryOptions};

fn lacking<T>(what: &str) -> Result<T, Error> {
    Err(std::io::Error::other(format!("{what} is not supported yet")).into())
}
pub fn file_url(_: &std::path::Path) -> Option<String> {
    None
}
pub struct UpdateReport {
    pub inserted: u64,
    pub deleted: u64,
    pub warnings: Vec<String>,
}
pub trait Update {
    fn update(&mut self, _: &str, _: &QueryOptions) -> Result<UpdateReport, Error> {
        lacking("SPARQL Update")
    }
}
impl Update for Dataset {}
pub trait Adapters {
    fn set_memory(&self, _: u64) {}
    fn memory(&self) -> u64 {
        0
    }
    fn select(&self, _: &str) -> Result<String, Error> {
        lacking("the GPU")
    }
}
impl Adapters for Gpu {}
pub struct AdapterReport {
    pub name: String,
    pub backend: String,
    pub kind: String,
    pub driver: String,
    pub software: bool,
    pub chosen: bool,
    pub binding_bytes: u64,
    pub buffer_bytes: u64,
    pub workgroups: u32,
}
pub fn adapters(_: &Gpu) -> Vec<AdapterReport> {
    Vec::new()
}
#[derive(Default)]
pub struct Residency {
    pub open: bool,
    pub budget: u64,
    pub matrix_bytes: u64,
    pub work_bytes: u64,
    pub matrices: Vec<Resident>,
}
pub struct Resident {
    pub predicate: Option<TermId>,
    pub end: End,
    pub bytes: u64,
}
pub fn residency(_: &Gpu, _: &Store) -> Residency {
    Residency::default()
}
pub fn forget_stale(_: &Gpu, _: &Store) {}
pub struct BenchReport {
    pub adapter: String,
    pub software: bool,
    pub kernels_checked: usize,
    pub sizes: Vec<BenchSize>,
    pub wins_from: Option<u64>,
}
pub struct BenchSize {
    pub rows: u64,
    pub cpu: Duration,
    pub gpu_cold: Duration,
    pub gpu: Duration,
}
pub fn bench(_: &Gpu, _: &Interrupt) -> Result<BenchReport, Error> {
    lacking("the GPU")
}
