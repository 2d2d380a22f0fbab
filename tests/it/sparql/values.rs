//! Values that do not fit a machine's words, and those at the edges of their types.

use fastrand::Rng;
use gsmat::{Dataset, ErrorKind, Format, QueryOptions};

use super::{dataset, options, rows, written};
use crate::support::generator::seeds;
use crate::support::loading::assert_mentions;
use crate::support::project;

#[test]
fn every_case_gives_its_answer() {
    let text = std::fs::read_to_string(project("tests/cases/values.json")).unwrap();
    let cases: Vec<serde_json::Value> = serde_json::from_str(&text).unwrap();
    assert!(!cases.is_empty());
    for case in cases {
        let field = |name: &str| case[name].as_str().unwrap();
        let found = written(&dataset(field("data")), field("query"), &QueryOptions::default(), Format::Tsv);
        let expected = case["expected"].as_array().unwrap().iter().flat_map(|line| line.as_str());
        let passes = found.as_ref().is_ok_and(|found| found.lines().eq(expected));
        assert!(passes, "{}: {found:?}", field("name"));
    }
}

/// Each line is an expression, and after `=>` its term or `error`. `{0}` is forty zeros, and `{9}` forty nines.
fn check(pattern: &str, data: &Dataset, lines: &str) {
    let lines = lines.replace("{0}", &"0".repeat(40)).replace("{9}", &"9".repeat(40));
    for line in lines.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let (expression, expected) = line.rsplit_once(" => ").unwrap();
        let value = |expression: &str| rows(data, &format!("SELECT ({expression} AS ?v) {{ {pattern} }} LIMIT 1"));
        assert_eq!(
            value(expression),
            if expected == "error" { vec![String::new()] } else { value(expected) },
            "{line}"
        );
    }
}

#[test]
fn long_numbers_are_exact() {
    let lines = "
        {9} + 1 => 1{0}
        1{0} - {9} => 1
        1{0} * 0.{0}3 => 0.3
        -1{0} * 1{0} => -1{0}{0}
        0.{0}1 + 1 => 1.{0}1
        0.{0}1 - 0.{0}1 => '0'^^xsd:decimal
        0.000000001 * 0.0000000003 => 0.0000000000000000003
        200000000000000000000 + 0.5 => 200000000000000000000.5
        '+01{0}'^^xsd:positiveInteger + 0 => 1{0}
        1{0} + 0e0 => 1E40
        '1'^^xsd:float - 1{0} => '-INF'^^xsd:float
        1{0} + 'a' => error
        1{0} / 0 => error
        1{0} / 4{0} => 0.25
        2 / 3 => 0.666666666666666666
        2{0} / 3{0} => 0.666666666666666666
        1.0000000000000000001 / 2 => 0.50000000000000000005
        1 / 3000000000000 => 0.000000000000333333333333333333
        -1 / 1{0}0 => -0.{0}1
        0 / 1{0} => '0'^^xsd:decimal
        -(-170141183460469231731687303715884105728) => 170141183460469231731687303715884105728
        +(01{0}) => 1{0}
        ABS(-0.{0}1) => 0.{0}1
        CEIL(0.{0}1) => '1'^^xsd:decimal
        CEIL(-0.{0}1) => '0'^^xsd:decimal
        FLOOR(-0.{0}1) => '-1'^^xsd:decimal
        FLOOR(-1{0}.0) => '-1{0}'^^xsd:decimal
        ROUND(0.4{9}) => '0'^^xsd:decimal
        ROUND({9}.5) => '1{0}'^^xsd:decimal
        ROUND(-{9}.5) => '-{9}'^^xsd:decimal
        ROUND(-{9}) => -{9}
        1{0} = 1{0}.0 => true
        1{0}1 > 1{0}0 => true
        -1.{0}1 < -1 => true
        1.{0}0 = 1 => true
        1.{0}1 = 1e0 => true
        1{0} = 'NaN'^^xsd:double => false
        1{0} = 'a' => false
        1{0} < 'a' => error
        1{0} IN (1, 1{0}.0) => true
        1{0} IN (1e40) => true
        1e40 IN (1{0}) => true
        1.{0}1 IN (1, 1.{0}2) => false
        !0.{0}1 => false
        SUBSTR('abc', 2, 1{0}) => 'bc'
        xsd:integer('+01{0}') => 1{0}
        xsd:integer('1{0}.5') => error
        xsd:integer(-{9}.9) => -{9}
        xsd:integer(-0.{0}1) => 0
        xsd:integer(1e39) => 999999999999999939709166371603178586112
        xsd:decimal(' 0.{0}10 ') => 0.{0}1
        xsd:decimal(1e-41) => 0.{0}1
        xsd:decimal('1e-41'^^xsd:float) => 0.{0}1
        xsd:decimal(200000000000000000000) => '200000000000000000000'^^xsd:decimal
        xsd:decimal('NaN'^^xsd:double) => error
        xsd:double(0.{0}1) => 1E-41
        xsd:boolean(0.{0}1) => true
        xsd:string(+01{0}.50) => '1{0}.5'
        xsd:date(1{0}) => error";
    check("", &Dataset::new(), lines);
}

