//! Random basic graph patterns on random graphs: every planner and device must equal a plain nested-loop join.

use std::collections::BTreeSet;
use std::fmt::Write;

use fastrand::Rng;
use gsmat::{Device, Planner, QueryOptions};

use super::{NAMESPACE, dataset, on_cpu, on_gpu, run, run_warned};

const PREDICATES: u32 = 4;
const VARIABLES: usize = 7;
/// A pattern with more partial solutions is passed over.
const MOST_ROWS: usize = 8_000;

#[derive(Clone, Copy)]
enum Slot {
    Term(u32),
    Variable(usize),
}

type Row = [Option<u32>; VARIABLES];

/// Predicates are nodes too. Low numbers are hubs; one predicate has a single object for each subject, and one is
/// too sparse for a bitmap.
fn graph(random: &mut Rng, nodes: u32) -> Vec<[u32; 3]> {
    let node = |random: &mut Rng| (random.f64().powi(2) * f64::from(nodes)) as u32;
    let dense: BTreeSet<_> =
        (0..random.u32(1..6 * nodes)).map(|_| [node(random), random.u32(0..2), node(random)]).collect();
    let mut single: Vec<_> = (0..nodes).map(|subject| [subject, 2, node(random)]).collect();
    single.retain(|_| random.bool());
    let sparse: BTreeSet<_> = (0..3).map(|_| [random.u32(0..nodes), 3, random.u32(0..nodes)]).collect();
    dense.into_iter().chain(single).chain(sparse).collect()
}

fn patterns(random: &mut Rng, nodes: u32, count: usize) -> Vec<[Slot; 3]> {
    let mut used = 0;
    let mut variable = |random: &mut Rng, new: bool| {
        let number = if new || used == 0 { used.min(VARIABLES - 1) } else { random.usize(0..used) };
        used = used.max(number + 1);
        Slot::Variable(number)
    };
    let pattern = |_| {
        let (apart, closing) = (random.u8(..12) == 0, random.u8(..4) == 0);
        let mut ends = [apart, !closing].map(|new| match random.u8(..10) {
            // One past the last node is a constant that the data lacks.
            0 => Slot::Term(if random.u8(..8) == 0 { nodes } else { random.u32(0..nodes.min(8)) }),
            _ => variable(random, new),
        });
        random.shuffle(&mut ends);
        let predicate = match random.u8(..16) {
            0 => variable(random, true),
            1 => variable(random, false),
            2 => Slot::Term(random.u32(0..=PREDICATES)),
            _ => Slot::Term(random.u32(0..3)),
        };
        [ends[0], predicate, ends[1]]
    };
    (0..count).map(pattern).collect()
}

fn nested_loops(triples: &[[u32; 3]], patterns: &[[Slot; 3]]) -> Option<Vec<Row>> {
    patterns.iter().try_fold(vec![Row::default()], |rows, pattern| {
        let extend = |mut row: Row, triple: &[u32; 3]| {
            let matches = pattern.iter().zip(triple).all(|(slot, &term)| match *slot {
                Slot::Term(own) => own == term,
                Slot::Variable(number) => *row[number].get_or_insert(term) == term,
            });
            matches.then_some(row)
        };
        let pairs = rows.iter().flat_map(|&row| triples.iter().filter_map(move |triple| extend(row, triple)));
        let rows: Vec<_> = pairs.take(MOST_ROWS).collect();
        (rows.len() < MOST_ROWS).then_some(rows)
    })
}

/// Checks so many graphs, and returns how many of the answers had rows.
fn check(seeds: std::ops::Range<u64>, settings: &[QueryOptions], device: Device) -> usize {
    let mut with_rows = 0;
    for seed in seeds {
        let mut random = Rng::with_seed(seed);
        let nodes = [4, 12, 40, 300][seed as usize % 4];
        let triples = graph(&mut random, nodes);
        let data = dataset(&triples.iter().map(|[s, p, o]| format!(":n{s} :n{p} :n{o} .\n")).collect::<String>());
        for _ in 0..12 {
            let count = random.usize(1..=6);
            let patterns = patterns(&mut random, nodes, count);
            let Some(rows) = nested_loops(&triples, &patterns) else { continue };
            with_rows += usize::from(!rows.is_empty());
            let mut body = String::new();
            for (at, slot) in patterns.as_flattened().iter().enumerate() {
                match slot {
                    Slot::Term(term) => write!(body, ":n{term} ").unwrap(),
                    Slot::Variable(number) => write!(body, "?v{number} ").unwrap(),
                }
                body.push_str(if at % 3 == 2 { ". " } else { "" });
            }
            for (query, expected) in questions(&body, &rows, &mut random) {
                for options in settings {
                    let (lines, profile, warnings) = run_warned(&data, &query, options);
                    check_warnings(&warnings, &query, &patterns, &triples);
                    assert!(lines == expected, "seed {seed}, {:?}: {query}", options.planner);
                    assert_eq!(profile.steps().len(), patterns.len(), "{query}");
                    assert!(profile.steps().iter().all(|step| step.rows == 0 || step.device == device), "{query}");
                }
            }
        }
    }
    with_rows
}

