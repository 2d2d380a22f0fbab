//! Files, folders, globs, compressions and encodings; and what a second load does.

use std::fs;
use std::io::Read;

use gsmat::syntax::file_url;
use gsmat::{Dataset, LoadOptions};

use super::{assert_mentions, lines, load, load_with, numbered_triples, options, refusal, source};

const TURTLE: &str = "@prefix : <urn:> .\n:zürich :note \"\"\"two\nlines 😀\"\"\" ;\n  :on :limmat .\n";

fn packed(bytes: &[u8]) -> [Vec<u8>; 4] {
    let encoders: [Box<dyn Read>; 4] = [
        Box::new(flate2::read::GzEncoder::new(bytes, Default::default())),
        Box::new(bzip2::read::BzEncoder::new(bytes, Default::default())),
        Box::new(liblzma::read::XzEncoder::new(bytes, 1)),
        Box::new(zstd::stream::read::Encoder::new(bytes, 1).unwrap()),
    ];
    encoders.map(|mut encoder| {
        let mut packed = Vec::new();
        encoder.read_to_end(&mut packed).unwrap();
        packed
    })
}

#[test]
fn every_compression_is_known_by_its_content_and_read_to_its_last_member() {
    let (first, second) = (numbered_triples(0..300), format!("\u{FEFF}{}", numbered_triples(300..600)));
    let expected = lines(&load(source("a.nt", numbered_triples(0..600))));
    for (first, second) in packed(first.as_bytes()).into_iter().zip(packed(second.as_bytes())) {
        let both = [first, second].concat();
        assert_eq!(lines(&load(source("a.TTL.gz", &both))), expected);
        assert_eq!(lines(&load(source("twice", &packed(&both)[0]))), expected);
        let skipping = options(|options| options.skip_bad_lines = true);
        assert_mentions(refusal(source("a.nt", &both[..both.len() - 5]), &skipping), &["a.nt", "cut off"]);
    }
}

#[test]
fn marks_encodings_and_line_ends_change_nothing() {
    let expected = lines(&load(source("a.ttl", TURTLE)));
    for (mark, line_end) in [("", "\r"), ("", "\r\n"), ("\u{FEFF}", "\n"), ("\u{FEFF}", "\r\n")] {
        let text = format!("{mark}{}", TURTLE.replace('\n', line_end)).repeat(2);
        let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
        for bytes in [text.clone().into(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
            assert_eq!(lines(&load(source("data", &bytes))), expected);
            assert_eq!(lines(&load(source("a.nt", &packed(&bytes)[0]))), expected);
        }
    }
}

#[test]
fn joined_files_of_several_syntaxes_load() {
    let text = format!("{}<urn:a> <urn:p> <urn:o> <urn:g> .{TURTLE}:g {{ :a :b :c }}", numbered_triples(0..3));
    for name in ["all.nt", "all.ttl", "all"] {
        let (dataset, report) = load_with(source(name, &text), &LoadOptions::default()).unwrap();
        assert_eq!((dataset.len(), dataset.catalog().graph_count().unwrap(), report.warnings), (7, 1, vec![]));
    }
}

#[test]
fn folders_and_globs_give_their_rdf_files() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    fs::create_dir_all(path("in ner/empty")).unwrap();
    for name in ["a.nt", "b[1].NT", "in ner/c.ttl"] {
        fs::write(path(name), "_:x <urn:p> <urn:o> .").unwrap();
    }
    fs::write(path("README.md"), "# not data").unwrap();
    fs::write(path("._a.nt"), "not data").unwrap();
    assert_eq!(
        [path(""), path("*.[nN][tT]"), path("b[1].NT"), path("**/*.ttl")].map(|path| load(path).len()),
        [3, 2, 1, 1]
    );
    for (name, message) in [("*.nq", "no file matches"), ("in ner/empty", "holds no file"), ("gone.nt", "no such file")]
    {
        assert_mentions(refusal(path(name), &LoadOptions::default()), &[name, message]);
    }
    fs::write(path("in ner/c.ttl"), "<> <urn:p> <../a.nt> .").unwrap();
    let [own, other] = ["in ner/c.ttl", "a.nt"].map(|name| file_url(&path(name)).unwrap());
    assert_mentions(&own, &["file:///", "in%20ner/c.ttl"]);
    assert_eq!(lines(&load(path("in ner/empty/../c.ttl"))), [format!("<{own}> <urn:p> <{other}>")]);
}

#[test]
fn a_later_load_adds_to_a_small_or_a_large_dataset_and_keeps_blank_nodes_apart() {
    for size in [10, 30_000] {
        let first = format!("{}_:x <urn:p> _:b1 .\n", numbered_triples(0..size));
        let second = format!("{}_:x <urn:p> _:b1 .\n", numbered_triples(size - 5..size + 5));
        let mut dataset = load(source("a.nt", &first));
        let report = dataset.load([source("b.nt", &second)], &LoadOptions::default()).unwrap();
        assert_eq!((report.files, report.read, report.added), (1, 11, 6));
        let mut at_once = Dataset::new();
        at_once.load([source("a.nt", &first), source("b.nt", &second)], &LoadOptions::default()).unwrap();
        assert!(lines(&dataset) == lines(&at_once));
        assert_eq!(lines(&dataset)[size + 5..], ["_:b0 <urn:p> _:b1", "_:b2 <urn:p> _:b3"]);
    }
}

#[test]
fn a_failed_load_leaves_the_data_and_its_prefixes_as_they_were() {
    let mut dataset = load(source("a.ttl", TURTLE));
    let before = (lines(&dataset), dataset.prefixes().clone());
    let sources = [source("b.ttl", "@prefix b: <urn:b> . b: b: b: ."), source("c.nt", "<urn:a> oops")];
    assert_mentions(dataset.load(sources, &LoadOptions::default()).unwrap_err(), &["c.nt:1:9"]);
    assert_eq!((lines(&dataset), dataset.prefixes().clone()), before);
}

#[test]
fn a_graph_takes_only_the_default_graph_and_progress_ends_at_the_totals() {
    let (folder, text) =
        (tempfile::tempdir().unwrap(), "<urn:a> <urn:p> <urn:o> . <urn:g> { <urn:b> <urn:p> <urn:o> }");
    fs::write(folder.path().join("a.trig"), text).unwrap();
    let options = options(|options| options.graph = Some("urn:mine".into()));
    let (dataset, _) = load_with(folder.path(), &options).unwrap();
    assert_eq!(lines(&dataset), ["<urn:a> <urn:p> <urn:o> <urn:mine>", "<urn:b> <urn:p> <urn:o> <urn:g>"]);
    let (progress, size) = (options.progress, text.len() as u64);
    assert_eq!((progress.bytes_read(), progress.total_bytes(), progress.triples()), (size, Some(size), 2));
}
