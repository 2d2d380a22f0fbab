//! ORDER BY against a plain sort of the terms.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use super::Sorter;
use crate::base::{Control, Interrupt};
use crate::expr::tests::*;
use crate::model::{SortKey, Term, TermRef, Variable};
use crate::store::{Batch, TermId};

#[test]
fn rows_come_in_the_order_of_their_values() {
    for seed in 0..60 {
        let mut random = fastrand::Rng::with_seed(seed);
        let stored: Vec<_> = ASSORTED.iter().filter(|_| seed % 2 == 0 || random.bool()).cloned().collect();
        let setting = Setting::new(&stored);
        let pool: Vec<_> = ASSORTED.iter().filter(|_| seed % 3 == 0 || random.u8(..4) == 0).cloned().collect();
        let ids = setting.ids(&pool);
        let batches = random_batches(&mut random, &ids, if seed == 0 { 120 } else { 16 }, 1200);
        let keys: Vec<_> = [A, B, C][..random.usize(1..=3)].iter().map(|&key| (key, random.bool())).collect();
        let top = [None, Some(0), Some(1), Some(40), Some(700)][seed as usize % 5];

        let sorter = Sorter::new(&keys, top, &setting.0);
        on_threads(&batches, |batch| sorter.push(batch.clone()).unwrap());
        let sorted = collect(|sink| sorter.finish(&setting.context(), sink));

        // A term's rank is the number of terms whose value is less.
        let less = |term: &Term| {
            let key = SortKey::of(term.into());
            pool.iter().filter(|&other| SortKey::of(other.into()).compare_values(&key) == Ordering::Less).count() as i32
        };
        let ranks: BTreeMap<_, _> = ids.iter().map(|&id| (id, setting.term(id).as_ref().map_or(-1, less))).collect();
        let ranked = |batches: &[Batch]| -> Vec<Vec<i32>> {
            let rank =
                |(id, &(_, descending)): (&TermId, &(Variable, bool))| ranks[id] * if descending { -1 } else { 1 };
            solutions(batches, &[A, B, C]).iter().map(|row| row.iter().zip(&keys).map(rank).collect()).collect()
        };
        let (found, mut expected) = (ranked(&sorted), ranked(&batches));
        expected.sort();
        let wanted = top.map_or(expected.len(), |top| expected.len().min(top as usize));
        assert!(found[..wanted] == expected[..wanted], "seed {seed}");
        assert!(top.is_some() || found.len() == wanted);
    }
}

#[test]
fn a_top_is_the_same_in_whatever_order_tied_rows_come() {
    let setting = Setting::new(&ASSORTED[..20]);
    let mut batches = random_batches(&mut fastrand::Rng::with_seed(3), &setting.ids(&ASSORTED), 20, 1000);
    let top = |batches: &[Batch], top: usize| {
        let sorter = Sorter::new(&[(B, true)], Some(top as u64), &setting.0);
        on_threads(batches, |batch| sorter.push(batch.clone()).unwrap());
        solutions(&collect(|sink| sorter.finish(&setting.context(), sink)), &[A, B, C])[..30].to_vec()
    };
    let first_page = top(&batches, 30);
    batches.reverse();
    assert_eq!(top(&batches, 60), first_page);
}

#[test]
fn keys_beyond_one_integer_still_count() {
    let pool: Vec<Term> = (0..1000).map(|number| TermRef::String(&format!("{number:03}")).into()).collect();
    let (setting, mut random) = (Setting::new(&pool), fastrand::Rng::with_seed(1));
    let variables: Vec<_> = (0..14).map(Variable).collect();
    let mut batch = Batch::new(40_000);
    for &variable in &variables {
        batch.set(variable, (0..batch.len()).map(|_| TermId(if random.bool() { 1 } else { 1000 })).collect());
    }
    let sorter = Sorter::new(&variables.iter().map(|&key| (key, false)).collect::<Vec<_>>(), None, &setting.0);
    sorter.push(batch.clone()).unwrap();
    let mut expected = solutions(&[batch], &variables);
    expected.sort();
    assert!(solutions(&collect(|sink| sorter.finish(&setting.context(), sink)), &variables) == expected);
}

#[test]
fn a_top_fits_where_a_whole_sort_passes_the_memory_limit() {
    let setting = Setting::under(&ASSORTED, Control::new(Interrupt::default(), None, Some(1 << 20), 0));
    let batches = random_batches(&mut fastrand::Rng::with_seed(2), &setting.ids(&ASSORTED), 300, 2000);
    let top = Sorter::new(&[(A, true)], Some(10), &setting.0);
    batches.iter().for_each(|batch| top.push(batch.clone()).unwrap());
    assert_eq!(collect(|sink| top.finish(&setting.context(), sink)).iter().map(Batch::len).sum::<usize>(), 10);

    let whole = Sorter::new(&[(A, true)], None, &setting.0);
    let failure = first_failure(batches, |batch| whole.push(batch));
    assert!(failure.contains("memory for sorting"), "{failure}");
}
