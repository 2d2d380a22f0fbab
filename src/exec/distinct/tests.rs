//! The table of keys, DISTINCT and the terms that a query makes, against the standard library's maps.

use std::collections::{HashMap, HashSet};

use super::Deduplicator;
use crate::base::Control;
use crate::expr::tests::*;
use crate::model::{Term, TermRef};
use crate::store::{KeyTable, TermId};

#[test]
fn keys_are_numbered_in_the_order_that_they_come() {
    for seed in 0..120 {
        let mut random = fastrand::Rng::with_seed(seed);
        let width = [0, 1, 1, 1, 2, 3][seed as usize % 6];
        let (mut table, mut plain) = (KeyTable::new(width), HashMap::new());
        let (mut numbers, centre) = (Vec::new(), [0, 70_000, u32::MAX - 2000][random.usize(..3)]);
        for _ in 0..8 {
            // Dense and sparse batches in turn make the table change its index both ways.
            let (len, spread) = (random.usize(..2500), [3, 40, 2000, 2000, 60_000, u32::MAX][random.usize(..6)]);
            let mut id = |_| TermId(centre.wrapping_add(random.u32(..spread)));
            let columns: Vec<Vec<_>> = (0..width).map(|_| (0..len).map(&mut id).collect()).collect();
            let columns: Vec<_> = columns.iter().map(Vec::as_slice).collect();
            let keys = || (0..len).map(|row| columns.iter().map(|column| column[row]).collect::<Vec<_>>());

            table.find(&columns, len, &mut numbers);
            assert!(keys().map(|key| plain.get(&key).copied().unwrap_or(u32::MAX)).eq(numbers.clone()), "seed {seed}");
            table.insert(&columns, len, &mut numbers, &Control::default()).unwrap();
            for (key, &number) in keys().zip(&numbers) {
                let next = plain.len() as u32;
                assert_eq!(*plain.entry(key).or_insert(next), number, "seed {seed}");
            }
            assert_eq!(table.len(), plain.len());
        }
    }
}

#[test]
fn distinct_passes_each_row_once() {
    for (seed, terms) in (0..16).zip([3, 300, 20_000].into_iter().cycle()) {
        let mut random = fastrand::Rng::with_seed(seed);
        let variables = &[A, B, C][..seed as usize % 4];
        let ids: Vec<_> = (0..terms).map(|_| TermId(random.u32(..1 << 25))).collect();
        let batches = random_batches(&mut random, &ids, 40, 2000);
        let mut seen = HashSet::new();
        let mut expected = solutions(&batches, variables);
        expected.retain(|row| seen.insert(row.clone()));

        let control = Control::default();
        let distinct = Deduplicator::new(variables, &control);
        let in_order: Vec<_> = batches.iter().map(|batch| distinct.first_seen(batch.clone()).unwrap()).collect();
        assert!(solutions(&in_order, variables) == expected, "seed {seed}");

        let distinct = Deduplicator::new(variables, &control);
        let passed = collect(|sink| {
            on_threads(&batches, |batch| sink(distinct.first_seen(batch.clone()).unwrap()).unwrap());
            Ok(())
        });
        let mut passed = solutions(&passed, variables);
        passed.sort();
        expected.sort();
        assert!(passed == expected, "seed {seed}");
    }
}

#[test]
fn distinct_stops_at_the_memory_limit_and_gives_the_memory_back() {
    for variables in [&[A][..], &[A, B]] {
        let setting = Setting::with_memory(1 << 20);
        let distinct = Deduplicator::new(variables, setting.0.control());
        let failure = first_failure(ever_new_rows(), |batch| Ok(distinct.first_seen(batch).map(drop)?));
        assert!(failure.contains("memory for DISTINCT"), "{failure}");
        drop(distinct);
        setting.0.control().reserve(1 << 20, "all of it").unwrap();
    }
}

#[test]
fn threads_agree_on_the_id_of_each_term() {
    let all: Vec<Term> = (0..5000).map(|number| TermRef::String(&number.to_string()).into()).collect();
    let setting = Setting::new(&all[..100]);
    let found: Vec<_> = std::thread::scope(|scope| {
        [(); 4].map(|()| scope.spawn(|| setting.ids(&all))).map(|thread| thread.join().unwrap()).into()
    });
    assert!(found.iter().all(|ids| *ids == found[0]));
    assert!(all.iter().zip(&found[0]).all(|(term, &id)| setting.term(id).as_ref() == Some(term)));
    assert_eq!(found[0].iter().max(), Some(&TermId(5000)));
    assert!(found[0][..100].iter().all(|&id| id < setting.0.terms().dictionary().end()));
}
