//! N-Triples, N-Quads, Turtle and TriG load alike wherever the text is cut into blocks.
#![no_main]

use std::io::Cursor;

use gsmat::internal::{in_blocks_of, store_of};
use gsmat::{Dataset, LoadOptions, Source, Syntax};

/// The quads with their blank nodes' labels left out, and the warnings; or else the error.
fn outcome(text: &[u8], options: &LoadOptions) -> Result<(Vec<String>, Vec<String>), String> {
    let mut dataset = Dataset::new();
    let source = Source::reader("input", Cursor::new(text.to_vec()));
    let report = dataset.load([source], options).map_err(|error| error.to_string())?;
    let store = store_of(&dataset);
    let quads = store.quads().map(|quad| {
        let terms = quad.into_iter().filter(|id| id.is_bound()).map(|id| store.dictionary().term(id));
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
    assert_eq!(outcome(text, &options), outcome(text, &in_blocks_of(usize::from(*block_bytes) + 1, options)));
});
