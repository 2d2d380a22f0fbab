//! Small datasets and queries in which `:name` needs no declaration.

use std::io::Cursor;

use gsmat::{Dataset, Format, GpuMode, LoadOptions, QueryOptions, Source};

pub const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
pub const EXAMPLE: &str = "http://example.org/";

/// Options under which `:name` and `xsd:name` need no declaration.
pub fn options() -> QueryOptions {
    let mut options = QueryOptions::default();
    options.prefixes.insert(String::new(), EXAMPLE.to_owned());
    options.prefixes.insert("xsd".to_owned(), XSD.to_owned());
    options
}

/// `None` where there is no GPU.
pub fn on_the_gpu(mut options: QueryOptions) -> Option<QueryOptions> {
    (options.gpu, options.gpu_mode) = (super::gpu()?, GpuMode::On);
    Some(options)
}

/// A dataset from TriG, in which `:name` and `xsd:name` need no declaration.
pub fn dataset(trig: &str) -> Dataset {
    let mut dataset = Dataset::new();
    let text = Cursor::new(format!("@prefix : <{EXAMPLE}> . @prefix xsd: <{XSD}> .\n{trig}"));
    dataset.load([Source::reader("data.trig", text)], &LoadOptions::default()).unwrap();
    dataset
}

pub fn written(dataset: &Dataset, query: &str, options: &QueryOptions, format: Format) -> Result<String, gsmat::Error> {
    let mut out = Vec::new();
    dataset.prepare(query, options)?.write(format, &mut out)?;
    Ok(String::from_utf8(out).unwrap())
}

/// The rows of the answer as lines of TSV, with `:name` for the IRIs of the example.
pub fn rows(dataset: &Dataset, query: &str) -> Vec<String> {
    let text = written(dataset, query, &options(), Format::Tsv).unwrap_or_else(|error| panic!("{error}"));
    text.lines().skip(1).map(|line| line.replace(&format!("<{EXAMPLE}"), ":").replace('>', "")).collect()
}
