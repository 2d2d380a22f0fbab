//! The writers, against `sparesults` and `oxttl`.

use std::collections::HashSet;
use std::io::Write;

use std::sync::{Arc, LazyLock};

use sparesults::{QueryResultsFormat, QueryResultsParser, QueryResultsSerializer, SliceQueryResultsParserOutput};

use super::{Format, Shape, Writer};
use crate::base::Control;
use crate::join::RunContext;
use crate::model::{Prefixes, Term, TermRef, Variable};
use crate::sparql::{self, Surroundings};
use crate::store::{Batch, QueryTerms, Store, TermId};

const A: Variable = Variable(0);
const B: Variable = Variable(1);
const C: Variable = Variable(2);

static PREFIXES: LazyLock<Prefixes> = LazyLock::new(|| {
    let prefixes = [("", "http://example.org/"), ("xsd", "http://www.w3.org/2001/XMLSchema#")];
    prefixes.map(|(name, namespace)| (name.to_owned(), namespace.to_owned())).into()
});

/// Terms of every kind, with those that are equal in value, nearly so, or not valid.
static ASSORTED: LazyLock<Vec<Term>> = LazyLock::new(|| {
    terms(
        r#"_:b1 | :a | :ab | <urn:x> | "" | "a" | "ab" | "b" | "Été" | "12" | "1.5" | "true" | "2020-02-29T10:00:00Z" |
        "a"@en | "ab"@en | "b"@en-gb | "a"@fr | true | false | "1"^^xsd:boolean | 0 | 1 | 01 | -3 | 2 | 16777217 |
        "+1"^^xsd:int | 1.0 | 0.1 | -2.5 | 2.5 | 1e0 | 1e-1 | -0e0 | 2.5e0 | "0.1"^^xsd:float | "16777216"^^xsd:float |
        "INF"^^xsd:double | "-INF"^^xsd:float | "NaN"^^xsd:double | "x"^^xsd:integer | "a"^^:type | "b"^^:type |
        "2020-02-29T10:00:00Z"^^xsd:dateTime | "2020-02-29T11:00:00+01:00"^^xsd:dateTime |
        "2020-02-29T12:30:01.5"^^xsd:dateTime | "1999-12-31T23:59:59-05:30"^^xsd:dateTime |
        "2021-01-01T00:00:00"^^xsd:dateTime | "2020-02-29"^^xsd:date | "2020-02-29Z"^^xsd:date | "2019-07-01"^^xsd:date"#,
    )
});

fn term(text: &str) -> Term {
    match text.strip_prefix("_:") {
        Some(label) => TermRef::Blank(label).into(),
        None => sparql::parse_term(text, Surroundings { prefixes: &PREFIXES, ..Surroundings::default() }).expect(text),
    }
}

fn terms(text: &str) -> Vec<Term> {
    text.split('|').map(|text| term(text.trim())).collect()
}

/// A dictionary of some terms, to which any others are added as a query would.
struct Setting(QueryTerms, Control);

impl Setting {
    fn new(stored: &[Term]) -> Self {
        let quads: Vec<_> = stored.iter().map(|term| ([(); 3].map(|()| term.clone()), None)).collect();
        Self(QueryTerms::new(Store::from_quads(&quads).dictionary().clone(), Arc::default()), Control::default())
    }

    fn context(&self) -> RunContext<'_> {
        RunContext::new(&self.1, None)
    }

    fn id(&self, term: &Term) -> TermId {
        self.0.intern(term.into()).unwrap()
    }

    /// The ids of these terms, and `UNBOUND`.
    fn ids(&self, terms: &[Term]) -> Vec<TermId> {
        terms.iter().map(|term| self.id(term)).chain([TermId::UNBOUND]).collect()
    }

    fn term(&self, id: TermId) -> Option<Term> {
        id.is_bound().then(|| self.0.get(id, &mut String::new()).into())
    }
}

