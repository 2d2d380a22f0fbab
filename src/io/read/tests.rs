//! Holds our parser to `oxttl` on generated text, whole and damaged, wherever the boundaries of blocks fall.

use fastrand::Rng;
use oxrdf::{GraphName, Quad};

use super::{LoadOptions, Syntax};
use crate::support::loading::{canonical, canonical_of, load_with, numbered_triples, options, refusal, source};

const BASE: &str = "http://example.org/base/file";
const TEXT_SYNTAXES: [Syntax; 4] = [Syntax::NTriples, Syntax::NQuads, Syntax::Turtle, Syntax::TriG];

const IRIS: &[&str] = &[
    "<http://e.org/a>",
    "<http://e.org/ab>",
    "<https://e.org:8080/a:b@c?d=e#f>",
    "<http://user@e.org/%C3%A9>",
    r"<http://e.org/\u00E9>",
    "<http://e.org/é>",
    "<urn:x:y>",
    "<http://[::1]/x/../y>",
    "<http://e.org/a.>",
];
const STRINGS: &[&str] = &[r#""""#, r#""a .""#, r#""é \u00e9 \U0001F600""#, r#""\"\\\n\t""#, r##""# <a> . @prefix""##];
const SUFFIXES: &[&str] =
    &["", "", "@en", "@EN-gb", "^^<http://www.w3.org/2001/XMLSchema#string>", "^^<http://e.org/t>"];
const BLANKS: &[&str] = &["_:a", "_:b.c", "_:1", "_:é-"];
const NAMES: &[&str] =
    &[":a", "p:b", "p:", "p:a.b", r"p:a\.", "p:%20x:y", "a:a", "p:é", "<rel>", "<../#x>", "<>", "prefix:base"];
const VALUES: &[&str] = &[
    "1",
    "-1.5",
    ".5e+3",
    "1.e0",
    "true",
    "'single \"'",
    "\"\"\"long .\n:x :y \"z\" .\n}\n\"\"\"",
    "'''\n@prefix p: <no> .\n'''@en",
    "\"1\"^^p:type",
];
const DIRECTIVES: &[&str] = &[
    "@prefix p: <http://e.org/1/> .",
    "PREFIX p: <http://e.org/2#>",
    "@prefix : <sub/> .",
    "@base <deeper/> .",
    "base <http://b.org/>",
];
const PROLOGUE: &str =
    "@prefix : <http://e.org/> . @prefix p: <urn:p:> .\nPREFIX a: <urn:a:> PREFIX prefix: <urn:q:>\n";

struct Generator {
    rng: Rng,
    text: String,
}

impl Generator {
    fn put(&mut self, choices: &[&str]) {
        self.text.push_str(choices[self.rng.usize(..choices.len())]);
    }

    fn gap(&mut self) {
        self.put(&[" ", " ", "\n  ", "\t", "\r\n", " # a comment .\n"]);
    }

    fn line(&mut self, with_graph: bool) {
        for place in 0..3 + usize::from(with_graph && self.rng.bool()) {
            match (place, self.rng.u8(..4)) {
                (2, 0 | 1) => [STRINGS, SUFFIXES].iter().for_each(|choices| self.put(choices)),
                (0 | 2 | 3, 2) => [BLANKS, &[" "]].iter().for_each(|choices| self.put(choices)),
                _ => self.put(IRIS),
            }
            self.put(&[" ", " ", "\t", ""]);
        }
        self.put(&[".\n", ".\n", ".\r\n", ".\r", ". # note\n", ".\n\n# \"open\n"]);
    }

    fn node(&mut self, depth: usize) {
        match self.rng.u8(..if depth < 2 { 10 } else { 8 }) {
            0..3 => self.put(IRIS),
            3..7 => self.put(NAMES),
            7 => self.put(BLANKS),
            8 => {
                self.put(&["[", "[ "]);
                self.properties(depth + 1);
                self.put(&["]"]);
            }
            _ => {
                self.put(&["("]);
                (0..self.rng.u8(..3)).for_each(|_| self.object(depth + 1));
                self.put(&[")"]);
            }
        }
    }

    fn object(&mut self, depth: usize) {
        match self.rng.u8(..4) {
            0 => [STRINGS, SUFFIXES].iter().for_each(|choices| self.put(choices)),
            1 => self.put(VALUES),
            _ => self.node(depth),
        }
        self.gap();
    }

    fn properties(&mut self, depth: usize) {
        for nth in 0..self.rng.u8(1..3) {
            self.put(if nth == 0 { &[""] } else { &["; ", ";;\n"] });
            self.put(&["a", "p:b", ":c", "<http://e.org/p>"]);
            self.gap();
            for nth in 0..self.rng.u8(1..3) {
                self.put(if nth == 0 { &[""] } else { &[",", ", "] });
                self.object(depth);
            }
        }
        self.put(&["", "", "; "]);
    }

    fn triples(&mut self) {
        self.node(0);
        self.gap();
        self.properties(0);
        self.put(&[".\n", ". ", ".\r\n"]);
    }

    fn statement(&mut self, syntax: Syntax) {
        match (syntax, self.rng.u8(..5)) {
            (Syntax::NTriples | Syntax::NQuads, _) => self.line(syntax == Syntax::NQuads),
            (_, 0) => [DIRECTIVES, &["\n", " "]].iter().for_each(|choices| self.put(choices)),
            (Syntax::TriG, 1 | 2) => {
                self.put(&["{", "p:g {\n", "GRAPH <g> { ", "graph _:a{", "[] {\n"]);
                (0..self.rng.u8(..3)).for_each(|_| self.triples());
                self.put(&["}\n", ":s :p :o }", "[ :p 1 ] }\n"]);
            }
            _ => self.triples(),
        }
    }
}

fn document(seed: u64, syntax: Syntax) -> (Vec<u8>, Rng) {
    let prologue = if matches!(syntax, Syntax::Turtle | Syntax::TriG) { PROLOGUE } else { "" };
    let mut generator = Generator { rng: Rng::with_seed(seed), text: prologue.into() };
    (0..5).for_each(|_| generator.statement(syntax));
    (generator.text.into(), generator.rng)
}

fn damage(text: &mut Vec<u8>, rng: &mut Rng) {
    let (at, byte) = (rng.usize(..text.len()), rng.choice(b"<>\"'\\ \n.;,#@^_:%[](){}a1-\xFF").unwrap());
    match rng.u8(..4) {
        0 => _ = text.remove(at),
        1 => text.insert(at, *byte),
        2 => text[at] = *byte,
        // `oxttl` takes a token that the text ends within for no token.
        _ => _ = text.splice(at.., *b"\n"),
    }
}

fn oracle(text: &[u8], syntax: Syntax) -> Option<Vec<String>> {
    let default = |triple: Result<oxrdf::Triple, _>| triple.map(|triple| triple.in_graph(GraphName::DefaultGraph));
    let text = &[text, b"\n"].concat();
    let quads: Result<Vec<Quad>, _> = match syntax {
        Syntax::NTriples => oxttl::NTriplesParser::new().for_slice(text).map(default).collect(),
        Syntax::NQuads => oxttl::NQuadsParser::new().for_slice(text).collect(),
        Syntax::Turtle => {
            oxttl::TurtleParser::new().with_base_iri(BASE).unwrap().for_slice(text).map(default).collect()
        }
        _ => oxttl::TriGParser::new().with_base_iri(BASE).unwrap().for_slice(text).collect(),
    };
    quads.ok().map(canonical)
}

/// The quads and the warnings, or the error.
fn outcome(text: &[u8], name: &str, options: &LoadOptions) -> Result<(Vec<String>, Vec<String>), String> {
    let loaded = load_with(source(name, text), options).map_err(|error| error.to_string());
    loaded.map(|(dataset, report)| (canonical_of(&dataset), report.warnings))
}

fn rounds() -> u64 {
    std::env::var("GSMAT_ROUNDS").map_or(250, |rounds| rounds.parse().unwrap())
}

#[test]
fn valid_text_gives_the_quads_of_oxttl_under_any_name() {
    for (seed, syntax) in (0..rounds()).zip(TEXT_SYNTAXES.into_iter().cycle()) {
        let (text, mut rng) = document(seed, syntax);
        let shown = String::from_utf8_lossy(&text);
        let expected = oracle(&text, syntax).unwrap_or_else(|| panic!("seed {seed} is not valid:\n{shown}"));
        for name in ["data", "data.nt", "data.ttl", &format!("data.{}", syntax.name())] {
            let options = options(|options| options.base = Some(BASE.into())).in_blocks_of(rng.usize(1..300));
            assert_eq!(outcome(&text, name, &options), Ok((expected.clone(), vec![])), "seed {seed}, {name}:\n{shown}");
        }
    }
}

#[test]
fn damaged_text_is_refused_just_where_oxttl_refuses_it() {
    let mut refused = 0;
    for (seed, syntax) in (0..4 * rounds()).zip(TEXT_SYNTAXES.into_iter().cycle()) {
        let (mut text, mut rng) = document(seed, syntax);
        damage(&mut text, &mut rng);
        let strict = options(|o| (o.strict, o.syntax, o.base) = (true, Some(syntax), Some(BASE.into())));
        let found = outcome(&text, "data", &strict.in_blocks_of(rng.usize(1..300)));
        let shown = String::from_utf8_lossy(&text);
        assert_eq!(found.clone().ok().map(|found| found.0), oracle(&text, syntax), "seed {seed}, {found:?}:\n{shown}");
        refused += u64::from(found.is_err());
    }
    assert!((rounds()..4 * rounds()).contains(&refused), "{refused} were refused");
}

#[test]
fn quads_warnings_and_errors_do_not_depend_on_the_blocks() {
    for (seed, syntax) in (0..2 * rounds()).zip(TEXT_SYNTAXES.into_iter().cycle()) {
        let (mut text, mut rng) = document(seed, syntax);
        (0..rng.u8(1..4)).for_each(|_| damage(&mut text, &mut rng));
        let name = rng.choice(["data", "data.nt", "data.ttl"]).unwrap();
        let options = options(|options| options.skip_bad_lines = rng.bool());
        let in_blocks = outcome(&text, name, &options.clone().in_blocks_of(rng.usize(1..100)));
        assert_eq!(in_blocks, outcome(&text, name, &options), "seed {seed}:\n{}", String::from_utf8_lossy(&text));
    }
}

#[test]
fn an_error_has_its_line_column_and_text_with_any_line_end() {
    for line_end in ["\n", "\r\n", "\r"] {
        let bad = "<urn:é> <urn:p> oops .";
        let text = format!("{}{bad}\n{}", numbered_triples(0..500), numbered_triples(0..9)).replace('\n', line_end);
        let error = refusal(source("a.nt", text), &LoadOptions::default().in_blocks_of(1000));
        assert_eq!(error.to_string(), "a.nt:501:17: expected an object, found `oops`");
        assert_eq!(error.place().excerpt, Some((bad.into(), 16)));
    }
}
