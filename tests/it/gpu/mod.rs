//! What whole queries move to and from the device.

use std::fs::{self, File};

use gsmat::{Dataset, Format, Gpu, GpuMode, GpuTraffic, LoadOptions, QueryOptions, Source};

use crate::support::shared;

/// A device that no other test uses.
fn own_gpu() -> Option<Gpu> {
    crate::support::gpu().map(|_| Gpu::default())
}

fn always_on(gpu: Gpu) -> QueryOptions {
    let mut options = QueryOptions::default();
    (options.gpu, options.gpu_mode) = (gpu, GpuMode::On);
    options
}

/// The sorted lines of the answer as TSV, without the header.
fn answer(dataset: &Dataset, text: &str, options: &QueryOptions) -> (Vec<String>, GpuTraffic) {
    let (query, mut out) = (dataset.prepare(text, options).unwrap(), Vec::new());
    query.write(Format::Tsv, &mut out).unwrap();
    assert_eq!(query.warnings(), [""; 0], "{text}");
    let mut lines: Vec<_> = str::from_utf8(&out).unwrap().lines().skip(1).map(String::from).collect();
    lines.sort_unstable();
    (lines, query.profile().gpu)
}

#[test]
fn a_second_run_moves_little_but_its_answer_and_a_small_budget_changes_no_row() {
    const SLACK: u64 = 64 << 10;
    let (Some(roomy), Some(tight), Some(folder)) = (own_gpu(), own_gpu(), shared("watdiv")) else { return };
    tight.set_memory(1 << 20);
    let (mut dataset, file) = (Dataset::new(), File::open(folder.join("watdiv-1m.nt.zst")).unwrap());
    dataset.load([Source::reader("watdiv-1m.nt.zst", file)], &LoadOptions::default()).unwrap();
    let [roomy, tight] = [roomy, tight].map(always_on);
    let files: Vec<_> =
        fs::read_dir(folder.join("queries/unbound")).unwrap().map(|file| file.unwrap().path()).collect();
    assert!(!files.is_empty());
    for file in files {
        let text = fs::read_to_string(&file).unwrap();
        let [_, (lines, traffic), (in_blocks, _)] = [&roomy, &roomy, &tight].map(|on| answer(&dataset, &text, on));
        let ids = lines.iter().map(|line| line.split('\t').count() as u64).sum::<u64>();
        assert!(traffic.dispatches > 0 && traffic.uploaded_bytes < SLACK, "{file:?}: {traffic:?}");
        assert!(traffic.downloaded_bytes <= 4 * ids + 4 * ids / 10 + SLACK, "{file:?}: {traffic:?}");
        assert!(lines == in_blocks, "{file:?}");
    }
}

#[test]
fn a_query_after_an_update_meets_no_stale_copy() {
    const QUERY: &str = "SELECT ?c { ?a <urn:p> ?b . ?b <urn:p> ?c }";
    let Some(options) = crate::support::gpu().map(always_on) else { return };
    let mut dataset = Dataset::new();
    for (update, expected) in [
        ("INSERT DATA { <urn:a> <urn:p> <urn:b> . <urn:b> <urn:p> 1 }", &["1"][..]),
        ("INSERT DATA { <urn:b> <urn:p> 2 }", &["1", "2"]),
        ("DELETE DATA { <urn:b> <urn:p> 1 }", &["2"]),
    ] {
        dataset.update(update, &options).unwrap();
        let (lines, traffic) = answer(&dataset, QUERY, &options);
        assert_eq!(lines, expected);
        assert!(traffic.dispatches > 0);
    }
}

#[cfg(not(feature = "gpu"))]
#[test]
fn without_the_feature_the_cpu_answers_and_says_why() {
    let (dataset, options) = (crate::support::example::dataset(":a :p 1 ."), always_on(Gpu::default()));
    let query = dataset.prepare("SELECT * { ?s ?p ?o }", &options).unwrap();
    assert_eq!(query.count().unwrap(), 1);
    assert_eq!(query.warnings(), ["no GPU adapter was found, so the CPU gave the answer"]);
    assert!(options.gpu.select("any").unwrap_err().message().ends_with("none was found"));
}
