//! Regular expressions mean what XPath says.

use gsmat::{Dataset, ErrorKind, Format};

use super::{dataset, options, rows, written};

/// The value as TSV, and the warnings.
fn evaluate(function: &str, arguments: &[&str]) -> (String, Vec<String>) {
    let quoted = |text: &&str| serde_json::to_string(text).unwrap();
    let query = format!("SELECT ({function}({}) AS ?v) {{}}", Vec::from_iter(arguments.iter().map(quoted)).join(", "));
    let (data, options, mut out) = (Dataset::new(), options(), Vec::new());
    let query = data.prepare(&query, &options).unwrap();
    query.write(Format::Tsv, &mut out).unwrap();
    (String::from_utf8(out).unwrap().lines().nth(1).unwrap().to_owned(), query.warnings())
}

/// Each case is a pattern, its flags, texts that match and texts that do not.
#[track_caller]
fn check(cases: &[(&str, &str, &[&str], &[&str])]) {
    for &(pattern, flags, matching, others) in cases {
        for (texts, expected) in [(matching, "true"), (others, "false")] {
            for &text in texts {
                let found = evaluate("REGEX", &[text, pattern, flags]);
                assert_eq!(found, (expected.to_owned(), Vec::new()), "{pattern:?} with {flags:?} on {text:?}");
            }
        }
    }
}

#[test]
fn a_class_is_negated_before_another_is_subtracted() {
    check(&[
        ("^[^a-z-[0-9]]$", "", &["A", "-"], &["5", "a"]),
        ("[a-z-[^aeiou]]", "", &["e"], &["b", "1"]),
        ("[a-z-[b-y-[m]]]", "", &["a", "m"], &["c"]),
        ("[^a-[^b-[c]]]", "", &["b", "c"], &["a", "d"]),
        (r"[\p{L}-[\p{Lu}]]", "", &["a"], &["A", "-"]),
        ("[ab--[b]]", "", &["a", "-"], &["b"]),
        ("[a-[a]]", "", &[], &["a", ""]),
        (r"^[\w-.]+$", "", &["a-b.c"], &["a,b"]),
        (r"^[\p{Lu}-_]+$", "", &["A-_"], &["a"]),
        ("^[a&&b~~]+$", "", &["a&b~"], &["c"]),
    ]);
}

#[test]
fn a_block_is_a_range_and_not_a_script() {
    check(&[
        (r"^\p{IsGreek}+$", "", &["λόγος", "\u{3E2}"], &["ἀ", "a"]),
        (r"\p{IsGreekandCoptic}\p{IsGreekExtended}", "", &["λἀ"], &["ἀλ"]),
        (r"\P{IsBasicLatin}", "", &["é"], &["e~"]),
        (r"[\p{IsLatin-1Supplement}-[é]]", "", &["è", "×"], &["é", "e"]),
        (r"[^\P{IsCyrillic}]", "", &["ж"], &["\u{500}"]),
        (r"\p{IsCJKUnifiedIdeographsExtensionB}\p{IsEmoticons}", "", &["\u{20000}😀"], &["中😀"]),
        (r"\p{IsPrivateUse}", "", &["\u{E000}", "\u{F0000}"], &["a"]),
        (r"\p{IsCombiningMarksforSymbols}", "", &["\u{20D0}"], &["a"]),
        (r"\p{IsHighSurrogates}", "", &[], &["a😀"]),
        (r"\P{IsLowSurrogates}", "", &["a"], &[""]),
    ]);
}

#[test]
fn the_flag_i_acts_on_characters_and_ranges_alone() {
    check(&[
        (r"\p{Lu}", "i", &["A"], &["a"]),
        (r"\P{Lu}", "i", &["a"], &["A"]),
        (r"^[\p{Lu}x-z]b$", "i", &["AB", "yb", "Yb"], &["ab"]),
        (r"[^\p{Ll}Q]", "i", &["A"], &["a", "q", "Q"]),
        (r"[a-z-[\p{Lu}]]", "i", &["a"], &["A"]),
        ("[A-Z-[IO]]", "i", &["a", "B", "\u{212A}"], &["i", "O"]),
        ("[^Q]", "i", &["a"], &["q"]),
        (r"\p{IsBasicLatin}", "i", &["k"], &["\u{212A}"]),
        (r"\i", "i", &["a"], &["µ"]),
        (r"(?i:a\p{Lu})[b\p{Nd}]", "", &["AAb"], &["Aab", "AAB"]),
    ]);
}

#[test]
fn no_line_follows_a_final_newline() {
    check(&[
        ("^$", "m", &["", "\n", "a\n\nb", "a\n\n"], &["a\n", "a\nb\n"]),
        ("\n^", "m", &["a\nb", "a\nb\n"], &["a\n"]),
        ("\n$", "m", &["a\n\n"], &["a\n"]),
        (r"a\s*$", "m", &["a\n", "a \nb"], &["ab\n"]),
        ("^b\n", "m", &["a\nb\n"], &["ab\n"]),
        ("a$", "m", &["a\n"], &["a\r\n"]),
        ("a$", "", &["a"], &["a\n"]),
        (r"^(a*)\1$", "m", &["b\naa\n"], &["b\n"]),
    ]);
}

