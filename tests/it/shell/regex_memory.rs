//! Patterns that are computed for each row keep to the memory limit, as the system sees it.

use std::time::Duration;

use super::{BINARY, Folder};

/// The most KiB that a process has had resident so far. `None` once it has ended.
fn peak(process: u32) -> Option<usize> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()
}

#[test]
fn a_pattern_for_each_row_keeps_to_the_memory_limit() {
    const QUERY: &str = "SELECT (COUNT(*) AS ?n) { ?s <urn:p> ?o FILTER REGEX(?o, CONCAT('[a-z]{0,2000}', ?o)) }";
    let folder = Folder::new();
    folder.write("data.nt", String::from_iter((0..600).map(|row| format!("<urn:s{row}> <urn:p> \"x{row}\" .\n"))));
    let arguments = ["data.nt", "--format", "tsv", "--memory-limit", "40MiB", "-c", QUERY];
    let child = folder.command(BINARY, &arguments).spawn().unwrap();
    let mut most = 0;
    while let Some(so_far) = peak(child.id()) {
        most = so_far;
        std::thread::sleep(Duration::from_millis(5));
    }
    assert_eq!(child.wait_with_output().unwrap().stdout, b"?n\n600\n");
    // The program itself takes up to 30 MiB.
    assert!((1..70 << 10).contains(&most), "{most} KiB");
}
