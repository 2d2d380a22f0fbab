//! Seeded random queries over small random datasets. `GSMAT_SEEDS=from..to` tries other seeds, or more.
//!
//! The engine must agree with `reference`, a plain reading of the standard, under every planner, with all rules
//! off, and with each off in turn. `reference` must agree with `spareval`, but for the constructs that `spareval` is known to get wrong.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};

use spareval::{QueryEvaluator, QueryResults};

use super::{as_if_large, reference, without_rewrites};
use crate::sparql::{Surroundings, parse};
use crate::support::example::{EXAMPLE, dataset, on_the_gpu, options, written};
use crate::support::generator::{Generator, seeds};
use crate::support::solutions::{Row, Solutions, row_of};
use crate::{Format, Planner, QueryOptions, Rule};

struct Case {
    trig: String,
    quads: Vec<oxrdf::Quad>,
    query: String,
    has_minus_in_exists: bool,
    expected: Solutions,
}

impl Case {
    /// `None` where the answer is too large to be worked out plainly.
    fn new(seed: u64) -> Option<Self> {
        let mut generator = Generator::new(seed);
        let (query, trig) = (generator.query(), generator.data());
        let parser = oxttl::TriGParser::new().with_prefix("", EXAMPLE).unwrap();
        let quads: std::collections::HashSet<_> = parser.for_slice(&trig).map(Result::unwrap).collect();
        let quads = Vec::from_iter(quads);
        let algebra = parse(&query, Surroundings { prefixes: &options().prefixes, ..Surroundings::default() });
        let expected = reference::evaluate(&algebra.unwrap_or_else(|error| panic!("{query}\n{error}")), &quads)?;
        Some(Self { trig, quads, query, has_minus_in_exists: generator.has_minus_in_exists, expected })
    }

    fn check(&self, found: &Solutions) -> Result<(), String> {
        let is_ordered = self.query.rsplit('}').next().unwrap().contains("ORDER BY");
        let lines = |solutions: &Solutions| {
            let line = |row: &Row| row.iter().map(|(name, term)| format!("{name}={term} ")).collect::<String>();
            let mut lines: Vec<String> = solutions.rows.iter().map(line).collect();
            if !is_ordered {
                lines.sort_unstable();
            }
            lines
        };
        // There are no blank nodes, so the slower comparison is needed only for its message.
        if lines(found) == lines(&self.expected) { Ok(()) } else { found.compare(&self.expected, is_ordered) }
    }
}

fn check_seeds(count: u64, check: impl Fn(&Case) -> Result<(), String>) {
    let (mut faults, mut with_rows) = (Vec::new(), 0);
    for (seed, case) in seeds(count).filter_map(|seed| Some((seed, Case::new(seed)?))) {
        with_rows += usize::from(!case.expected.rows.is_empty());
        let outcome = catch_unwind(AssertUnwindSafe(|| check(&case)));
        if let Err(fault) = outcome.unwrap_or_else(|_| Err("it panicked".to_owned())) {
            faults.push((case.query.len(), format!("seed {seed}: {}\non {}\n{fault}\n", case.query, case.trig)));
        }
    }
    assert_no_faults(faults);
    assert!(with_rows >= seeds(count).count() / 3, "only {with_rows} queries had any answer");
}

/// Each fault comes with the length of its query, and the shortest are shown.
fn assert_no_faults(mut faults: Vec<(usize, String)>) {
    faults.sort();
    let shortest: String = faults.iter().take(8).map(|fault| fault.1.as_str()).collect();
    assert!(faults.is_empty(), "{} seeds went wrong:\n{}", faults.len(), shortest.replace(EXAMPLE, ""));
}

fn check_engine(count: u64, settings: &[(&str, QueryOptions)]) {
    check_seeds(count, |case| {
        let data = dataset(&case.trig);
        let check = |options| {
            let run = || data.prepare(&case.query, options).and_then(|query| query.collect());
            let answer = catch_unwind(AssertUnwindSafe(run)).map_err(|_| "it panicked")?;
            case.check(&answer.map_err(|error| error.to_string())?.into())
        };
        let outcomes: Vec<_> = settings.iter().map(|(name, options)| (*name, check(options))).collect();
        let Some((name, Err(fault))) = outcomes.iter().find(|(_, outcome)| outcome.is_err()) else { return Ok(()) };
        let right: Vec<_> = outcomes.iter().filter(|(_, outcome)| outcome.is_ok()).map(|(name, _)| name).collect();
        Err(format!("{name}: {fault}\nThe answer is right with {right:?}"))
    });
}

#[test]
fn every_way_to_plan_gives_the_answer_of_the_standard() {
    let mut paper = options();
    paper.planner = Planner::Paper;
    let (plain, large) = (without_rewrites(options()), as_if_large(options()));
    check_engine(2_000, &[("no rewrites", plain), ("cost", options()), ("as if large", large), ("paper", paper)]);
}

