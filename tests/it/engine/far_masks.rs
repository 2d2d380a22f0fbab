//! Masks that carry a constant or a range back over several edges. Only plans that cost enough get them.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::ops::Range;

use fastrand::Rng;
use gsmat::{Dataset, Planner, QueryOptions};

use super::{NAMESPACE, dataset, most_rows, on_cpu, on_gpu, run};

const NODES: usize = 6000;

/// Each node has a number, and up to six random successors under each of two predicates.
struct Web {
    data: Dataset,
    /// By predicate, by direction (forward first) and by node.
    neighbours: [[Vec<BTreeSet<usize>>; 2]; 2],
}

fn web() -> Web {
    let (mut random, mut text) = (Rng::with_seed(1), String::new());
    let mut neighbours = [(); 2].map(|()| [(); 2].map(|()| vec![BTreeSet::new(); NODES]));
    for node in 0..NODES {
        writeln!(text, ":n{node} :number {node} .").unwrap();
        for predicate in [0, 1].repeat(6) {
            let next = random.usize(..NODES);
            writeln!(text, ":n{node} :p{predicate} :n{next} .").unwrap();
            neighbours[predicate][0][node].insert(next);
            neighbours[predicate][1][next].insert(node);
        }
    }
    Web { data: dataset(&text), neighbours }
}

/// A chain from `?v0` to a constant or a range, at times with a branch, and the nodes of its solutions.
fn pinned_chain(web: &Web, starts: &BTreeSet<usize>, random: &mut Rng) -> (String, Vec<Vec<usize>>) {
    let (length, mut body) = (random.usize(4..=5), String::new());
    let mut paths: Vec<_> = starts.iter().map(|&start| vec![start]).collect();
    let extended = |paths: Vec<Vec<usize>>, from: usize, lists: &[BTreeSet<usize>]| {
        paths.iter().flat_map(|path| lists[path[from]].iter().map(move |&next| [path, &[next][..]].concat())).collect()
    };
    for at in 0..length {
        let (predicate, direction) = (random.usize(..2), random.usize(..2));
        write!(body, "?v{} :p{predicate} ?v{} . ", at + direction, at + 1 - direction).unwrap();
        paths = extended(paths, at, &web.neighbours[predicate][direction]);
    }
    let last = random.usize(..NODES);
    let (end, allowed) = match random.u8(..3) {
        0 => (format!("?v{length} :p0 :n{last} ."), web.neighbours[0][1][last].clone()),
        1 => (format!("?v{length} :number {last} ."), BTreeSet::from([last])),
        _ => (format!("?v{length} :number ?n FILTER(?n >= {last} && ?n < {})", last + 9), (last..last + 9).collect()),
    };
    paths.retain(|path| allowed.contains(&path[length]));
    if random.bool() {
        let from = random.usize(..=length);
        write!(body, "?v{from} :p1 ?branch . ").unwrap();
        paths = extended(paths, from, &web.neighbours[1][0]);
    }
    (body + &end, paths)
}

fn hold_to_a_walk(seeds: Range<u64>, options: &QueryOptions) {
    let (web, mut solutions) = (web(), 0);
    let iri = |node: &usize| format!("<{NAMESPACE}n{node}>");
    for seed in seeds.clone() {
        let mut random = Rng::with_seed(seed);
        let first = random.usize(..NODES);
        let (start, starts) = (format!(":n{first} :p0 ?v0 ."), &web.neighbours[0][0][first]);
        let (body, paths) = pinned_chain(&web, starts, &mut random);
        solutions += paths.len() as u64;
        let lines = || paths.iter().map(|path| Vec::from_iter(path[..4].iter().map(iri)).join("\t"));
        let stranded = || starts.iter().filter(|&&start| paths.iter().all(|path| path[0] != start)).map(iri);
        let middles = BTreeSet::from_iter(paths.iter().map(|path| iri(&path[2])));
        for (query, mut expected) in [
            (format!("SELECT (COUNT(*) AS ?all) {{ {start} {body} }}"), vec![paths.len().to_string()]),
            (format!("SELECT DISTINCT ?v2 {{ {start} {body} }}"), Vec::from_iter(middles)),
            (format!("SELECT ?v0 ?v1 ?v2 ?v3 {{ {start} {body} }}"), lines().collect()),
            (format!("SELECT ?v0 {{ {start} FILTER NOT EXISTS {{ {body} }} }}"), stranded().collect()),
            (
                format!("SELECT ?v0 ?v1 ?v2 ?v3 {{ {start} OPTIONAL {{ {body} }} }}"),
                lines().chain(stranded().map(|start| start + "\t\t\t")).collect(),
            ),
        ] {
            expected.sort_unstable();
            assert!(run(&web.data, &query, options).0 == expected, "seed {seed}: {query}");
        }
    }
    assert!(solutions > 20 * (seeds.end - seeds.start));
}

#[test]
fn change_no_answer_on_the_cpu() {
    hold_to_a_walk(0..100, &on_cpu(Planner::Cost));
}

#[test]
fn change_no_answer_on_the_gpu() {
    let Some(options) = on_gpu(Planner::Cost) else { return };
    hold_to_a_walk(200..212, &options);
}

/// Each edge multiplies the rows by about six, so a walk from one end alone makes some 6^7 of them.
#[test]
fn let_a_chain_between_two_constants_meet_in_the_middle() {
    let chain: String = (0..7).map(|n| format!("?v{n} :p0 ?v{} . ", n + 1)).collect();
    let (web, query) = (web(), format!("SELECT * {{ :n1 :p0 ?v0 . {chain} ?v7 :p0 :n2 }}"));
    let ends =
        (0..9).fold(vec![1], |ends, _| ends.iter().flat_map(|&end| &web.neighbours[0][0][end]).copied().collect());
    let (lines, profile) = run(&web.data, &query, &on_cpu(Planner::Cost));
    assert_eq!(lines.len(), ends.iter().filter(|&&end| end == 2).count());
    assert!(most_rows(&profile.nodes) < 10_000, "{profile:#?}");
}
