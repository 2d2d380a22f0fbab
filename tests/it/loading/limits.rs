//! Input that is huge, deep or endless is loaded or refused, and never fatal.

use std::io::{self, Read};
use std::time::Duration;

use gsmat::{ErrorKind, LoadOptions, Source};

use super::documents::{described, rdf_xml};
use super::{assert_mentions, load, numbered_triples, options, refusal, source};

#[track_caller]
fn assert_over_limit(source: Source, options: &LoadOptions, words: &str) {
    let error = refusal(source, options);
    assert_mentions(&error, &[words]);
    assert_eq!(error.kind(), ErrorKind::Limit);
}

#[test]
fn nesting_is_deep_but_limited() {
    let turtle = |depth| format!("<urn:a> <urn:p> {}1{} .", "[<urn:p> ".repeat(depth), "]".repeat(depth));
    let json = |depth| format!("{}1{}", "{\"urn:p\":".repeat(depth), "}".repeat(depth));
    assert_eq!((load(source("a.ttl", turtle(10_000))).len(), load(source("a.jsonld", json(256))).len()), (10_001, 256));
    let xml = rdf_xml("", &"<e:a>".repeat(1_000_000));
    for text in [turtle(1_000_000), json(1_000_000), "(".repeat(1_000_000), "[".repeat(1_000_000), xml] {
        assert_over_limit(source("deep", text), &LoadOptions::default(), "nested deeper");
    }
}

#[test]
fn entities_cannot_grow_without_bound() {
    let doubling: String = (1..30).map(|n| format!("<!ENTITY e{n} '&e{0};&e{0};'>", n - 1)).collect();
    let bombs = [
        (format!("<!ENTITY e0 'ha'>{doubling}"), "&e29;".to_owned()),
        (format!("<!ENTITY e '{}'>", "x".repeat(100_000)), "&e;".repeat(100_000)),
        ("<!ENTITY a '&b;'><!ENTITY b '&a;'>".to_owned(), "&a;".to_owned()),
    ];
    for (entities, uses) in bombs {
        let text = rdf_xml(&format!("<!DOCTYPE r [{entities}]>"), &described(&uses));
        assert_over_limit(source("a.rdf", text), &LoadOptions::default(), "XML entit");
    }
}

fn with_literal_of(bytes: u64) -> Source {
    Source::reader("a.nt", b"<urn:a> <urn:p> \"".chain(io::repeat(b'x').take(bytes)).chain(&b"\" .\n"[..]))
}

#[test]
fn a_literal_of_64_mib_loads_and_one_past_the_limit_does_not() {
    let answer = load(with_literal_of(64 << 20)).query("SELECT ?o { ?s ?p ?o }").unwrap();
    assert_eq!(answer.get(0, 0).unwrap().value().len(), 64 << 20);
    assert_over_limit(with_literal_of(256 << 20), &LoadOptions::default(), "256 MiB");
}

#[test]
fn what_unpacks_without_end_is_refused() {
    let comment = [b"#".as_slice(), &vec![b' '; 1 << 18], b"\n"].concat();
    let bomb = zstd::encode_all(&comment[..], 1).unwrap().repeat(1 << 16);
    assert_over_limit(source("a.nt.zst", bomb), &LoadOptions::default(), "unpacks to over 1 GiB");
}

#[test]
fn the_memory_limit_covers_loading() {
    let limited = options(|options| options.memory_limit = Some(1 << 20));
    let json = format!("{{\"urn:p\": [{}1]}}", "1, ".repeat(1 << 20));
    for source in [source("a.nt", numbered_triples(0..50_000)), with_literal_of(u64::MAX), source("a.jsonld", json)] {
        assert_over_limit(source, &limited, "memory");
    }
}

#[test]
fn a_timeout_or_an_interrupt_ends_a_stream_that_stalls_or_never_ends() {
    let (stalled, _writer) = io::pipe().unwrap();
    let limited = options(|options| options.timeout = Some(Duration::from_millis(50)));
    for source in [Source::reader("stalled", stalled), Source::reader("endless", io::repeat(b'\n'))] {
        assert_eq!(refusal(source, &limited).kind(), ErrorKind::Timeout);
    }
    let options = LoadOptions::default();
    let (interrupt, progress) = (options.interrupt.clone(), options.progress.clone());
    std::thread::spawn(move || {
        while progress.bytes_read() < 1 << 20 {
            std::thread::sleep(Duration::from_millis(1));
        }
        interrupt.raise();
    });
    assert_eq!(refusal(Source::reader("endless", io::repeat(b'\n')), &options).kind(), ErrorKind::Interrupted);
}
