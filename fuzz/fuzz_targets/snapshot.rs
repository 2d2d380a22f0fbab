//! A snapshot with bytes changed or cut off gives an error or the right answers, and never anything else.
#![no_main]

use std::io::Cursor;
use std::sync::LazyLock;

use gsmat::{Dataset, Error, LoadOptions, SaveOptions, Source, Term};

const DATA: &str = "@prefix : <http://example.org/> . :a :p :b, 1, 'é'@fr . :b :q [ :p 2.5 ] . :g { :a :p :a }";
const QUERIES: [&str; 3] = [
    "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } } ORDER BY ?g ?s ?p ?o",
    "SELECT * { ?s ?p <http://example.org/b> . <http://example.org/b> ?q ?o } ORDER BY ?s",
    "SELECT (COUNT(*) AS ?n) { ?s <http://example.org/p> ?o FILTER(?o > 1) }",
];

type Rows = Vec<Vec<Option<Term>>>;

fn answers(source: impl Into<Source>) -> Result<(Dataset, Rows), Error> {
    let (mut dataset, mut rows) = (Dataset::new(), Vec::new());
    dataset.load([source], &LoadOptions::default())?;
    for query in QUERIES {
        rows.extend(dataset.query(query)?.rows());
    }
    Ok((dataset, rows))
}

static ORIGINAL: LazyLock<(Vec<u8>, Rows)> = LazyLock::new(|| {
    let (dataset, rows) = answers(Source::reader("data.trig", Cursor::new(DATA))).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("whole.gsmat");
    dataset.save(&path, &SaveOptions::default()).unwrap();
    (std::fs::read(path).unwrap(), rows)
});

libfuzzer_sys::fuzz_target!(|damage: (Vec<(u16, u8)>, Option<u16>)| {
    let ((changes, cut), mut bytes) = (damage, ORIGINAL.0.clone());
    let len = bytes.len();
    for (at, byte) in changes {
        bytes[usize::from(at) % len] = byte;
    }
    bytes.truncate(cut.map_or(len, usize::from));
    // White space and comments are a sound Turtle file with no triple, and the content decides what a file is.
    let is_blank = |line: &[u8]| matches!(line.trim_ascii_start(), [] | [b'#', ..]);
    if !bytes.is_empty() && bytes.split(|byte| b"\r\n".contains(byte)).all(is_blank) {
        return;
    }
    let file = tempfile::Builder::new().suffix(".gsmat").tempfile().unwrap();
    std::fs::write(&file, bytes).unwrap();
    if let Ok((_, rows)) = answers(file.path()) {
        assert_eq!(rows, ORIGINAL.1);
    }
});
