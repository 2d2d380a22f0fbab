//! The tokenizer loses nothing, the parser never panics, and whatever it accepts as a query runs.
#![no_main]

use std::sync::LazyLock;
use std::time::Duration;

use gsmat::syntax::{parse_term, remarks, tokenize};
use gsmat::{Dataset, Format, GpuMode, QueryOptions};

static OPTIONS: LazyLock<QueryOptions> = LazyLock::new(|| {
    let mut options = QueryOptions::default();
    options.base = Some("http://example.org/".to_owned());
    options.prefixes.insert(String::new(), "http://example.org/".to_owned());
    options.parameters.insert("n".to_owned(), "1".parse().unwrap());
    options.gpu_mode = GpuMode::Off;
    options.timeout = Some(Duration::from_millis(200));
    options.memory_limit = Some(64 << 20);
    options
});

static DATA: LazyLock<Dataset> = LazyLock::new(|| {
    let mut dataset = Dataset::new();
    let triples = ":a :p :b, 1, 2.5, 'é'@fr, 'x' . :b :p :a ; :q [ :p 1e3, true ]";
    dataset.update(&format!("INSERT DATA {{ {triples} GRAPH :g {{ {triples} }} }}"), &OPTIONS).unwrap();
    dataset
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    assert_eq!(tokenize(text).map(|token| token.text(text)).collect::<String>(), text);
    // LOAD would read whichever file the text names, so a string that never ends keeps an update from running.
    let unfinished = Dataset::new().update(&format!("{text}\n\""), &OPTIONS).unwrap_err();
    for error in [Some(unfinished), parse_term(text, &OPTIONS).err()].into_iter().flatten() {
        assert!(error.place().line.is_some());
    }
    if let Ok(query) = DATA.prepare(text, &OPTIONS) {
        let _ = query.write(Format::Tsv, &mut std::io::sink());
        query.profile();
        remarks(text, &OPTIONS);
    }
});