/// Rows of these ids in [`A`], [`B`] and [`C`]. Some batches have weights, and some lack a column.
fn random_batches(random: &mut fastrand::Rng, ids: &[TermId], batches: usize, most_rows: usize) -> Vec<Batch> {
    let batch = |_| {
        let mut batch = Batch::new(random.usize(1..=most_rows));
        for variable in [A, B, C] {
            if random.u8(..12) > 0 {
                batch.set(variable, (0..batch.len()).map(|_| ids[random.usize(..ids.len())]).collect());
            }
        }
        batch.set_weights(random.bool().then(|| (0..batch.len()).map(|_| random.u64(1..4)).collect()));
        batch
    };
    (0..batches).map(batch).collect()
}

/// Each row as often as its weight says.
fn solutions(batches: &[Batch], variables: &[Variable]) -> Vec<Vec<TermId>> {
    let mut rows = Vec::new();
    for batch in batches.iter().flat_map(Batch::unweighted) {
        let cell = |variable, row: usize| batch.column(variable).map_or(TermId::UNBOUND, |column| column[row]);
        rows.extend((0..batch.len()).map(|row| variables.iter().map(|&variable| cell(variable, row)).collect()));
    }
    rows
}

/// Hands the batches to `work` on four threads, whatever the machine has.
fn on_threads(batches: &[Batch], work: impl Fn(&Batch) + Sync) {
    static POOL: LazyLock<rayon::ThreadPool> =
        LazyLock::new(|| rayon::ThreadPoolBuilder::new().num_threads(4).build().unwrap());
    POOL.broadcast(|thread| batches.iter().skip(thread.index()).step_by(4).for_each(&work));
}

const RESULT_FORMATS: [(Format, QueryResultsFormat); 4] = [
    (Format::Tsv, QueryResultsFormat::Tsv),
    (Format::Csv, QueryResultsFormat::Csv),
    (Format::Json, QueryResultsFormat::Json),
    (Format::Xml, QueryResultsFormat::Xml),
];

/// Terms with all that any format escapes or abbreviates.
fn awkward_terms(random: &mut fastrand::Rng) -> Vec<Term> {
    const PIECES: [&str; 22] = [
        " ",
        "\t",
        "\n",
        "\r",
        "\"",
        "'",
        "\\",
        ",",
        "<",
        ">",
        "&",
        "\0",
        "\x08",
        "\x0C",
        "\x1F",
        "\x7F",
        "é",
        "🦀",
        "\u{FFFE}",
        "\u{FF21}",
        "word",
        "a longer run of plain text, past any fixed-size copy of it, and then some",
    ];
    let mut all = ASSORTED.clone();
    all.extend(terms(
        "<http://example.org/a;b?c='d'&e> | <http://example.org/a.> | <http://example.org/-a> | <http://example.org/> |
        <http://example.org/é.1> | <http://example.org/a/b> | <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> |
        '1.'^^xsd:decimal | '.5'^^xsd:decimal | '1'^^xsd:decimal | '1.e3'^^xsd:double | '.e3'^^xsd:double |
        '1e2e3'^^xsd:double | '+'^^xsd:integer | ''^^xsd:integer | '1.5'^^xsd:double | 'x'^^<urn:a&b'c>",
    ));
    for _ in 0..150 {
        let value: String = (0..random.usize(..5)).map(|_| PIECES[random.usize(..PIECES.len())]).collect();
        all.push(Term::from(match random.u8(..3) {
            0 => TermRef::String(&value),
            1 => TermRef::LangString { value: &value, language: "de-at" },
            _ => TermRef::Typed { value: &value, datatype: "http://example.org/type" },
        }));
    }
    all
}

fn half_stored(random: &mut fastrand::Rng, terms: &[Term]) -> Setting {
    Setting::new(&terms.iter().filter(|_| random.bool()).cloned().collect::<Vec<_>>())
}

fn columns(width: usize) -> Shape {
    Shape::Rows([A, B, C].into_iter().zip(["a", "bé", "c"].map(String::from)).take(width).collect())
}