#[test]
fn arithmetic_keeps_its_laws_at_any_length() {
    for seed in seeds(60) {
        let mut rng = Rng::with_seed(seed);
        let mut number = || {
            let [whole, places] = [0; 2].map(|_| rng.choice([0, 1, 9, 18, 19, 20, 21, 38, 39, 70]).unwrap());
            let digits: String = (0..whole + places).map(|_| rng.digit(10)).collect();
            let (sign, point) = (if rng.bool() { "-" } else { "" }, if places > 0 { "." } else { "" });
            format!("{sign}0{}{point}{}", &digits[..whole], &digits[whole..])
        };
        let values = format!("VALUES (?a ?b ?c) {{ ({} {} {}) }}", number(), number(), number());
        let laws = [
            "?a + ?b - ?b = ?a",
            "?a * (?b + ?c) = ?a * ?b + ?a * ?c",
            "(?a * ?b) * ?c = ?a * (?b * ?c)",
            "(?a < ?b) = (?a - ?b < 0)",
            "FLOOR(?a) <= ?a && ?a < FLOOR(?a) + 1 && CEIL(?a) = -FLOOR(-?a) && ROUND(?a) = FLOOR(?a + 0.5)",
            "?b = 0 || ABS(?a / ?b * ?b - ?a) <= ABS(?a) * 0.000000001",
        ];
        for law in laws {
            let query = format!("SELECT ({law} AS ?v) {{ {values} }}");
            assert_eq!(rows(&Dataset::new(), &query), ["true"], "{query}");
        }
    }
}

#[test]
fn sums_and_averages_are_exact() {
    let (zeros, largest) = ("0".repeat(40), i128::MAX);
    let data = dataset(&format!(
        ":a :long 1{zeros}, 0.{zeros}1, 2 ; :wide {largest}, {}, 3 ; :mixed 1{zeros}, 1e40 ; :bad 1{zeros}, 'x' .
        :a :opposite 1{zeros}, -1{zeros}, 7 ; :tiny 0.{zeros}1, 0.{zeros}2 ; :thrice :x, :y, :z .",
        largest - 1
    ));
    for (pattern, lines) in [
        (":a :long ?x", "SUM(?x) - 2 => 1{0}.{0}1 \n SUM(DISTINCT ?x) - 2 => 1{0}.{0}1 \n MIN(?x) => 0.{0}1"),
        (":a :long ?x ; :thrice ?y", "SUM(?x) - 6 => 3{0}.{0}3 \n SUM(?x * 2) - 12 => 6{0}.{0}6"),
        (":a :wide ?x", "SUM(?x) => 340282366920938463463374607431768211456"),
        (":a :wide ?x", "AVG(?x) => 113427455640312821154458202477256070485.333333333333333333"),
        (":a :mixed ?x", "SUM(?x) => 2E40 \n AVG(?x) => 1E40"),
        (":a :opposite ?x", "SUM(?x) => 7"),
        (":a :tiny ?x", "AVG(?x) => 0.{0}15"),
        (":a :bad ?x", "SUM(?x) => error"),
    ] {
        check(pattern, &data, lines);
    }
    // There are enough rows for several threads, whose sums are merged.
    let many = dataset(&(0..20_000).map(|n| format!(":s{n} :p 0.{zeros}1 ; :in {} . ", n % 2)).collect::<String>());
    let sums = rows(&many, "SELECT (SUM(?x) AS ?v) { ?s :p ?x ; :in ?group } GROUP BY ?group");
    assert_eq!(sums, [0; 2].map(|_| format!("0.{}1", &zeros[4..])));
}

#[test]
fn a_join_on_a_sum_finds_long_numbers() {
    let zeros = "0".repeat(25);
    let data = dataset(&(0..200).map(|n| format!(":s{n} :p 1.{zeros}{n:03} . ")).collect::<String>());
    for (condition, count) in
        [(format!("?b = ?a + 0.{zeros}001"), "199"), (format!("ABS(?a - ?b) < 0.{zeros}002"), "598")]
    {
        let query = format!("SELECT (COUNT(*) AS ?n) {{ ?s :p ?a . ?t :p ?b FILTER({condition}) }}");
        assert_eq!(rows(&data, &query), [count], "{condition}");
    }
}

#[test]
fn a_calculation_past_the_limit_on_digits_fails_the_query() {
    let (most, more) = ("9".repeat(10_000), "9".repeat(10_001));
    let data = dataset(&format!(":a :p {most}, {more} ."));
    check("", &data, &format!("{most} - 1 + 1 => {most} \n {more} > {most} => true"));
    assert_eq!(rows(&data, "SELECT (STRLEN(STR(MAX(?x))) AS ?v) { ?s :p ?x }"), ["10001"]);
    for expression in [&format!("COALESCE({most} + 1, 0)"), &format!("0.{most} * 0.1"), "?x * 0", "SUM(?x)"] {
        let query = format!("SELECT ({expression} AS ?v) {{ ?s :p ?x }}");
        let failure = written(&data, &query, &options(), Format::Tsv).unwrap_err();
        assert_eq!(failure.kind(), ErrorKind::Limit);
        assert_mentions(failure, &["10001 digits", "limit is 10000"]);
    }
}

