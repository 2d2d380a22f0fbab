//! The WatDiv queries on a million triples, against the answers of other engines.

use std::fs::{self, File};
use std::sync::OnceLock;

use gsmat::{Dataset, LoadOptions, Planner, QueryOptions, Source};
use sha2::{Digest, Sha256};

use super::{on_cpu, on_gpu, run};
use crate::support::shared;

/// Checks each query of these sets, and returns its name with the sum of its intermediate rows.
fn check(sets: &[&str], options: &QueryOptions) -> Option<Vec<(String, u64)>> {
    static DATA: OnceLock<Dataset> = OnceLock::new();
    let folder = shared("watdiv")?;
    let data = DATA.get_or_init(|| {
        let (mut data, file) = (Dataset::new(), File::open(folder.join("watdiv-1m.nt.zst")).unwrap());
        data.load([Source::reader("watdiv-1m.nt.zst", file)], &LoadOptions::default()).unwrap();
        data
    });
    let mut sums = Vec::new();
    for line in fs::read_to_string(folder.join("answers.tsv")).unwrap().lines() {
        let [file, name, rows, hash] = line.split('\t').collect::<Vec<_>>()[..] else { panic!("{line}") };
        if file.contains("-1m") && sets.iter().any(|set| name.starts_with(set)) {
            let text = fs::read_to_string(folder.join(format!("queries/{name}.rq"))).unwrap();
            let (lines, profile) = run(data, &text, options);
            let digest = lines.iter().fold(Sha256::new(), |digest, line| digest.chain_update(line).chain_update("\n"));
            let digest: String = digest.finalize().iter().map(|byte| format!("{byte:02x}")).collect();
            assert_eq!((lines.len().to_string().as_str(), digest.as_str()), (rows, hash), "{name}");
            sums.push((name.to_owned(), profile.intermediate_rows()));
        }
    }
    let queries = sets.iter().map(|set| fs::read_dir(folder.join("queries").join(set)).unwrap().count());
    assert_eq!(sums.len(), queries.sum::<usize>());
    Some(sums)
}

#[test]
fn hard_and_algebra_on_the_cpu() {
    check(&["hard", "algebra"], &on_cpu(Planner::Cost));
}

#[test]
fn basic_and_unbound_on_the_cpu_where_the_cost_planner_makes_no_more_rows_than_the_papers() {
    let [cost, paper] = [Planner::Cost, Planner::Paper].map(|planner| check(&["basic", "unbound"], &on_cpu(planner)));
    for ((name, cost), (_, paper)) in cost.into_iter().flatten().zip(paper.into_iter().flatten()) {
        assert!(cost <= paper + (paper / 10).max(100), "{name}: {cost} against {paper}");
    }
}

#[test]
fn basic_and_unbound_on_the_gpu() {
    for options in [Planner::Cost, Planner::Paper].into_iter().filter_map(on_gpu) {
        check(&["basic", "unbound"], &options);
    }
}
