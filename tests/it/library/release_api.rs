//! A program written against the whole API of version 0.1.0, with nothing that came later.
//!
//! Users' programs look like this one, so it is never edited to follow the library: where it stops compiling or
//! passing, the library has broken a promise.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io::{self, Write};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use gsmat::{
    Answer, Dataset, Device, Error, ErrorKind, Format, Gpu, GpuMode, GpuTraffic, Interrupt, LoadOptions, LoadProgress,
    LoadReport, Place, Planner, Profile, ProfileNode, Query, QueryKind, QueryOptions, SaveOptions, Source, Syntax,
    Term, UpdateReport,
};

const SOLAR: &str = r#"PREFIX : <urn:x:>
    :Titan :orbits :Saturn ; :name "Titan"@EN ; :radius 2575 .
    :Saturn :orbits :Sun ; :ring [] ."#;
const MOONS: &str = "PREFIX : <urn:x:> SELECT ?moon { ?moon :orbits ?planet . ?planet :orbits :Sun }";

fn solar() -> Dataset {
    let mut dataset = Dataset::new();
    dataset.load([Source::reader("solar.ttl", SOLAR.as_bytes())], &LoadOptions::default()).unwrap();
    dataset
}

fn failure<T>(result: Result<T, Error>) -> ErrorKind {
    result.err().expect("a failure").kind()
}

/// Compiles only if each type has all the bounds.
macro_rules! implement {
    ($($type:ty),+ => $($bounds:tt)+) => {
        const _: () = {
            const fn has_bounds<T: $($bounds)+>() {}
            $(has_bounds::<$type>();)+
        };
    };
}