#[test]
fn the_flag_x_drops_spaces_and_q_quotes() {
    check(&[
        ("a #b", "x", &["a#b"], &["a"]),
        (r"hello\ sworld", "x", &["hello world"], &["hello sworld"]),
        (r"^\p{ Lu } a{1, 2} [ ] ( ?: b )$", "x", &["Aaa b"], &["Aaab"]),
        (r"a\ b", "x", &["a b"], &["ab"]),
        (r"^a. \1[", "qxms", &[r"-^a. \1["], &[r"^a.\1["]),
        ("a.B", "qi", &["A.b"], &["axb"]),
    ]);
}

#[test]
fn a_back_reference_repeats_what_its_group_matched() {
    check(&[
        (r"^([a-z]+) \1 ", "", &["the the cat"], &["the then cat", "the The cat"]),
        (r#"^(['"]).*\1$"#, "", &["'a'", r#""a""#], &[r#"'a""#]),
        (r"^([mdé])[aeiou]\1$", "i", &["Mum", "DUD", "éaÉ"], &["Mud"]),
        (r"^(a)?b\1$", "", &["aba", "b"], &["ab", "ba"]),
        (r"^(.)\1{2}$", "", &["ééé"], &["éé", "éééé"]),
        (r"^(a)\12*$", "", &["aa", "aa22"], &["a"]),
        (r"^(a)(b)(c)(d)(e)(f)(g)(h)(i)(j)\10$", "", &["abcdefghijj"], &["abcdefghija0"]),
        (r"^(?:x)[(](a)\1$", "", &["x(aa"], &["x(ax"]),
        (r"^(?:(a|b)\1)+$", "", &["aabb"], &["aaba"]),
        (r"^(a*)*b\1*$", "", &["b", "aaba"], &["bb"]),
        (r"\b(\w+)\s\1\b", "", &["so été été"], &["this is"]),
    ]);
}

#[test]
fn what_xpath_lacks_keeps_its_meaning() {
    check(&[
        (r"^\w\d\s\b", "", &["_٣\u{A0}a"], &["+1 a"]),
        ("(?i)a(?-i)b", "", &["Ab"], &["AB"]),
        ("(?s:a.)b.", "", &["a\rbc"], &["a\rb\r"]),
        ("(?x) a b # c", "", &["ab"], &["a b"]),
        (r"^[[:alpha:]]+\x41\u{42}\/\z", "", &["xAB/"], &["1AB/"]),
        (r"\p{Greek}\p{IsLatin}\pL", "", &["ἀéx"], &["aéx"]),
        (r"^[]a][a[bc]][\w--\d]$", "", &["]cx"], &["]c1"]),
        (r"(?<first>a)\1\<", "", &["aa<"], &["aa b"]),
    ]);
}

#[test]
fn replace_takes_the_same_matches() {
    for (text, pattern, replacement, flags, expected) in [
        ("aabcc", r"(.)\1", "<$1$2>", "", "<a>b<c>"),
        ("abab", r"(a)(b)\1\2", "$2$3$21", "", "bb1"),
        ("ab", r"(.)\1", "-", "", "ab"),
        ("aaaa", r"(a+?)\1", "$1", "", "aa"),
        ("a \nb \n", r"\s+$", "", "m", r"a\nb\n"),
        ("a\nb\n", "\n^", "|", "m", r"a|b\n"),
        ("é b", r"\b", "|", "", "|é| |b|"),
        ("ab", r"^\b", "|", "", "|ab"),
        ("ab", "(a)|(b)", "[$1,$2]", "", "[a,][,b]"),
        ("ab", "a(x){0}", "[$1]", "", "[]b"),
        ("aB", r"\p{Lu}", "-", "i", "a-"),
    ] {
        let found = evaluate("REPLACE", &[text, pattern, replacement, flags]);
        assert_eq!(found, (format!("\"{expected}\""), Vec::new()), "{pattern:?}");
    }
    for matches_empty in ["x*", r"(a*)\1"] {
        assert_eq!(evaluate("REPLACE", &["aa", matches_empty, "-"]).0, "");
    }
}

#[test]
fn a_pattern_that_gives_no_value_says_why() {
    let says = |(value, warnings): (String, Vec<String>), cause: &str| {
        assert!(value.is_empty() && warnings.iter().any(|own| own.contains(cause)), "{value} {warnings:?}");
    };
    for pattern in [r"\1(a)", r"(a\1)", r"(a)\2", r"(a)[\1]", r"(a)\0"] {
        says(evaluate("REGEX", &["aa", pattern]), "back-reference");
    }
    says(evaluate("REGEX", &["a", r"\p{IsNoSuchBlock}"]), "property not found");
    let refusal = written(&Dataset::new(), "ASK { FILTER REGEX('a', 'a(?=b)') }", &options(), Format::Tsv).unwrap_err();
    assert!(refusal.kind() == ErrorKind::Unsupported && refusal.message().contains("look-ahead"), "{refusal}");
}

#[test]
fn a_scan_for_the_prefix_loses_no_match() {
    let data = dataset(":s :p 'a', 'aa', 'ab', 'abb', 'ac', 'b', 'a-' .");
    for pattern in ["^ab+*", "^ab+{0}c", "^ab++?", "^ab+", "^ab{0}", r"^(a)\\1", "^a[^b-[c]]", "^*b", "^a-?"] {
        let matches =
            |text| rows(&data, &format!("SELECT ?o {{ :s :p ?o FILTER REGEX({text}, '{pattern}') }} ORDER BY ?o"));
        assert!(!matches("?o").is_empty(), "{pattern}");
        assert_eq!(matches("?o"), matches("CONCAT(?o)"), "{pattern}");
    }
}
