//! Each rule has a golden plan in `tests/plans`: a query on the first line, then its plan before and after the rule.
//! `GSMAT_BLESS=1` writes the plans that are found, so a new file needs only its query.

use std::collections::BTreeSet;
use std::fs;

use gsmat::{Dataset, Format, Planner, QueryOptions};

use super::{league, on_cpu};
use crate::support::example::written;
use crate::support::project;

/// The league, in which one person is `:rare`, fifty have a `:rank`, and all stand in chains of ten by `:next`.
fn data() -> Dataset {
    let ranks = (0..50).map(|n| format!(":p{} :rank {n} .", n * 3));
    let chains = (0..2000).filter(|n| n % 10 != 9).map(|n| format!(":p{n} :next :p{} .", n + 1));
    let (mut data, triples) = (league(), String::from_iter(ranks.chain(chains)));
    data.update(&format!("INSERT DATA {{ :p7 :rare true . {triples} }}"), &on_cpu(Planner::Cost)).unwrap();
    // An update leaves ids out of order, which some rules cannot use. Saving and loading sorts them.
    let (folder, mut sorted) = (tempfile::tempdir().unwrap(), Dataset::new());
    data.export(folder.path().join("data.nt"), &Default::default()).unwrap();
    sorted.load([folder.path().join("data.nt")], &Default::default()).unwrap();
    sorted
}

fn lines(data: &Dataset, query: &str, options: &QueryOptions) -> Vec<String> {
    let format = if query.starts_with("CONSTRUCT") { Format::NTriples } else { Format::Tsv };
    let mut lines: Vec<_> = written(data, query, options, format).unwrap().lines().map(String::from).collect();
    lines.sort_unstable();
    lines
}

#[test]
fn each_rule_gives_its_golden_plan_and_changes_no_answer() {
    let (data, options, mut stale) = (data(), on_cpu(Planner::Cost), Vec::new());
    for name in options.optimizer.rules().map(|rule| rule.name) {
        let path = project(&format!("tests/plans/{name}.txt"));
        let golden = fs::read_to_string(&path).unwrap_or_else(|_| panic!("{name} has no golden plan"));
        let query = golden.lines().next().unwrap();
        let passes = data.passes(query, &options).unwrap();
        let Some(at) = passes.iter().position(|pass| pass.name == name) else {
            stale.push(format!("{name} does not change the plan of {query}:\n{}", passes.last().unwrap().text));
            continue;
        };
        let found = format!("{query}\n\n-- before\n{}\n-- after\n{}", passes[at - 1].text, passes[at].text);
        if std::env::var_os("GSMAT_BLESS").is_some() {
            fs::write(path, found).unwrap();
        } else if found != golden.replace('\r', "") {
            stale.push(format!("{name} now gives:\n{found}"));
        }
        let mut without = options.clone();
        without.optimizer.set(name, false).unwrap();
        assert!(data.passes(query, &without).unwrap().iter().all(|pass| pass.name != name), "{name} cannot be off");
        assert!(lines(&data, query, &options) == lines(&data, query, &without), "{name} changes the answer");
    }
    assert!(stale.is_empty(), "{}", stale.join("\n"));
}

#[test]
fn each_rule_has_one_file_with_a_precondition_and_an_example() {
    let stems = |folder| {
        let paths = fs::read_dir(project(folder)).unwrap().map(|entry| entry.unwrap().path());
        paths.map(|path| path.file_stem().unwrap().to_str().unwrap().to_owned()).filter(|stem| stem != "mod").collect()
    };
    let names: BTreeSet<_> = gsmat::Optimizer::default().rules().map(|rule| rule.name.to_owned()).collect();
    assert_eq!([&names; 2], [&stems("src/plan/rules"), &stems("tests/plans")]);
    for name in names {
        let read = |file| fs::read_to_string(project(&format!("src/plan/rules/{name}{file}")));
        let source = read(".rs").or_else(|_| read("/mod.rs")).unwrap();
        assert!(source.contains("//! Precondition: ") && source.contains("//! Example: "), "{name}");
    }
}

#[test]
fn a_rule_that_does_not_exist_cannot_be_switched() {
    let error = gsmat::Optimizer::default().set("pushdown", false).unwrap_err();
    assert_eq!(error.to_string(), "the optimizer has no rule named \"pushdown\"");
}
