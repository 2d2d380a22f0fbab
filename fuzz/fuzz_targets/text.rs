//! N-Triples, N-Quads, Turtle and TriG load alike wherever the text is cut into blocks.
#![no_main]

use std::io::Cursor;

use gsmat::{Dataset, LoadOptions, Quad, Source, Syntax};

/// The quads with their blank nodes' labels left out, and the warnings; or else the error.
fn outcome(text: &[u8], options: &LoadOptions) -> Result<(Vec<String>, Vec<String>), String> {
    let mut dataset = Dataset::new();
    let source = Source::reader("input", Cursor::new(text.to_vec()));
    let report = dataset.load([source], options).map_err(|error| error.to_string())?;
    let quads = dataset.quads().map(|quad| {
        let Quad { subject, predicate, object, graph } = quad.unwrap();
        let terms = [subject, predicate, object].into_iter().chain(graph);
        terms.map(|term| if term.is_blank() { "_".to_owned() } else { term.to_string() }).collect()
    });
    let mut quads: Vec<String> = quads.collect();
    quads.sort();
    Ok((quads, report.warnings))
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    // The last bytes choose the settings, so that any file can start the corpus.
    let [text @ .., settings, block_bytes] = input else { return };
    let mut options = LoadOptions::default();
    options.syntax = Some([Syntax::NTriples, Syntax::NQuads, Syntax::Turtle, Syntax::TriG][usize::from(settings & 3)]);
    options.strict = settings & 4 != 0;
    options.skip_bad_lines = settings & 8 != 0;
    assert_eq!(outcome(text, &options), outcome(text, &options.clone().in_blocks_of(usize::from(*block_bytes) + 1)));
});
