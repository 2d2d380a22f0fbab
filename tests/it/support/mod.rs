//! What the tests share: finding data from outside the project, and saying so when it is not there.
//!
//! The library's unit tests include this folder too, so it uses the public API alone.

#![allow(dead_code, reason = "each of the two test binaries uses a part")]
#![allow(clippy::field_reassign_with_default, reason = "only within the crate can options be made otherwise")]

pub mod example;
pub mod generator;
pub mod loading;
pub mod manifest;
pub mod solutions;
pub mod w3c;

use std::io::Write;
use std::path::{Path, PathBuf};

/// Reports that a test is skipped for lack of something. Under `GSMAT_REQUIRE_ALL`, as in CI, it fails instead.
pub fn skip(lacking: &str) {
    assert!(std::env::var_os("GSMAT_REQUIRE_ALL").is_none(), "GSMAT_REQUIRE_ALL is set, but there is no {lacking}");
    let thread = std::thread::current();
    // The test harness captures `eprintln!`, but not this.
    let line = format!("skipped {}: no {lacking}\n", thread.name().unwrap_or("a test"));
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

/// A file or folder of `../shared`. Where it is missing, the test is reported as skipped.
pub fn shared(path: &str) -> Option<PathBuf> {
    let found = project("../shared").join(path).canonicalize().ok();
    if found.is_none() {
        skip(&format!("../shared/{path}"));
    }
    found
}

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The one device that the tests share. Where there is no adapter, the test is reported as skipped.
pub fn gpu() -> Option<gsmat::Gpu> {
    static SHARED: std::sync::LazyLock<gsmat::Gpu> = std::sync::LazyLock::new(gsmat::Gpu::default);
    if SHARED.adapters().is_empty() {
        skip("GPU adapter");
        return None;
    }
    Some(SHARED.clone())
}