/// If all the other runs of a seed fail, the rule whose run passes is the one at fault.
#[test]
fn switching_any_one_rule_off_changes_no_answer() {
    let without = |rule: Rule| {
        let mut options = as_if_large(options());
        options.optimizer.set(rule.name, false).unwrap();
        (rule.name, options)
    };
    check_engine(500, &Vec::from_iter(options().optimizer.rules().map(without)));
}

#[test]
fn the_plan_is_sound_after_each_rule() {
    let (options, mut applied) = (as_if_large(options()), BTreeSet::new());
    for seed in seeds(300) {
        let mut generator = Generator::new(seed);
        let query = if seed % 2 == 0 { generator.query() } else { generator.tested_join() };
        applied.extend(dataset(&generator.data()).passes(&query, &options).unwrap().iter().map(|pass| pass.name));
    }
    let idle: Vec<_> = options.optimizer.rules().map(|rule| rule.name).filter(|name| !applied.contains(name)).collect();
    assert!(idle.len() < options.optimizer.rules().count() / 3, "the random queries never meet {idle:?}");
}

#[test]
fn the_gpu_gives_the_answer_of_the_standard() {
    let Some(options) = on_the_gpu(options()) else { return };
    check_engine(100, &[("gpu", options)]);
}

#[test]
fn rewrites_change_no_answer_where_terms_are_awkward() {
    check_rewrites(Generator::query);
}

#[test]
fn rewrites_change_no_answer_where_a_test_has_many_parts() {
    check_rewrites(Generator::tested_join);
}

fn check_rewrites(query: fn(&mut Generator) -> String) {
    let (options, mut faults) = (options(), Vec::new());
    for seed in seeds(1_500) {
        let mut generator = Generator::awkward(seed);
        let (query, trig) = (query(&mut generator), generator.data());
        let data = dataset(&trig);
        // A sum of floats depends on the order of its rows.
        if query.len() > 400
            || query.contains("SUM")
            || data.prepare(&query, &options).and_then(|query| query.count()).unwrap() > 2_000
        {
            continue;
        }
        let ways = [options.clone(), as_if_large(options.clone()), without_rewrites(options.clone())];
        let [found, if_large, expected] = ways.map(|options| {
            let mut lines: Vec<_> =
                written(&data, &query, &options, Format::Tsv).unwrap().lines().map(str::to_owned).collect();
            lines.sort_unstable();
            lines
        });
        if let Some(found) = [found, if_large].into_iter().find(|found| *found != expected) {
            faults.push((
                query.len(),
                format!("seed {seed}: {query}\non {trig}\nfound {found:?}\nbut expected {expected:?}\n"),
            ));
        }
    }
    assert_no_faults(faults);
}

#[test]
fn the_reference_agrees_with_spareval() {
    let departures = [
        // It drops the repeats of `|`, and finds no path of length zero from a constant that the graph lacks.
        r"[pqr)][|*?]",
        // Between two constants, it counts a negated set once. That is a choice, and `docs/sparql.md` states ours.
        r":\w+ \S*!\S+ [:\d']",
        // It takes a blank node, or the middle of a path, for a part of the solution.
        r"DISTINCT \*\).*(\[\]|/)",
        // It orders an IRI against itself, where the standard has an error.
        r"(!|IF)\(.* [<>] |\?\w+ [<>]= \?",
        // It hands the graph's name down to the triples, and does not evaluate the group once in each graph.
        r"GRAPH.*(VALUES|SELECT|MINUS)|GRAPH \S+ \{ [A-Z{]",
        // It counts a triple twice that is in two graphs of FROM.
        r"FROM :g FROM :h",
        // It lets what EXISTS binds overwrite or hide a variable of the outer solution.
        r"EXISTS.*(BIND|VALUES|SELECT)",
    ];
    let departs = regex::RegexSet::new(departures).unwrap();
    check_seeds(2_000, |case| {
        // There, it takes the whole outer solution as shared. That is a choice, and `docs/sparql.md` states ours.
        if departs.is_match(&case.query) || case.has_minus_in_exists {
            return Ok(());
        }
        let query = spargebra::SparqlParser::new().with_prefix("", EXAMPLE).unwrap().parse_query(&case.query).unwrap();
        let data = oxrdf::Dataset::from_iter(&case.quads);
        case.check(&match QueryEvaluator::new().without_optimizations().prepare(&query).execute(&data).unwrap() {
            QueryResults::Boolean(value) => Solutions::of_boolean(value),
            QueryResults::Graph(triples) => Solutions::of_triples(triples.map(Result::unwrap)).without_repeats(),
            QueryResults::Solutions(solutions) => Solutions {
                variables: case.expected.variables.clone(),
                rows: solutions.map(|solution| row_of(&solution.unwrap())).collect(),
            },
        })
    });
}