/// There must be one for each constant that the graph lacks in its place, and else only for columns that nothing binds.
fn check_warnings(warnings: &[String], query: &str, patterns: &[[Slot; 3]], triples: &[[u32; 3]]) {
    let (mut expected, mut bound) = (BTreeSet::new(), BTreeSet::new());
    for (at, slot) in patterns.as_flattened().iter().enumerate() {
        match *slot {
            Slot::Variable(number) => _ = bound.insert(number),
            Slot::Term(term) if !triples.as_flattened().contains(&term) => {
                expected.insert(format!("The data has no :n{term}."));
            }
            Slot::Term(term) if at % 3 == 1 && triples.iter().all(|triple| triple[1] != term) => {
                expected.insert(format!("The data has :n{term}, but not as a predicate."));
            }
            Slot::Term(_) => {}
        }
    }
    let unbound = (0..VARIABLES).filter(|number| !bound.contains(number) && query.contains(&format!("?v{number}")));
    expected.extend(unbound.take(3).map(|number| format!("nothing binds ?v{number}")));
    let sentences = warnings.iter().filter_map(|warning| warning.split_inclusive('.').next().map(String::from));
    assert_eq!(BTreeSet::from_iter(sentences), expected, "{query}");
}

/// The forms that the planner treats differently, each with its answer.
fn questions(body: &str, rows: &[Row], random: &mut Rng) -> Vec<(String, Vec<String>)> {
    let project = |columns: &[usize]| {
        let cell = |term: Option<u32>| term.map_or(String::new(), |term| format!("<{NAMESPACE}n{term}>"));
        let line = |row: &Row| columns.iter().map(|&column| cell(row[column])).collect::<Vec<_>>().join("\t");
        let mut lines: Vec<_> = rows.iter().map(line).collect();
        lines.sort_unstable();
        (columns.iter().map(|column| format!("?v{column} ")).collect::<String>(), lines)
    };
    let (all, every_line) = project(&Vec::from_iter(0..VARIABLES));
    let (some, lines) = project(&Vec::from_iter(BTreeSet::from([random.usize(0..3), random.usize(0..5)])));
    let distinct = Vec::from_iter(BTreeSet::from_iter(lines.clone()));
    let (limit, count) = (random.usize(1..=rows.len() + 2), "SELECT (COUNT(*) AS ?n)");
    vec![
        (format!("SELECT {all} {{ {body} }}"), every_line),
        (format!("SELECT {some} {{ {body} }}"), lines),
        (format!("SELECT DISTINCT {some} {{ {body} }}"), distinct),
        (format!("{count} {{ {body} }}"), vec![rows.len().to_string()]),
        (format!("{count} {{ SELECT {some} {{ {body} }} LIMIT {limit} }}"), vec![rows.len().min(limit).to_string()]),
        (format!("SELECT ?any {{ BIND(EXISTS {{ {body} }} AS ?any) }}"), vec![(!rows.is_empty()).to_string()]),
    ]
}

#[test]
fn both_planners_equal_nested_loops_on_the_cpu() {
    assert!(check(0..160, &[Planner::Cost, Planner::Paper].map(on_cpu), Device::Cpu) > 600);
}

#[test]
fn both_planners_equal_nested_loops_on_the_gpu() {
    let (Some(cost), Some(paper)) = (on_gpu(Planner::Cost), on_gpu(Planner::Paper)) else { return };
    assert!(check(1000..1024, &[cost, paper], Device::Gpu) > 80);
}

/// Long rows and many solutions bring in what small graphs never need: bitmaps of hubs, fused masks, dropping repeats.
#[test]
fn the_fast_paths_for_large_joins_equal_the_papers_plain_join() {
    for seed in 0..3 {
        let mut random = Rng::with_seed(seed);
        let mut node = |skew| (random.f64().powi(skew) * 1500.0) as u32;
        let mut edge =
            |at: usize| format!(":n{} :p{} :n{} .\n", node([1, 2, 1][at % 3]), at % 3, node([5, 1, 2][at % 3]));
        let data = dataset(&(0..24_000).map(&mut edge).collect::<String>());
        for query in [
            "SELECT * { ?a :p1 ?b . ?b :p0 ?c . ?a :p0 ?c }",
            "SELECT * { ?a :p0 ?h . ?b :p0 ?h . ?a :p2 ?b . ?b :p1 ?a }",
            "SELECT ?a { ?a :p1 ?b . ?b :p2 ?c . ?a :p2 ?c . ?c :p0 :n0 }",
            "SELECT (COUNT(*) AS ?n) { ?a :p1 ?b . ?b :p1 ?c . ?c :p0 :n1 . ?c :p2 ?d }",
            "SELECT DISTINCT ?a ?d { ?a :p2 ?b . ?b :p2 ?c . ?c :p0 ?d . ?a :p0 :n0 }",
            "SELECT DISTINCT ?a ?c { ?a :p2 ?b . ?b ?p ?c . ?a :p0 :n0 }",
        ] {
            let [cost, paper] = [Planner::Cost, Planner::Paper].map(|planner| run(&data, query, &on_cpu(planner)).0);
            assert!(!cost.is_empty() && cost == paper, "seed {seed}: {query}");
        }
    }
}
