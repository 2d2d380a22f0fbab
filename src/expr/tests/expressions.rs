//! Expressions: the values that the standard gives them, the short cuts on ids, and the limits.

use std::collections::HashSet;
use std::time::Duration;

use super::*;
use crate::base::ErrorKind;

#[test]
fn expressions_have_the_values_of_the_standard() {
    let setting = Setting::new(&ASSORTED);
    let mut wrong = Vec::new();
    for line in include_str!("expressions.txt").lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let (text, expected) = line.rsplit_once(" => ").expect(line);
        let found = setting.evaluate(text, &Batch::new(1)).expect(line).remove(0);
        if found != (expected != "error").then(|| term(expected)) {
            wrong.push(format!("{line}, not {found:?}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

fn random_condition(random: &mut fastrand::Rng, depth: u8) -> String {
    let constant = |random: &mut fastrand::Rng| ASSORTED[random.usize(1..ASSORTED.len())].to_string();
    let variable = ["?a", "?a", "?b", "?b", "?c"][random.usize(..5)];
    let operator = ["=", "!=", "<", "<=", ">", ">="][random.usize(..6)];
    let prefix = ["", "a", "ab", "c", "http://example.org/a"][random.usize(..5)];
    match random.u8(..if depth == 0 { 11 } else { 20 }) {
        0..3 => format!("{variable} {operator} {}", constant(random)),
        3 => format!("{} {operator} {variable}", constant(random)),
        4 => format!("{variable} = {}", constant(random)),
        5 => format!("?b {operator} {variable}"),
        6 => format!("{variable} IN ({}, {})", constant(random), constant(random)),
        7 => format!("{}({variable})", ["isIRI", "isBlank", "isLiteral", "BOUND", "isNumeric", ""][random.usize(..6)]),
        8 => format!("STRSTARTS({}({variable}), '{prefix}')", ["", "STR"][random.usize(..2)]),
        9 => format!("sameTerm(?a, {variable})"),
        10 => format!("REGEX({variable}, '^{prefix}') = isLiteral(?b)"),
        11 | 12 => format!("!({})", random_condition(random, depth - 1)),
        _ => {
            let count = if random.u8(..20) == 0 { 20 } else { random.usize(2..4) };
            let operands: Vec<_> = (0..count).map(|_| random_condition(random, depth - 1)).collect();
            format!("({})", operands.join([" || ", " && "][random.usize(..2)]))
        }
    }
}

#[test]
fn short_cuts_on_ids_agree_with_the_values() {
    let setting = Setting::new(
        &ASSORTED.iter().enumerate().filter(|(at, _)| at % 7 != 6).map(|(_, term)| term.clone()).collect::<Vec<_>>(),
    );
    let batch = setting.pairs(&ASSORTED);
    for seed in 0..600 {
        let condition = random_condition(&mut fastrand::Rng::with_seed(seed), (seed % 3) as u8);
        // Inside IF, nothing is decided on ids.
        let expected = setting.evaluate(&format!("IF({condition}, true, false)"), &batch).unwrap();
        assert!(setting.evaluate(&format!("!(!({condition}))"), &batch).unwrap() == expected, "{condition}");
        let selected = Evaluator::new(&expression(&condition), &setting.0).unwrap().select(&batch, &setting.0).unwrap();
        let is_true = |row: &u32| expected[*row as usize].as_ref().is_some_and(|term| term.value() == "true");
        assert!((0..batch.len() as u32).filter(is_true).eq(selected), "{condition}");
    }
}

#[test]
fn a_list_of_constants_means_its_equalities() {
    let setting = Setting::new(&ASSORTED);
    let (ids, mut random) = (setting.ids(&ASSORTED), fastrand::Rng::with_seed(5));
    let batch = Batch::new(ids.len()).with(A, ids);
    for _ in 0..300 {
        let list: Vec<_> =
            (0..random.usize(1..6)).map(|_| ASSORTED[random.usize(1..ASSORTED.len())].to_string()).collect();
        let equalities: Vec<_> = list.iter().map(|constant| format!("COALESCE(?a) = {constant}")).collect();
        // The `false` between them keeps the equalities from becoming a list too.
        let [found, expected] = [format!("?a IN ({})", list.join(", ")), equalities.join(" || false || ")];
        let expected = setting.evaluate(&expected, &batch).unwrap();
        for text in [found, equalities.join(" || "), format!("!({})", equalities.join(" && ").replace(") = ", ") != "))]
        {
            assert_eq!(setting.evaluate(&text, &batch).unwrap(), expected, "{text}");
        }
    }
}

#[test]
fn generated_expressions_of_any_size_work() {
    let numbers: Vec<_> = (0..20_000).map(|number| term(&number.to_string())).collect();
    let setting = Setting::new(&numbers);
    let ids = setting.ids(&numbers);
    let batch = Batch::new(ids.len()).with(A, ids);
    let list =
        |item: &dyn Fn(usize) -> String, between| (0..10_000).map(|n| item(2 * n)).collect::<Vec<_>>().join(between);
    for text in [
        list(&|even| format!("?a = {even}"), " || "),
        list(&|even| format!("?a != {even}"), " && "),
        format!("?a IN ({})", list(&|even| even.to_string(), ", ")),
        format!("STR(?a) IN ({})", list(&|even| format!("'{even}'"), ", ")),
        list(&|even| format!("STR(?a) = '{even}'"), " || "),
    ] {
        let evaluator = Evaluator::new(&expression(&text), &setting.0).unwrap();
        assert_eq!(evaluator.select(&batch, &setting.0).unwrap().len(), 10_000, "{}", &text[..40]);
    }
    let nested = (0..30).fold("'a'".to_owned(), |inner, _| format!("REPLACE({inner}, 'a', 'ba')"));
    assert_eq!(setting.evaluate(&format!("STRLEN({nested})"), &Batch::new(1)).unwrap(), [Some(term("31"))]);
}

#[test]
fn volatile_functions_differ_in_each_solution() {
    let setting = Setting::new(&[]);
    let batch = Batch::new(50).with(Variable(u32::MAX), (0..50).map(TermId).collect());
    for text in ["RAND()", "UUID()", "STRUUID()", "BNODE()", "BNODE('x')", "CONCAT(REPLACE('a', 'a', 'b'), STRUUID())"]
    {
        let values = setting.evaluate(text, &batch).unwrap();
        assert_eq!(values.iter().flatten().collect::<HashSet<_>>().len(), 50, "{text}");
    }
    assert_eq!(setting.evaluate("BNODE('x')", &batch).unwrap(), setting.evaluate("BNODE('x')", &batch).unwrap());
}

#[test]
fn what_gives_no_value_for_any_row_says_why() {
    for (text, cause) in [(":f(?a)", "no function <http://example.org/f>"), ("REGEX(?a, '(')", "unclosed group")] {
        let setting = Setting::new(&[]);
        setting.evaluate(text, &Batch::new(1)).unwrap();
        assert!(setting.0.control().warnings()[0].contains(cause), "{:?}", setting.0.control().warnings());
    }
    let refusal = Setting::new(&[]).evaluate("REGEX(?a, 'a(?=b)')", &Batch::new(1)).unwrap_err();
    assert!(refusal.kind() == ErrorKind::Unsupported && refusal.message().contains("look-ahead"), "{refusal}");
}

#[test]
fn a_growing_string_meets_the_limits() {
    let growing = (0..12).fold("'a'".to_owned(), |inner, _| format!("REPLACE({inner}, 'a+', '$0$0$0$0$0$0$0$0$0$0')"));
    // Neither COALESCE nor `||` may take the failure for a type error.
    let text = format!("COALESCE({growing}, 1) || true");
    let setting = Setting::with_memory(200_000);
    let failure = setting.evaluate(&text, &Batch::new(1)).unwrap_err();
    assert!(failure.kind() == ErrorKind::Limit && failure.message().contains("memory for a string"), "{failure}");
    setting.0.control().reserve(190_000, "what was given back").unwrap();

    let late = Setting::under(&[], Control::new(Interrupt::default(), Some(Duration::ZERO), None, 0));
    assert_eq!(late.evaluate(&text, &Batch::new(1)).unwrap_err().kind(), ErrorKind::Timeout);
}