implement!(Source => Send + Unpin + 'static + From<&'static str> + From<String> + From<&'static Path> + From<PathBuf>);
implement!(Query<'_> => Send + Sync + Unpin);
implement!(Answer, Dataset, QueryOptions, Gpu => Clone + Send + Sync + Unpin + 'static);
implement!(Dataset, QueryOptions, Gpu => Default);
implement!(QueryOptions, Gpu => Debug);
implement!(
    Device, Error, ErrorKind, Format, GpuMode, GpuTraffic, Interrupt, LoadOptions, LoadProgress, LoadReport, Place,
    Planner, Profile, ProfileNode, QueryKind, SaveOptions, Syntax, Term, UpdateReport
    => Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static
);
implement!(Device, ErrorKind, Format, GpuMode, GpuTraffic, Planner, QueryKind, Syntax => Copy + Eq);
implement!(
    GpuMode, GpuTraffic, Interrupt, LoadOptions, LoadProgress, LoadReport, Place, Planner, SaveOptions, UpdateReport
    => Default
);
implement!(Error => std::error::Error + From<io::Error>);
implement!(Interrupt => From<Arc<AtomicBool>>);
implement!(Place => Eq);
implement!(Syntax => Display + FromStr<Err = Error>);
implement!(Term => Display + Eq + Hash);

/// The exact type of each function that is not generic.
const _: () = {
    type Fallible<T> = Result<T, Error>;
    let _: fn() -> Dataset = Dataset::new;
    let _: fn(&Dataset) -> u64 = Dataset::len;
    let _: fn(&Dataset) -> bool = Dataset::is_empty;
    let _: fn(&Dataset) -> &BTreeMap<String, String> = Dataset::prefixes;
    let _: fn(&Dataset, &str) -> Fallible<Answer> = Dataset::query;
    let _: for<'a> fn(&'a Dataset, &str, &'a QueryOptions) -> Fallible<Query<'a>> = Dataset::prepare;
    let _: fn(&mut Dataset, &str, &QueryOptions) -> Fallible<UpdateReport> = Dataset::update;

    let _: fn(&Query<'static>) -> QueryKind = Query::kind;
    let _: fn(&Query<'static>) -> Fallible<Answer> = Query::collect;
    let _: fn(&Query<'static>, Format, &mut (dyn Write + Send)) -> Fallible<u64> = Query::write;
    let _: fn(&Query<'static>) -> Fallible<u64> = Query::count;
    let _: fn(&Query<'static>) -> Profile = Query::profile;
    let _: fn(&Query<'static>) -> Vec<String> = Query::warnings;

    let _: fn(&Answer) -> &[String] = Answer::variables;
    let _: fn(&Answer) -> usize = Answer::len;
    let _: fn(&Answer) -> bool = Answer::is_empty;
    let _: fn(&Answer, usize, usize) -> Option<Term> = Answer::get;

    let _: fn(&Term) -> &str = Term::value;
    let _: [fn(&Term) -> bool; 2] = [Term::is_iri, Term::is_blank];
    let _: [fn(&Term) -> Option<&str>; 2] = [Term::datatype, Term::language];

    let _: fn(&Error) -> ErrorKind = Error::kind;
    let _: fn(&Error) -> &str = Error::message;
    let _: fn(&Error) -> &Place = Error::place;

    let _: [fn(&Interrupt); 2] = [Interrupt::raise, Interrupt::reset];
    let _: fn(&Interrupt) -> bool = Interrupt::is_raised;

    let _: [fn(&LoadProgress) -> u64; 2] = [LoadProgress::bytes_read, LoadProgress::triples];
    let _: fn(&LoadProgress) -> Option<u64> = LoadProgress::total_bytes;
    let _: fn(&LoadProgress) -> bool = LoadProgress::is_building;

    let _: fn(&Profile) -> Vec<&ProfileNode> = Profile::steps;
    let _: fn(&Profile) -> u64 = Profile::intermediate_rows;

    let _: fn(&Gpu) -> u64 = Gpu::memory;
    let _: fn(&Gpu, u64) = Gpu::set_memory;
    let _: fn(&Gpu, &str) -> Fallible<String> = Gpu::select;

    let _: fn(Syntax) -> &'static str = Syntax::name;
    let _: &'static [Syntax] = Syntax::ALL;
};

#[test]
fn the_variants_keep_their_numbers() {
    use ErrorKind::*;
    let kinds = [Io, ClosedPipe, Syntax, Unsupported, Graph, Limit, Timeout, Interrupted];
    assert_eq!(kinds.map(|kind| kind as u8), [0, 1, 2, 3, 4, 5, 6, 7]);
    let formats = [Format::Tsv, Format::Csv, Format::Json, Format::Xml, Format::NTriples, Format::Turtle];
    assert_eq!(formats.map(|format| format as u8), [0, 1, 2, 3, 4, 5]);
    assert_eq!([QueryKind::Select, QueryKind::Ask, QueryKind::Graph].map(|kind| kind as u8), [0, 1, 2]);
    assert_eq!([GpuMode::Auto, GpuMode::On, GpuMode::Off].map(|mode| mode as u8), [0, 1, 2]);
    assert_eq!([Planner::Cost, Planner::Paper].map(|planner| planner as u8), [0, 1]);
    assert_eq!([Device::Cpu, Device::Gpu].map(|device| device as u8), [0, 1]);
    assert_eq!((GpuMode::default(), Planner::default()), (GpuMode::Auto, Planner::Cost));
}

#[test]
fn syntaxes_have_names() {
    let syntaxes = [Syntax::NTriples, Syntax::NQuads, Syntax::Turtle, Syntax::TriG, Syntax::RdfXml, Syntax::JsonLd];
    assert!(Syntax::ALL.starts_with(&syntaxes));
    assert_eq!(syntaxes.map(|syntax| syntax as u8), [0, 1, 2, 3, 4, 5]);
    assert_eq!(syntaxes.map(Syntax::name), ["ntriples", "nquads", "turtle", "trig", "rdfxml", "jsonld"]);
    assert_eq!(syntaxes.map(|own| own.to_string()), ["N-Triples", "N-Quads", "Turtle", "TriG", "RDF/XML", "JSON-LD"]);
    assert_eq!(["nt", "nq", "ttl", "TriG", "RDF/XML", "json-ld"].map(|name| name.parse::<Syntax>().unwrap()), syntaxes);
    assert_eq!(failure("prose".parse::<Syntax>()), ErrorKind::Unsupported);
}

#[test]
fn a_load_takes_options_and_reports() {
    let text = "<a> <urn:p> <urn:o> .\nbroken .\n<a> <urn:p> <urn:o> .\n";
    let source = || [Source::reader(String::from("data"), text.as_bytes())];
    let (mut options, progress) = (LoadOptions::default(), LoadProgress::default());
    options.strict = false;
    options.skip_bad_lines = true;
    options.base = Some(String::from("http://example.org/"));
    options.graph = Some(String::from("urn:g"));
    options.syntax = Some(Syntax::Turtle);
    options.interrupt = Interrupt::default();
    options.timeout = Some(Duration::from_secs(3600));
    options.memory_limit = Some(usize::MAX);
    options.progress = progress.clone();

    let mut dataset = Dataset::default();
    assert!(dataset.is_empty());
    let LoadReport { files, read, added, skipped_lines, elapsed, warnings, .. } =
        dataset.load(source(), &options).unwrap();
    let _: (Duration, Vec<String>) = (elapsed, warnings);
    assert_eq!((files, read, added, skipped_lines, dataset.len()), (1usize, 2u64, 1u64, 1u64, 1));
    assert_eq!((progress.bytes_read(), progress.total_bytes()), (text.len() as u64, None));
    assert_eq!((progress.triples(), progress.is_building()), (2, true));
    assert_eq!(dataset.query("ASK { GRAPH <urn:g> { <http://example.org/a> ?p ?o } }").unwrap().len(), 1);

    options.skip_bad_lines = false;
    let error = dataset.load(source(), &options).unwrap_err();
    let Place { file, line, column, excerpt, .. } = error.place().clone();
    assert_eq!((error.kind(), file, line, column), (ErrorKind::Syntax, Some("data".into()), Some(2u64), Some(1u64)));
    assert_eq!(excerpt, Some((String::from("broken ."), 0usize)));
    assert_eq!(error.to_string(), format!("data:2:1: {}", error.message()));
}

#[test]
fn files_are_written_and_read_by_any_kind_of_path() {
    let folder = std::env::temp_dir().join(format!("gsmat-release-api-{}", std::process::id()));
    std::fs::create_dir_all(&folder).unwrap();
    let (snapshot, export) = (folder.join("solar.gsmat"), folder.join("solar.nt.gz"));
    let (dataset, mut options) = (solar(), SaveOptions::default());
    options.interrupt = Interrupt::default();
    options.timeout = Some(Duration::from_secs(3600));
    options.memory_limit = Some(usize::MAX);
    let bytes: u64 = dataset.save(&snapshot, &options).unwrap();
    assert_eq!(bytes, snapshot.metadata().unwrap().len());
    assert_eq!(dataset.export(export.to_str().unwrap(), &options).unwrap(), 5u64);

    let (mut mapped, mut parsed, load) = (Dataset::new(), Dataset::new(), LoadOptions::default());
    mapped.load(vec![snapshot], &load).unwrap();
    parsed.load(std::iter::once(export.to_str().unwrap()), &load).unwrap();
    assert_eq!((mapped.len(), parsed.len(), mapped.prefixes()[""].as_str()), (5, 5, "urn:x:"));
    assert_eq!(failure(parsed.load([folder.join("none.ttl").as_path()], &load)), ErrorKind::Io);
    drop(mapped);
    std::fs::remove_dir_all(folder).unwrap();
}

#[test]
fn an_answer_outlives_its_dataset_and_holds_terms() {
    fn shareable<T: Send + Sync + Unpin>(value: T) -> T {
        value
    }
    let text =
        "PREFIX : <urn:x:> SELECT ?s ?name ?radius ?ring ?none { ?s :name ?name ; :radius ?radius . [] :ring ?ring }";
    let answer = solar().query(text).unwrap();
    assert_eq!(answer.variables(), ["s", "name", "radius", "ring", "none"]);
    assert_eq!((answer.len(), answer.is_empty(), answer.get(1, 0), answer.get(0, 9)), (1, false, None, None));
    let rows: Vec<Vec<Option<Term>>> = shareable(answer.rows()).collect();
    let [Some(iri), Some(name), Some(radius), Some(ring), None] = &rows[0][..] else { panic!("{rows:?}") };
    assert_eq!((iri.is_iri(), iri.is_blank(), iri.value(), iri.datatype()), (true, false, "urn:x:Titan", None));
    assert_eq!((name.value(), name.language(), name.to_string()), ("Titan", Some("en"), "\"Titan\"@en".into()));
    assert_eq!((radius.datatype(), radius.language()), (Some("http://www.w3.org/2001/XMLSchema#integer"), None));
    assert_eq!((ring.is_blank(), format!("{iri:?}")), (true, "<urn:x:Titan>".into()));
}

#[test]
fn a_query_takes_options_and_runs_once() {
    let (dataset, mut options) = (solar(), QueryOptions::default());
    let saturn = dataset.query("SELECT ?s { ?s ?p <urn:x:Sun> }").unwrap().get(0, 0).unwrap();
    options.planner = Planner::Paper;
    options.gpu_mode = GpuMode::Off;
    options.gpu = Gpu::default();
    options.union_graph = true;
    options.base = Some(String::from("http://example.org/"));
    options.prefixes = BTreeMap::from([(String::from("x"), String::from("urn:x:"))]);
    options.parameters = BTreeMap::from([(String::from("planet"), saturn)]);
    options.timeout = Some(Duration::from_secs(3600));
    options.memory_limit = Some(usize::MAX);
    options.interrupt = Interrupt::default();

    let query =
        dataset.prepare(&String::from("SELECT ?moon (<a> AS ?a) { ?moon x:orbits $planet }"), &options).unwrap();
    let cells: Vec<_> = query.collect().unwrap().rows().flatten().map(|term| term.unwrap().to_string()).collect();
    assert_eq!(cells, ["<urn:x:Titan>", "<http://example.org/a>"]);
    assert_eq!((query.kind(), query.warnings(), query.profile().planner), (QueryKind::Select, vec![], Planner::Paper));
    assert_eq!(failure(query.count()), ErrorKind::Unsupported);
}

#[test]
fn a_query_writes_each_format() {
    let (dataset, options) = (solar(), QueryOptions::default());
    let written = |text, kind, format| {
        let (query, mut out) = (dataset.prepare(text, &options).unwrap(), Vec::new());
        assert_eq!((query.kind(), query.write(format, &mut out).unwrap()), (kind, 1));
        String::from_utf8(out).unwrap()
    };
    assert_eq!(written(MOONS, QueryKind::Select, Format::Tsv), "?moon\n<urn:x:Titan>\n");
    assert_eq!(written(MOONS, QueryKind::Select, Format::Csv), "moon\r\nurn:x:Titan\r\n");
    assert!(written(MOONS, QueryKind::Select, Format::Xml).contains("<uri>urn:x:Titan</uri>"));
    assert!(written("ASK {}", QueryKind::Ask, Format::Json).contains("true"));
    let construct = "CONSTRUCT WHERE { ?s ?p <urn:x:Sun> }";
    assert_eq!(written(construct, QueryKind::Graph, Format::NTriples), "<urn:x:Saturn> <urn:x:orbits> <urn:x:Sun> .\n");
    assert!(written(construct, QueryKind::Graph, Format::Turtle).contains(":Saturn :orbits :Sun"));
}

#[test]
fn a_profile_is_read_before_the_run_and_from_another_thread() {
    let (dataset, options) = (solar(), QueryOptions::default());
    let query = dataset.prepare(MOONS, &options).unwrap();
    assert_eq!((query.profile().rows, query.profile().running, query.profile().steps().len()), (0, Duration::ZERO, 2));
    assert_eq!(query.count().unwrap(), 1);
    let profile = std::thread::scope(|scope| scope.spawn(|| query.profile()).join().unwrap());
    assert_eq!(profile.intermediate_rows(), 2);

    let ProfileNode { operator, detail, is_step, estimated_rows, rows, time, device, children, .. } =
        profile.steps()[0].clone();
    let _: (&'static str, f64, Duration, Vec<ProfileNode>) = (operator, estimated_rows, time, children);
    assert_eq!((detail, is_step, rows, device), (String::from("?planet :orbits :Sun"), true, 1u64, Device::Cpu));
    let Profile { planner, rows, planning, running, gpu, nodes, .. } = profile;
    let _: (Duration, Duration, Vec<ProfileNode>) = (planning, running, nodes);
    assert_eq!((planner, rows, gpu), (Planner::Cost, 1u64, GpuTraffic::default()));
    let GpuTraffic { dispatches, device_waits, uploaded_bytes, downloaded_bytes, .. } = gpu;
    assert_eq!([dispatches, device_waits, uploaded_bytes, downloaded_bytes], [0u64; 4]);
}

#[test]
fn a_query_borrows_as_a_plain_reference_does() {
    fn shortened<'short, 'long: 'short>(query: Query<'long>) -> Query<'short> {
        query
    }
    let (mut dataset, mut options) = (solar(), QueryOptions::default());
    let query = shortened(dataset.prepare(MOONS, &options).unwrap());
    assert_eq!(query.count().unwrap(), 1);
    // `query` is still in scope, so these two lines compile only while dropping it needs neither borrow.
    options.union_graph = true;
    assert_eq!(dataset.update("CLEAR ALL", &options).unwrap().deleted, 5);
}

#[test]
fn an_update_reports_and_leaves_clones_alone() {
    let (mut dataset, options) = (solar(), QueryOptions::default());
    let before = dataset.clone();
    let text = "DELETE WHERE { ?s <urn:x:orbits> ?o } ; INSERT DATA { <urn:a> <urn:b> 1 } ; DROP SILENT GRAPH <urn:g>";
    let UpdateReport { inserted, deleted, warnings, .. } = dataset.update(text, &options).unwrap();
    let warnings: Vec<String> = warnings;
    assert_eq!((inserted, deleted, warnings.len(), dataset.len(), before.len()), (1u64, 2u64, 1, 4, 5));
    assert_eq!(failure(dataset.update("DROP GRAPH <urn:g>", &options)), ErrorKind::Graph);
}

#[test]
fn each_failure_has_its_kind() {
    let dataset = solar();
    let run = |change: &dyn Fn(&mut QueryOptions)| {
        let mut options = QueryOptions::default();
        change(&mut options);
        failure(dataset.prepare("SELECT * { ?a ?b ?c . ?d ?e ?f }", &options).and_then(|query| query.collect()))
    };
    let flag = Arc::new(AtomicBool::new(false));
    let interrupt = Interrupt::from(flag.clone());
    interrupt.raise();
    assert!(interrupt.is_raised() && flag.load(Ordering::Relaxed));
    assert_eq!(run(&|options| options.interrupt = interrupt.clone()), ErrorKind::Interrupted);
    interrupt.reset();
    assert!(!interrupt.is_raised());
    assert_eq!(run(&|options| options.timeout = Some(Duration::ZERO)), ErrorKind::Timeout);
    assert_eq!(run(&|options| options.memory_limit = Some(1)), ErrorKind::Limit);
    assert_eq!(failure(dataset.query("SELECT")), ErrorKind::Syntax);
    assert_eq!(Error::from(io::Error::from(io::ErrorKind::BrokenPipe)).kind(), ErrorKind::ClosedPipe);
    assert_eq!(Error::from(io::Error::other("no")).place(), &Place::default());
}

#[test]
fn clones_of_a_gpu_share_its_settings() {
    let gpu = Gpu::default();
    assert_eq!(gpu.memory(), 1 << 30);
    gpu.clone().set_memory(1 << 20);
    assert_eq!(gpu.memory(), 1 << 20);
    assert_eq!(failure(gpu.select("no adapter has this name")), ErrorKind::Unsupported);
}
