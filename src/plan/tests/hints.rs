//! What is said of the random queries is true, and does not depend on their plans.

use super::{as_if_large, reference, without_rewrites};
use crate::api::query::diagnosis::emptiness;
use crate::sparql::{Form, Pattern, Query, Surroundings, parse};
use crate::support::example::{EXAMPLE, dataset, options};
use crate::support::generator::{Generator, seeds};

#[test]
fn what_a_hint_calls_empty_is_empty() {
    let (options, mut empty, mut hints, mut read_back) = (options(), 0, 0, 0);
    let algebra = |text: &str| parse(text, Surroundings { prefixes: &options.prefixes, ..Surroundings::default() });
    for seed in seeds(600) {
        let mut generator = Generator::new(seed);
        let (text, trig) = (generator.query(), generator.data());
        let parser = oxttl::TriGParser::new().with_prefix("", EXAMPLE).unwrap();
        let quads: std::collections::HashSet<_> = parser.for_slice(&trig).map(Result::unwrap).collect();
        let (quads, whole) = (Vec::from_iter(quads), algebra(&text).unwrap());
        let rows = |query: Query| {
            let query = Query { form: Form::Select(Vec::new()), dataset: whole.dataset.clone(), ..query };
            reference::evaluate(&query, &quads).map(|solutions| solutions.rows.len() as u64)
        };
        let rows_of = |pattern: Pattern| rows(Query { pattern, ..whole.clone() });
        let Some(solutions) = rows(whole.clone()) else { continue };
        let data = dataset(&trig);
        let query = data.prepare(&text, &options).unwrap();
        query.count().unwrap();
        empty += usize::from(solutions == 0);
        let Some(sentence) = query.why_empty() else { continue };
        let context = format!("seed {seed}: {text}\n{sentence}");
        assert_eq!(solutions, 0, "{context}");
        hints += 1;

        let (after, before) = query.probing(emptiness::find).flatten().unwrap().claims;
        assert!(matches!(rows_of(after), None | Some(0)), "{context}");
        if let Some((Some(expected), count)) = before.map(|(before, count)| (rows_of(before), count)) {
            assert!(expected > 0 && count == Some(expected), "{context}\nbut it took {expected}");
        }
        let quoted = sentence.split('`').nth(1).unwrap();
        if !quoted.contains('…') && !quoted.starts_with("HAVING") && !quoted.starts_with("OFFSET") {
            // A label must not stand in two groups, as that of a made-up node may here.
            let part = algebra(&format!("ASK {{ {} }}", quoted.replace("_:", "?_")));
            let part = part.unwrap_or_else(|error| panic!("{context}\n{error}"));
            assert!(!sentence.starts_with("Nothing") || matches!(rows(part), None | Some(0)), "{context}");
            read_back += 1;
        }
    }
    assert!(hints * 10 > empty * 9 && read_back * 2 > hints, "{empty} empty, {hints} hints, {read_back} read back");
}

/// A plan that leaves work out may meet fewer errors, but it must not be blamed for any of its own making.
#[test]
fn no_rule_makes_a_failure_up() {
    let (mut all, mut kept) = (0, 0);
    for seed in seeds(400) {
        let mut generator = Generator::awkward(seed);
        let (text, data) = (generator.tested_join(), dataset(&generator.data()));
        let [found, expected] = [as_if_large, without_rewrites].map(|way| {
            let options = way(options());
            let query = data.prepare(&text, &options).unwrap();
            query.count().unwrap();
            Vec::from_iter(query.warnings().into_iter().filter(|warning| warning.contains(" failed on ")))
        });
        assert!(found.iter().all(|own| expected.contains(own)), "seed {seed}: {text}\n{found:#?}\n{expected:#?}");
        (all, kept) = (all + expected.len(), kept + found.len());
    }
    assert!(all > 50 && kept * 10 > all * 8, "{kept} of {all}");
}
