//! The backtracker against the automata and against XPath's anchors, and what patterns take of the limits.

use std::time::Duration;

use super::backtrack::Backtracker;
use super::*;
use crate::base::{ErrorKind, Interrupt};

fn pattern(text: &str, flags: &str, control: &Arc<Control>) -> Pattern {
    Pattern::new(text, flags, control, |warning| panic!("{warning}")).unwrap().unwrap()
}

fn with_memory(bytes: usize) -> Arc<Control> {
    Control::new(Interrupt::default(), None, Some(bytes), 0).into()
}

/// No loop in it can match nothing, since engines differ in which match they then prefer.
fn random_pattern(random: &mut fastrand::Rng, depth: u32) -> String {
    let mut part = || random_pattern(random, depth - 1);
    if depth == 0 {
        return random.choice(["a", "b", "é", "[ab]", "[^a]", "\n", ".", "^", "$", "a?"]).unwrap().into();
    }
    let (left, right) = (part(), part());
    let quantifier = random.choice(["*", "+", "?", "*?", "+?", "??", "{2}", "{1,2}", "{0,2}?"]).unwrap();
    match random.u8(..4) {
        0 => format!("({left}|{right})"),
        1 => format!("({left}[ab\n]){quantifier}{right}"),
        2 => left,
        _ => left + &right,
    }
}

fn random_text(random: &mut fastrand::Rng) -> String {
    (0..random.usize(..7)).map(|_| random.choice(['a', 'a', 'b', 'é', '\n']).unwrap()).collect()
}

#[test]
fn the_backtracker_finds_the_groups_that_the_automata_find() {
    let (mut random, control, mut matches) = (fastrand::Rng::with_seed(1), Arc::default(), 0);
    for _ in 0..300 {
        let (source, flags) = (random_pattern(&mut random, 3), random.choice(["", "m", "s"]).unwrap());
        let Ok(tree) = syntax::parse(&source, flags) else { panic!("{source:?} is valid") };
        let (mut pattern, backtracker) = (pattern(&source, flags, &control), Backtracker::new(&tree));
        for _ in 0..20 {
            let text = random_text(&mut random);
            let [mut expected, mut found] = [(); 2].map(|()| vec![None; 2 * tree.groups + 2]);
            let expected = pattern.find(&text, 0, &mut expected).unwrap().then_some(expected);
            let found = backtracker.find(&text, 0, &mut found, &control).unwrap().then_some(found);
            assert_eq!(found, expected, "{source:?} with {flags:?} on {text:?}");
            assert_eq!(pattern.is_match(&text).unwrap(), found.is_some(), "{source:?} with {flags:?} on {text:?}");
            matches += usize::from(found.is_some());
        }
    }
    assert!(matches > 1000, "{matches}");
}

#[test]
fn anchors_after_a_final_newline_take_no_exponential_time() {
    let text = "a".repeat(2000) + "\n";
    assert!(!pattern("(a|aa)+\n$", "m", &Arc::default()).is_match(&text).unwrap());
}

#[test]
fn an_endless_search_stops_at_the_timeout_and_at_an_interrupt() {
    let (source, text) = (r"^(a|aa)+(b)\1\2$", "a".repeat(200) + "bc");
    let timed = Control::new(Interrupt::default(), Some(Duration::from_millis(200)), None, 0).into();
    let outcome = Pattern::new(source, "", &timed, drop).and_then(|pattern| pattern.unwrap().is_match(&text));
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Timeout);

    let interrupt = Interrupt::default();
    let mut pattern = pattern(source, "", &Control::new(interrupt.clone(), None, None, 0).into());
    assert!(pattern.is_match("abab").unwrap());
    interrupt.raise();
    assert_eq!(pattern.is_match(&text).unwrap_err().kind(), ErrorKind::Interrupted);
}

#[test]
fn compiling_and_backtracking_count_against_the_memory_limit() {
    let control = with_memory(1 << 20);
    let compile = |source: &str| Pattern::new(source, "", &control, drop).err();
    let long = pattern(r"^(a)[ab]*\1$", "", &control).is_match(&"a".repeat(100_000)).err();
    for failure in [compile(r"\w{100}"), compile(&r"\w".repeat(100_000)), long].map(Option::unwrap) {
        assert!(failure.message().contains("memory for a regular expression"), "{failure}");
    }
    assert_eq!(control.memory_left(), 1 << 20);
}

#[test]
fn the_cache_counts_its_patterns_and_leaves_most_of_the_memory_free() {
    const LIMIT: usize = 2 << 20;
    let (control, mut cache) = (with_memory(LIMIT), PatternCache::default());
    let mut sum = 0;
    for number in 0..100 {
        let key = [format!("^[a-z]{{1,500}}{number}$"), String::new()];
        let (found, bytes) = cache.with(key, &control, |own| Ok((own.is_match("abc7")?, own.bytes()))).unwrap();
        assert_eq!(found, number == 7);
        assert!((bytes..LIMIT / 4).contains(&(LIMIT - control.memory_left())));
        sum += bytes;
    }
    assert!(sum > 2 * LIMIT, "{sum}");
    drop(cache);
    assert_eq!(control.memory_left(), LIMIT);
}