fn write(setting: &Setting, format: Format, shape: Shape, batches: &[Batch]) -> Vec<u8> {
    let mut out = Vec::new();
    let writer = Writer::new(format, shape, &setting.0, &PREFIXES, &mut out).unwrap();
    batches.iter().for_each(|batch| writer.write(batch, &setting.context()).unwrap());
    writer.finish().unwrap();
    out
}

fn foreign(setting: &Setting, id: TermId) -> Option<oxrdf::Term> {
    setting.term(id).map(|term| oxrdf::TermRef::from(TermRef::from(&term)).into_owned())
}

#[test]
fn rows_are_written_byte_for_byte_as_sparesults_does() {
    for seed in 0..16 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut terms, has_xml) = (awkward_terms(&mut random), seed < 8);
        // `sparesults` writes what XML cannot hold, where we fail.
        terms.retain(|term| !has_xml || super::escape::check_xml(term.value()).is_ok());
        let setting = half_stored(&mut random, &terms);
        let width = 3 - seed as usize % 4;
        let mut batches = random_batches(&mut random, &setting.ids(&terms), seed as usize % 5, 500);
        if seed == 1 {
            batches.push(batches[0].slice(0..1));
            batches[1].set_weights(Some(vec![5000]));
        }
        if seed == 2 {
            let ids = setting.ids(&terms);
            batches.push(Batch::new(19_000).with(A, ids.iter().copied().cycle().take(19_000).collect()));
        }
        let names = ["a", "bé", "c"].map(oxrdf::Variable::new_unchecked);
        for (format, theirs) in RESULT_FORMATS.into_iter().filter(|(format, _)| has_xml || *format != Format::Xml) {
            let serializer = QueryResultsSerializer::from_format(theirs);
            let mut serializer = serializer.serialize_solutions_to_writer(Vec::new(), names[..width].to_vec()).unwrap();
            for row in solutions(&batches, &[A, B, C][..width]) {
                let cells: Vec<_> = row.iter().map(|&id| foreign(&setting, id)).collect();
                serializer
                    .serialize(names.iter().zip(&cells).filter_map(|(name, cell)| Some((name, cell.as_ref()?))))
                    .unwrap();
            }
            let texts = [write(&setting, format, columns(width), &batches), serializer.finish().unwrap()];
            let [found, expected] = texts.map(|text| String::from_utf8(text).unwrap());
            let expected = if format == Format::Xml { expected.replace('\r', "&#13;") } else { expected };
            found.split(['\n', '}']).zip(expected.split(['\n', '}'])).for_each(|(own, other)| assert_eq!(own, other));
            assert!(found == expected, "{format:?}, seed {seed}");
        }
    }
}

#[test]
fn an_iri_with_a_comma_is_one_field_of_csv() {
    let setting = Setting::new(&[]);
    let batch = Batch::new(1).with(A, vec![setting.id(&term("<urn:Paris,_Texas>"))]);
    assert_eq!(write(&setting, Format::Csv, columns(1), &[batch]), b"a\r\n\"urn:Paris,_Texas\"\r\n");
}

#[test]
fn booleans_are_written_as_sparesults_does() {
    for (format, theirs) in RESULT_FORMATS {
        for batches in [&[][..], &[Batch::new(1)]] {
            let serializer = QueryResultsSerializer::from_format(theirs);
            let expected = serializer.serialize_boolean_to_writer(Vec::new(), !batches.is_empty()).unwrap();
            assert_eq!(write(&Setting::new(&[]), format, Shape::Boolean, batches), expected);
        }
    }
}

