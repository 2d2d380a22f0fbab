//! GROUP BY and the aggregates.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::Grouper;
use crate::expr::tests::*;
use crate::model::{Term, TermRef, Variable};
use crate::sparql::algebra::Aggregate;
use crate::sparql::algebra::AggregateFunction::{self, Average, Count, GroupConcat, Max, Min, Sample, Sum};
use crate::store::{Batch, TermId};

const RESULT: Variable = Variable(9);

fn of(function: AggregateFunction, argument: &str, distinct: bool) -> Aggregate {
    Aggregate::Of { function, argument: expression(argument), distinct }
}

fn joined() -> AggregateFunction {
    GroupConcat { separator: "+".into() }
}

#[test]
fn aggregates_follow_the_standard() {
    let cases = [
        (of(Count, "?a", false), "1 | - | 1", "2"),
        (of(Count, "?a", true), "1 | - | 1 | 01", "2"),
        (of(Count, "1 / ?a", false), "0 | 2", "1"),
        (Aggregate::CountDistinctRows(vec![A, B]), "1 | - | 1 | -", "2"),
        (of(Sum, "?a", false), "", "0"),
        (of(Sum, "?a", false), "1 | 2.5 | '3'^^xsd:byte", "6.5"),
        (of(Sum, "?a", false), "1 | 5e-1", "'1.5'^^xsd:double"),
        (of(Sum, "?a", false), "9223372036854775807 | 1", "9223372036854775808"),
        (of(Sum, "?a", false), "1 | '2'", "-"),
        (of(Sum, "?a", false), "1 | -", "-"),
        (of(Sum, "?a", true), "1 | 1 | 01", "2"),
        (of(Sum, "xsd:integer(?a)", true), "'1' | '01' | '5'", "6"),
        (of(Average, "?a", false), "", "0"),
        (of(Average, "?a", false), "1 | 2", "1.5"),
        (of(Average, "?a", true), "0 | 0 | 1 | 1.5", "0.833333333333333333"),
        (of(Min, "?a", false), "", "-"),
        (of(Min, "?a", false), "10 | 9.50 | 'a'", "9.50"),
        (of(Min, "?a", false), "1 | :a", ":a"),
        (of(Min, "?a", false), "1 | -", "-"),
        (of(Max, "?a", false), "- | 9 | '+10'^^xsd:int | :a", "'+10'^^xsd:int"),
        (of(Sample, "?a", false), "- | :a | -", ":a"),
        (of(joined(), "?a", false), "", "''"),
        (of(joined(), "?a", false), "'' | 'b'@en | 1 | :a | ''", "'+b+1+http://example.org/a+'"),
        (of(joined(), "?a", true), "'b' | 'a' | 'b'", "'b+a'"),
        (of(joined(), "?a", false), "'a' | _:b", "-"),
    ];
    let cell = |text: &str| (text.trim() != "-").then(|| term(text.trim()));
    for (aggregate, values, expected) in cases {
        let column: Vec<_> = values.split_terminator('|').map(cell).collect();
        for setting in [Setting::new(&[]), Setting::new(&column.iter().flatten().cloned().collect::<Vec<_>>())] {
            let grouper = Grouper::new(&[], &[(RESULT, aggregate.clone())], &setting.0).unwrap();
            for term in &column {
                let id = term.as_ref().map_or(TermId::UNBOUND, |term| setting.id(term));
                grouper.push(&Batch::new(1).with(A, vec![id])).unwrap();
            }
            let rows = solutions(&collect(|sink| grouper.finish(&setting.context(), sink)), &[RESULT]);
            let found: Vec<_> = rows.iter().map(|row| setting.term(row[0])).collect();
            assert_eq!(found, [cell(expected)], "{aggregate:?} of {values}");
        }
    }
}

