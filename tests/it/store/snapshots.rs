//! Saving and mapping, and what damage, kills and a full disk do to them.

use std::fs;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use gsmat::{Dataset, Error, LoadOptions, SaveOptions};
use tempfile::TempDir;

use crate::support::loading::{
    assert_mentions, canonical_of, lines, load, load_with, numbered_triples, options, refusal, source,
};
use crate::support::project;

const FIRST_VERSION: &str = "tests/snapshots/version-1.gsmat";

fn place() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("data.gsmat");
    (folder, path)
}

fn save(dataset: &Dataset, path: &Path) {
    assert_eq!(dataset.save(path, &SaveOptions::default()).unwrap(), fs::metadata(path).unwrap().len());
}

/// Opens a snapshot and reads every part of it.
fn read_all(path: &Path) -> Result<Vec<String>, Error> {
    let (dataset, _) = load_with(path, &LoadOptions::default())?;
    dataset.save(path.with_extension("copy"), &SaveOptions::default())?;
    dataset.quads().try_for_each(|quad| quad.map(drop)).map(|()| lines(&dataset))
}

#[test]
fn a_snapshot_is_mapped_and_also_loads_as_any_other_file_does() {
    let (_folder, path) = place();
    let text = format!("{}_:x <urn:p> [] .", numbered_triples(0..3000));
    save(&load(source("a.ttl", &text)), &path);
    let (mapped, _) = load_with(&path, &options(|options| options.memory_limit = Some(10_000))).unwrap();
    assert_eq!(mapped.len(), 3001);
    let packed = || source("piped", zstd::encode_all(fs::File::open(&path).unwrap(), 1).unwrap());
    let [mut from_snapshots, mut from_text] = [Dataset::new(), Dataset::new()];
    from_snapshots.load([(&path).into(), source("a.ttl", &text), packed()], &LoadOptions::default()).unwrap();
    from_text.load([0; 3].map(|_| source("a.ttl", &text)), &LoadOptions::default()).unwrap();
    assert!(from_snapshots.len() == 3003 && canonical_of(&from_snapshots) == canonical_of(&from_text));
    let in_graph = options(|options| options.graph = Some("urn:g".into()));
    assert_eq!(load_with(&path, &in_graph).unwrap().0.catalog().default_graph_len(), 0);
}

#[test]
fn a_copied_snapshot_outlives_the_overwriting_of_its_file() {
    let (_folder, path) = place();
    let saved = load(source("a.nt", numbered_triples(0..3000)));
    save(&saved, &path);
    let (copied, _) = load_with(&path, &options(|options| options.copy_snapshots = true)).unwrap();
    fs::write(&path, vec![0; fs::read(&path).unwrap().len()]).unwrap();
    assert_eq!(lines(&copied), lines(&saved));
}

#[test]
fn a_stub_of_a_snapshot_is_not_taken_for_empty_text() {
    for stub in ["\n", "\x1a", "#GSMAT\r\n"] {
        let error = load_with(source("a.gsmat", stub), &LoadOptions::default()).map(drop).unwrap_err();
        assert_mentions(error, &["a.gsmat", "cut short"]);
    }
}

#[test]
fn a_flipped_or_cut_byte_anywhere_gives_an_error_or_changes_nothing() {
    let ((_folder, path), whole) = (place(), fs::read(project(FIRST_VERSION)).unwrap());
    let (expected, mut rng) = (lines(&load(project(FIRST_VERSION))), Rng::with_seed(0));
    for at in (0..64).chain((64..whole.len()).step_by(11)) {
        let mut flipped = whole.clone();
        flipped[at] ^= 1 << rng.u8(..8);
        fs::write(&path, flipped).unwrap();
        match read_all(&path) {
            // Only the zeros between the parts are not covered.
            Ok(found) => assert!(found == expected && whole[at] == 0, "byte {at}"),
            Err(error) => assert_mentions(error, &["data.gsmat", "snapshot"]),
        }
        fs::write(&path, &whole[..at]).unwrap();
        assert_mentions(refusal(&path, &LoadOptions::default()), &["data.gsmat", "cut short"]);
    }
}