#[test]
fn triples_read_back_as_they_were() {
    let mut random = fastrand::Rng::with_seed(7);
    let objects = awkward_terms(&mut random);
    let setting = half_stored(&mut random, &objects);
    let iris: Vec<_> = objects.iter().filter(|term| term.is_iri()).cloned().collect();
    let mut column = |terms: &[Term]| (0..900).map(|_| setting.id(&terms[random.usize(..terms.len())])).collect();
    let mut batch =
        |_| Batch::new(900).with(A, column(&ASSORTED[..4])).with(B, column(&iris)).with(C, column(&objects));
    let batches: Vec<_> = (0..4).map(&mut batch).collect();
    let line = |row: &Vec<TermId>| [0, 1, 2].map(|at| foreign(&setting, row[at]).unwrap().to_string()).join(" ");
    let lines: Vec<_> = solutions(&batches, &[A, B, C]).iter().map(line).collect();

    let expected: String = lines.iter().flat_map(|line| [line, " .\n"]).collect();
    for format in [Format::NTriples, Format::Tsv, Format::Json] {
        assert!(write(&setting, format, Shape::Triples([A, B, C]), &batches) == expected.as_bytes(), "{format:?}");
    }
    let turtle = write(&setting, Format::Turtle, Shape::Triples([A, B, C]), &batches);
    let read = oxttl::TurtleParser::new().for_slice(&turtle).map(|triple| triple.unwrap().to_string());
    assert_eq!(read.collect::<HashSet<_>>(), lines.into_iter().collect());
}

#[test]
fn turtle_groups_by_subject_and_declares_only_the_prefixes_that_it_uses() {
    let setting = Setting::new(&[]);
    let column = |text| terms(text).iter().map(|term| setting.id(term)).collect();
    let batch = Batch::new(4)
        .with(A, column(":oak | :elm | :oak | :oak"))
        .with(B, column(":height | :height | <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> | :height"))
        .with(C, column("30 | 25.5 | :Tree | 'tall'@en"));
    assert_eq!(
        String::from_utf8(write(&setting, Format::Turtle, Shape::Triples([A, B, C]), &[batch])).unwrap(),
        "@prefix : <http://example.org/> .\n\n:oak :height 30, \"tall\"@en ;\n    a :Tree .\n:elm :height 25.5 .\n"
    );
}

/// The rows that a reader finds, unless it refuses the text.
fn read_back(format: QueryResultsFormat, text: &[u8]) -> Option<usize> {
    match QueryResultsParser::from_format(format).for_slice(text).ok()? {
        SliceQueryResultsParserOutput::Solutions(mut rows) => {
            rows.try_fold(0, |count, row| row.ok().map(|_| count + 1))
        }
        SliceQueryResultsParserOutput::Boolean(_) => None,
    }
}

#[test]
fn an_answer_from_many_threads_is_whole_only_if_it_is_finished() {
    let setting = Setting::new(&ASSORTED);
    let batches = random_batches(&mut fastrand::Rng::with_seed(3), &setting.ids(&ASSORTED), 12, 400);
    for (format, theirs) in RESULT_FORMATS.into_iter().filter(|(format, _)| *format != Format::Csv) {
        for finishes in [true, false] {
            let mut out = Vec::new();
            let writer = Writer::new(format, columns(3), &setting.0, &PREFIXES, &mut out).unwrap();
            on_threads(&batches, |batch| writer.write(batch, &setting.context()).unwrap());
            if finishes {
                writer.finish().unwrap()
            } else {
                drop(writer)
            }
            assert_eq!(read_back(theirs, &out), finishes.then(|| solutions(&batches, &[]).len()), "{format:?}");
        }
    }
}

#[test]
fn a_small_answer_is_one_write_or_none() {
    struct Calls(usize);
    impl Write for Calls {
        fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
            self.0 += 1;
            Ok(bytes.len())
        }
        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }
    let setting = Setting::new(&ASSORTED);
    for finishes in [true, false] {
        let mut calls = Calls(0);
        let writer = Writer::new(Format::Json, columns(3), &setting.0, &PREFIXES, &mut calls).unwrap();
        for batch in random_batches(&mut fastrand::Rng::with_seed(4), &setting.ids(&ASSORTED), 3, 5) {
            writer.write(&batch, &setting.context()).unwrap();
        }
        if finishes {
            writer.finish().unwrap()
        } else {
            drop(writer)
        }
        assert_eq!(calls.0, usize::from(finishes));
    }
}
