//! The planners, the join and the operators, through the library.

mod detours;
mod far_masks;
mod golden;
mod inequalities;
mod limits;
mod patterns;
mod plans;
mod prepared;
mod threads;
mod watdiv;

use std::fmt::Write;
use std::io::Cursor;

use gsmat::{Dataset, Format, GpuMode, LoadOptions, Planner, Profile, ProfileNode, QueryOptions, Source};

const NAMESPACE: &str = "http://example.org/";

/// From TriG in which `:` is declared.
fn dataset(trig: &str) -> Dataset {
    let (mut dataset, text) = (Dataset::new(), format!("PREFIX : <{NAMESPACE}>\n{trig}"));
    dataset.load([Source::reader("data.trig", Cursor::new(text))], &LoadOptions::default()).unwrap();
    dataset
}

const PEOPLE: usize = 2000;

/// Each has a score of their own, one of four teams and forty friends.
fn league() -> Dataset {
    let mut text = String::new();
    for n in 0..PEOPLE {
        writeln!(text, ":p{n} :score {} ; :team :t{} .", n * 7 % PEOPLE, n % 4).unwrap();
        (1..=40).for_each(|step| writeln!(text, ":p{n} :knows :p{} .", (n + step * step) % PEOPLE).unwrap());
    }
    dataset(&text)
}

fn on_cpu(planner: Planner) -> QueryOptions {
    let mut options = QueryOptions::default();
    (options.planner, options.gpu_mode) = (planner, GpuMode::Off);
    options.prefixes.insert(String::new(), NAMESPACE.into());
    options
}

fn without_rewrites(mut options: QueryOptions) -> QueryOptions {
    options.optimizer = options.optimizer.with_all(false);
    options
}

fn on_gpu(planner: Planner) -> Option<QueryOptions> {
    let mut options = on_cpu(planner);
    (options.gpu, options.gpu_mode) = (crate::support::gpu()?, GpuMode::On);
    Some(options)
}

/// The sorted lines of the answer as TSV, without the header. There must be no warning.
fn run(dataset: &Dataset, text: &str, options: &QueryOptions) -> (Vec<String>, Profile) {
    let (lines, profile, warnings) = run_warned(dataset, text, options);
    assert_eq!(warnings, [""; 0], "{text}");
    (lines, profile)
}

/// As [`run`], where the data lacks a name. A query that has that name must warn of just that.
fn run_lacking(name: &str, dataset: &Dataset, text: &str, options: &QueryOptions) -> (Vec<String>, Profile) {
    let (lines, profile, warnings) = run_warned(dataset, text, options);
    let sentences = Vec::from_iter(warnings.iter().filter_map(|warning| warning.split_inclusive('.').next()));
    assert_eq!(sentences, Vec::from_iter(text.contains(name).then(|| format!("The data has no {name}."))), "{text}");
    (lines, profile)
}

fn run_warned(dataset: &Dataset, text: &str, options: &QueryOptions) -> (Vec<String>, Profile, Vec<String>) {
    let (query, mut out) =
        (dataset.prepare(text, options).unwrap_or_else(|error| panic!("{error}: {text}")), Vec::new());
    query.write(Format::Tsv, &mut out).unwrap_or_else(|error| panic!("{error}: {text}"));
    let mut lines: Vec<_> = String::from_utf8(out).unwrap().lines().skip(1).map(String::from).collect();
    lines.sort_unstable();
    (lines, query.profile(), query.warnings())
}

fn has_operator(nodes: &[ProfileNode], name: &str) -> bool {
    nodes.iter().any(|node| node.operator == name || has_operator(&node.children, name))
}

fn most_rows(nodes: &[ProfileNode]) -> u64 {
    nodes.iter().map(|node| node.rows.max(most_rows(&node.children))).max().unwrap_or(0)
}
