//! The tokenizer loses nothing, the parser never panics, and whatever it accepts as a query runs.
#![no_main]

use std::sync::LazyLock;
use std::time::Duration;

use gsmat::internal::sparql::{Surroundings, parse_term, parse_update, remarks, tokenize};
use gsmat::{Dataset, Format, GpuMode, QueryOptions};

static OPTIONS: LazyLock<QueryOptions> = LazyLock::new(|| {
    let mut options = QueryOptions::default();
    options.base = Some("http://example.org/".to_owned());
    options.prefixes.insert(String::new(), "http://example.org/".to_owned());
    options.parameters.insert("n".to_owned(), parse_term("1", Surroundings::default()).unwrap());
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
    let QueryOptions { base, prefixes, parameters, .. } = &*OPTIONS;
    let surroundings = Surroundings { base: base.as_deref(), prefixes, parameters };
    // An update is only parsed, because LOAD would read whichever file the text names.
    for error in [parse_update(text, surroundings).err(), parse_term(text, surroundings).err()].into_iter().flatten() {
        assert!(error.place().line.is_some());
    }
    if let Ok(query) = DATA.prepare(text, &OPTIONS) {
        let _ = query.write(Format::Tsv, &mut std::io::sink());
        query.profile();
        remarks(text, surroundings);
    }
});