#[test]
fn groups_of_many_threads_merge() {
    for (seed, keys, values) in [(0, &[][..], 50), (1, &[A], 5), (2, &[A], 20_000), (3, &[A, B], 200)] {
        let integer =
            |value: i64| Term::from(TermRef::typed(&value.to_string(), "http://www.w3.org/2001/XMLSchema#integer"));
        let pool: Vec<_> = (0..values).map(integer).collect();
        let setting = Setting::new(&pool[..pool.len() / 2]);
        let batches = random_batches(&mut fastrand::Rng::with_seed(seed), &setting.ids(&pool), 40, 2000);
        let filled = "COALESCE(?c, 0)";
        let aggregates = [
            Aggregate::CountRows,
            of(Count, "?c", false),
            of(Count, "?c", true),
            of(Sum, filled, false),
            of(Sum, filled, true),
            of(Min, filled, false),
            of(Max, filled, false),
            of(joined(), "'xy'", false),
        ];
        let aggregates: Vec<_> = (10..).map(Variable).zip(aggregates).collect();
        let grouper = Grouper::new(keys, &aggregates, &setting.0).unwrap();
        on_threads(&batches, |batch| grouper.push(batch).unwrap());
        let columns: Vec<_> = keys.iter().copied().chain(aggregates.iter().map(|(variable, _)| *variable)).collect();
        let mut found = solutions(&collect(|sink| grouper.finish(&setting.context(), sink)), &columns);
        found.sort();

        let mut groups = BTreeMap::<_, Vec<Option<i64>>>::new();
        for mut row in solutions(&batches, &[keys, &[C]].concat()) {
            let value = setting.term(row.pop().unwrap()).map(|term| term.value().parse().unwrap());
            groups.entry(row).or_default().push(value);
        }
        let expected = groups.into_iter().map(|(key, values)| {
            let filled = || values.iter().map(|value| value.unwrap_or(0));
            let numbers = [
                values.len() as i64,
                values.iter().flatten().count() as i64,
                values.iter().flatten().collect::<BTreeSet<_>>().len() as i64,
                filled().sum(),
                filled().collect::<BTreeSet<_>>().into_iter().sum(),
                filled().min().unwrap(),
                filled().max().unwrap(),
            ];
            let text = TermRef::String(&vec!["xy"; values.len()].join("+")).into();
            let results = numbers.map(integer).into_iter().chain([text]).map(|term| setting.id(&term));
            key.into_iter().chain(results).collect::<Vec<_>>()
        });
        assert!(expected.eq(found), "seed {seed}");
    }
}

#[test]
fn partitioned_rows_reach_their_groups() {
    // The more threads there are, the fewer rows each may buffer.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(24).build().unwrap();
    // The buffer lasts until the end; or is flushed and filled again; or is flushed and then not used.
    for (terms, batches) in [(400, 80), (1000, 800), (170, 800)] {
        let (setting, ids) = (Setting::new(&[]), Vec::from_iter((1..=terms).map(|id| TermId(id << 8))));
        let batches = random_batches(&mut fastrand::Rng::with_seed(1), &ids, batches, 2000);
        let aggregates = [(RESULT, Aggregate::CountRows), (Variable(10), of(Sample, "?c", false))];
        let grouper = Grouper::new(&[A, B], &aggregates, &setting.0).unwrap();
        let (few, most) = batches.split_at(60);
        pool.install(|| most.iter().for_each(|batch| grouper.push(batch).unwrap()));
        few.iter().for_each(|batch| grouper.push(batch).unwrap());
        let groups = collect(|sink| grouper.finish(&setting.context(), sink));

        let mut expected = HashMap::<_, (u64, TermId)>::new();
        for (batch, row) in batches.iter().flat_map(|batch| (0..batch.len()).map(move |row| (batch, row))) {
            let [a, b, c] = [A, B, C].map(|variable| batch.column(variable).map_or(TermId::UNBOUND, |ids| ids[row]));
            let group = expected.entry([a, b]).or_default();
            *group = (group.0 + batch.weight(row), group.1.max(c));
        }
        for row in solutions(&groups, &[A, B, RESULT, Variable(10)]) {
            let count = setting.term(row[2]).unwrap().value().parse().unwrap();
            assert_eq!(expected.remove(&row[..2]), Some((count, row[3])), "{terms} terms");
        }
        assert!(expected.is_empty(), "{terms} terms");
    }
}

#[test]
fn grouping_stops_at_its_limits() {
    let setting = Setting::with_memory(1 << 20);
    let grouper = Grouper::new(&[A], &[(RESULT, Aggregate::CountRows)], &setting.0).unwrap();
    let failure = first_failure(ever_new_rows(), |batch| grouper.push(&batch));
    assert!(failure.contains("memory for grouping"), "{failure}");
    drop(grouper);

    let heavy = |weight| {
        let mut batch = Batch::new(3);
        batch.set_weights(Some(vec![weight; 3]));
        [batch]
    };
    let grouper = Grouper::new(&[], &[(RESULT, of(joined(), "'text'", false))], &setting.0).unwrap();
    let failure = first_failure(heavy(1 << 20), |batch| grouper.push(&batch));
    assert!(failure.contains("memory for grouping"), "{failure}");

    let failure = first_failure(heavy(u64::MAX / 2), |batch| {
        let grouper = Grouper::new(&[], &[(RESULT, Aggregate::CountRows)], &setting.0)?;
        grouper.push(&batch)?;
        grouper.finish(&setting.context(), &|_| Ok(()))
    });
    assert!(failure.contains("too many solutions"), "{failure}");
}
