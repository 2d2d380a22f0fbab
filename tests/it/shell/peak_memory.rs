//! Queries keep to the memory limit, as the system sees it.

use std::process::Output;
use std::time::Duration;

use super::{BINARY, Folder};

/// The most KiB that a process has had resident so far. `None` once it has ended.
fn peak(process: u32) -> Option<usize> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()
}

/// How the shell ends on this data and query, and the most MiB that it was seen to have. It takes up to 30 by itself.
fn run_under_40_mib(data: String, query: &str) -> (Output, usize) {
    let folder = Folder::new();
    folder.write("data.nt", data);
    let arguments = ["data.nt", "--format", "tsv", "--memory-limit", "40MiB", "-c", query];
    let child = folder.command(BINARY, &arguments).spawn().unwrap();
    let mut most = 0;
    while let Some(so_far) = peak(child.id()) {
        most = so_far;
        std::thread::sleep(Duration::from_millis(5));
    }
    (child.wait_with_output().unwrap(), most.div_ceil(1 << 10))
}

#[test]
fn a_pattern_for_each_row_keeps_to_the_memory_limit() {
    let query = "SELECT (COUNT(*) AS ?n) { ?s <urn:p> ?o FILTER REGEX(?o, CONCAT('[a-z]{0,2000}', ?o)) }";
    let data = String::from_iter((0..600).map(|row| format!("<urn:s{row}> <urn:p> \"x{row}\" .\n")));
    let (ended, most) = run_under_40_mib(data, query);
    assert_eq!(ended.stdout, b"?n\n600\n");
    assert!((1..70).contains(&most), "{most} MiB");
}

#[test]
fn a_thousand_optionals_stop_at_the_memory_limit() {
    let optionals = String::from_iter((0..1000).map(|at| format!("OPTIONAL {{ ?s <urn:p> ?o{at} }} ")));
    let data = String::from_iter((0..1000).map(|row| format!("<urn:s{row}> <urn:p> <urn:o{row}> .\n")));
    let (ended, most) =
        run_under_40_mib(data, &format!("SELECT (COUNT(DISTINCT *) AS ?n) {{ ?s <urn:p> ?o {optionals} }}"));
    assert!(String::from_utf8_lossy(&ended.stderr).contains("the rows in flight than the memory limit"), "{ended:?}");
    assert!((1..100).contains(&most), "{most} MiB");
}