#[test]
fn damage_fails_just_the_queries_that_read_it() {
    let (_folder, path) = place();
    save(&load(source("a.nt", numbered_triples(0..20_000) + "<urn:a> <urn:p> \"zebra crossing\" .")), &path);
    let mut bytes = fs::read(&path).unwrap();
    let at = memchr::memmem::find(&bytes, b"crossing").unwrap();
    bytes[at] = b'g';
    fs::write(&path, bytes).unwrap();
    let dataset = load(&path);
    for _ in 0..2 {
        assert_mentions(dataset.query("SELECT ?o { <urn:a> ?p ?o }").err().unwrap(), &["data.gsmat", "damaged"]);
        let answer = dataset.query("SELECT ?o { <http://e.org/s1> ?p ?o }").unwrap();
        assert_eq!(answer.get(0, 0).unwrap().value(), "value 1");
    }
}

#[test]
fn counting_all_triples_reads_no_matrix() {
    let (_folder, path) = place();
    let triple = |n: usize| format!("<urn:s{}> <urn:p{}> <urn:o{n}> .\n", n % 7, n % 2);
    save(&load(source("a.nt", (0..1001).map(triple).collect::<String>())), &path);
    // A matrix by subject begins with its number of rows and its graph.
    let mut bytes = fs::read(&path).unwrap();
    let at = memchr::memmem::find(&bytes, &[7, 0, 0, 0, 0, 0, 0, 0]).unwrap();
    bytes[at + 12] ^= 1;
    fs::write(&path, bytes).unwrap();
    let dataset = load(&path);
    let counts = dataset.query("SELECT (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?p ORDER BY ?p").unwrap();
    assert_eq!([0, 1].map(|row| counts.get(row, 0).unwrap().value().to_owned()), ["501", "500"]);
    assert_mentions(dataset.query("SELECT * { ?s ?p ?o }").err().unwrap(), &["damaged"]);
}

#[test]
fn a_newer_version_is_refused_by_name() {
    let ((_folder, path), mut bytes) = (place(), fs::read(project(FIRST_VERSION)).unwrap());
    bytes[8] = 7;
    fs::write(&path, bytes).unwrap();
    assert_mentions(refusal(&path, &LoadOptions::default()), &["format version 7", "newer"]);
}

#[cfg(all(unix, feature = "shell"))]
mod in_the_shell {
    use std::io::Write;
    use std::process::{Command, Stdio};

    use super::*;

    const SHELL: &str = env!("CARGO_BIN_EXE_gsmat-shell");

    fn files_beside(path: &Path) -> usize {
        fs::read_dir(path.parent().unwrap()).unwrap().count()
    }

    #[test]
    fn a_kill_during_a_save_leaves_the_open_file_whole() {
        let ((_folder, path), mut rng) = (place(), Rng::with_seed(0));
        let dataset = load(source("a.nt", numbered_triples(0..20_000)));
        save(&dataset, &path);
        let (whole, mut kills_midway) = (fs::read(&path).unwrap(), 0);
        for _ in 0..200 {
            let mut shell = Command::new(SHELL).arg(&path).stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
            shell
                .stdin
                .take()
                .unwrap()
                .write_all(format!(":save {}\n", path.display()).repeat(100).as_bytes())
                .unwrap();
            while files_beside(&path) == 1 && shell.try_wait().unwrap().is_none() {
                std::thread::yield_now();
            }
            std::thread::sleep(std::time::Duration::from_micros(rng.u64(..3000)));
            shell.kill().and_then(|()| shell.wait()).unwrap();
            assert!(fs::read(&path).unwrap() == whole);
            kills_midway += files_beside(&path) - 1;
            save(&dataset, &path);
            assert_eq!(files_beside(&path), 1, "the next save removes the draft");
            if kills_midway == 5 {
                return;
            }
        }
        panic!("only {kills_midway} kills fell within a save");
    }

    /// A limit on the size of files makes writes fail midway just as a full disk does, and needs no privileges.
    #[test]
    fn a_full_disk_leaves_the_old_file_whole() {
        let (_folder, path) = place();
        let dataset = load(source("a.nt", numbered_triples(0..20_000)));
        save(&dataset, &path);
        dataset.export(path.with_extension("nt"), &SaveOptions::default()).unwrap();
        for (command, target) in [(":save", path.clone()), (":export", path.with_extension("nt"))] {
            let whole = fs::read(&target).unwrap();
            let mut limited = Command::new("sh");
            limited.args(["-c", "trap '' XFSZ; ulimit -f 100; exec \"$@\"", "sh", SHELL]).arg(&path);
            let output = limited.args(["-c", &format!("{command} {}", target.display())]).output().unwrap();
            assert_eq!(output.status.code(), Some(1));
            assert_mentions(String::from_utf8_lossy(&output.stderr), &["data.", "file too large"]);
            assert!(fs::read(&target).unwrap() == whole && files_beside(&path) == 2);
        }
    }
}