#[test]
fn a_cast_between_durations_keeps_the_part_that_fits() {
    let lines = "
        xsd:dayTimeDuration('P1Y2M3DT4H'^^xsd:duration) => 'P3DT4H'^^xsd:dayTimeDuration
        xsd:dayTimeDuration('-P1Y3DT0.5S'^^xsd:duration) => '-P3DT0.5S'^^xsd:dayTimeDuration
        xsd:dayTimeDuration('P1Y'^^xsd:yearMonthDuration) => 'PT0S'^^xsd:dayTimeDuration
        xsd:yearMonthDuration('-P14M3D'^^xsd:duration) => '-P1Y2M'^^xsd:yearMonthDuration
        xsd:yearMonthDuration('P400D'^^xsd:dayTimeDuration) => 'P0M'^^xsd:yearMonthDuration
        xsd:duration('PT100M'^^xsd:dayTimeDuration) => 'PT1H40M'^^xsd:duration
        xsd:duration('P0M'^^xsd:yearMonthDuration) => 'PT0S'^^xsd:duration
        xsd:dayTimeDuration('P1Y') => error
        xsd:yearMonthDuration('P1D') => error
        xsd:duration('P1Y'^^xsd:dayTimeDuration) => error
        'P1Y'^^xsd:yearMonthDuration + 'P1D'^^xsd:dayTimeDuration => 'P1Y1D'^^xsd:duration
        'P1Y'^^xsd:yearMonthDuration + 'P1M'^^xsd:yearMonthDuration => 'P1Y1M'^^xsd:yearMonthDuration
        'P1D'^^xsd:dayTimeDuration - 'PT1H'^^xsd:dayTimeDuration => 'PT23H'^^xsd:dayTimeDuration";
    check("", &Dataset::new(), lines);
}

#[test]
fn strlang_makes_the_tags_that_data_has() {
    let lines = "
        STRLANG('a', 'zh-Hant-CN-x-private1-private2') => 'a'@zh-hant-cn-x-private1-private2
        STRLANG('a', 'x-mine') => 'a'@x-mine
        STRLANG('a', 'unspecified') => 'a'@unspecified
        sameTerm(STRLANG(STR(?x), LANG(?x)), ?x) => true
        STRLANG('a', 'en-') => error
        STRLANG('a', 'en US') => error
        STRLANG('a', 'en-\"') => error
        STRLANG('a', '12') => error";
    check("?s :p ?x", &dataset(":a :p 'a'@zh-classical ."), lines);
}

#[test]
fn an_integer_outside_the_range_of_its_type_is_no_number() {
    let far = format!("1{}", "0".repeat(40));
    let signed = |name, bits: u32| (name, Some(-(1_i128 << (bits - 1))), Some((1_i128 << (bits - 1)) - 1));
    let unsigned = |name, bits: u32| (name, Some(0), Some((1_i128 << bits) - 1));
    let ranges = [
        [signed("byte", 8), signed("short", 16), signed("int", 32), signed("long", 64)],
        [
            unsigned("unsignedByte", 8),
            unsigned("unsignedShort", 16),
            unsigned("unsignedInt", 32),
            unsigned("unsignedLong", 64),
        ],
        [
            ("nonNegativeInteger", Some(0), None),
            ("positiveInteger", Some(1), None),
            ("nonPositiveInteger", None, Some(0)),
            ("negativeInteger", None, Some(-1)),
        ],
    ];
    for (name, least, most) in ranges.concat() {
        for (end, outwards, far) in [(least, -1, format!("-{far}")), (most, 1, far.clone())] {
            let inside = end.map_or(far.clone(), |end| end.to_string());
            let valid = format!("'{inside}'^^xsd:{name}");
            let lines = format!(
                "xsd:{name}({inside}) => {valid} \n xsd:{name}('{inside}') => {valid} \n {valid} + 0 => {inside}"
            );
            check("", &Dataset::new(), &lines);
            for outside in end.into_iter().flat_map(|end| [(end + outwards).to_string(), far.clone()]) {
                let data = dataset(&format!(":a :p '{outside}'^^xsd:{name} ."));
                let lines = format!(
                    "xsd:{name}({outside}) => error \n xsd:{name}('{outside}') => error \n isNumeric(?x) => false
                    ?x + 0 => error \n ?x < 5 => error \n xsd:integer(?x) => error \n SUM(?x) => error \n !?x => true"
                );
                check("?s :p ?x", &data, &lines);
            }
        }
    }
}
