//! Whatever relies on the order of terms agrees with the comparisons, on random values of every ordered type.

use std::collections::BTreeSet;

use fastrand::Rng;
use gsmat::Dataset;

use super::{dataset, options, rows};
use crate::support::generator::seeds;

/// Enough for a filter to be decided by ranges of ids.
const TERMS: usize = 36;

fn pick<'a>(rng: &mut Rng, choices: &'a str) -> &'a str {
    rng.choice(choices.split(' ').collect::<Vec<_>>()).unwrap()
}

fn zone(rng: &mut Rng) -> &'static str {
    pick(rng, "  Z +00:00 +14:00 -14:00 +05:30 -01:00")
}

fn year(rng: &mut Rng) -> &'static str {
    pick(rng, "-12000 -0300 -0044 -0001 0000 0476 1999 2000 9999 12000")
}

fn clock(rng: &mut Rng) -> String {
    format!("{}:{}{}", pick(rng, "00 01 09 10 23"), pick(rng, "00:00 00:00.0 30:00 59:59.5"), zone(rng))
}

/// Many of these round to one double.
fn number(rng: &mut Rng) -> (String, &'static str) {
    let (sign, zeros) = (pick(rng, " - +"), "0".repeat(rng.choice([0, 7, 17, 21, 30, 50, 330]).unwrap()));
    let (nines, last) = (zeros.replace('0', "9"), rng.u8(..3));
    let whole = [format!("1{zeros}{last}"), format!("9{nines}"), format!("0{last}")][rng.usize(..3)].clone();
    match rng.u8(..10) {
        0..3 => (format!("{sign}{whole}"), "integer"),
        3 => (format!("{sign}{whole}"), pick(rng, "byte unsignedLong negativeInteger nonNegativeInteger")),
        4 => (format!("{sign}{whole}.{last}"), "decimal"),
        5 => (format!("{sign}0.9{nines}"), "decimal"),
        6 | 7 => (format!("{sign}{}.{zeros}{last}", rng.u8(..2)), "decimal"),
        8 => (format!("{sign}{whole}"), pick(rng, "float double")),
        _ => (pick(rng, "INF -INF NaN 1 -0 1e-31 1e-51").into(), pick(rng, "float double")),
    }
}

fn duration(rng: &mut Rng) -> (String, &'static str) {
    let (sign, months) = (pick(rng, "  -"), pick(rng, "0M 1M 2M 11M 12M 1Y 10Y 400Y"));
    let rest = pick(rng, "T0S T0.5S T45M T100M T2H T120M 1D T24H 28D 30D 31D 32D 59D 62D 365D 366D 146097D");
    match rng.u8(..3) {
        0 => (format!("{sign}P{months}"), pick(rng, "duration yearMonthDuration")),
        1 => (format!("{sign}P{rest}"), pick(rng, "duration dayTimeDuration")),
        _ => (format!("{sign}P{months}{rest}"), "duration"),
    }
}

const FAMILIES: u8 = 9;

fn literal(rng: &mut Rng, family: u8) -> String {
    let (lexical, name) = match family {
        0 => number(rng),
        1 => duration(rng),
        2 => (clock(rng), "time"),
        3 => (format!("{}{}", year(rng), zone(rng)), "gYear"),
        4 => (format!("{}-{}{}", year(rng), pick(rng, "01 02 12"), zone(rng)), "gYearMonth"),
        5 => (format!("{}-{}{}", year(rng), pick(rng, "01-01 01-02 12-31"), zone(rng)), "date"),
        6 => (format!("{}-{}T{}", year(rng), pick(rng, "01-01 12-31"), clock(rng)), "dateTime"),
        7 => (pick(rng, "true false 0 1").into(), "boolean"),
        _ => return format!("'{}'{}", pick(rng, " a ab B é \u{FFFD} 🦀"), pick(rng, " @en @fr")),
    };
    format!("'{lexical}'^^xsd:{name}")
}

/// The positions in each row, whose terms are `:0`, `:1` and so on.
fn positions(data: &Dataset, query: &str) -> Vec<Vec<usize>> {
    let row = |row: &String| row.split('\t').map(|cell| cell[1..].parse().expect(query)).collect();
    rows(data, query).iter().map(row).collect()
}

fn listed(terms: &[String], subject: &str, object: &str) -> String {
    let rows: String = terms.iter().enumerate().map(|(at, term)| format!("(:{at} {term}) ")).collect();
    format!("VALUES ({subject} {object}) {{ {rows} }}")
}

/// The pairs of positions that pass. No term is stored, and inside IF nothing is decided by ids or by an index.
fn passing(terms: &[String], condition: &str) -> BTreeSet<Vec<usize>> {
    let (left, right) = (listed(terms, "?s", "?a"), listed(terms, "?t", "?b"));
    let query = format!("SELECT ?s ?t {{ {left} {right} FILTER(IF({condition}, 1, 0) = 1) }}");
    positions(&Dataset::new(), &query).into_iter().collect()
}

fn check_sorting(data: &Dataset, pattern: &str, less: &BTreeSet<Vec<usize>>) {
    for (key, aggregate) in [("?a", "MIN"), ("DESC(?a)", "MAX")] {
        let precedes = |a: usize, b: usize| less.contains(&if aggregate == "MIN" { vec![a, b] } else { vec![b, a] });
        let query = format!("SELECT ?s {{ {pattern} }} ORDER BY {key} ?s");
        let sorted = positions(data, &query).concat();
        assert_eq!(sorted.len(), TERMS);
        for (at, &later) in sorted.iter().enumerate() {
            assert!(!sorted[..at].iter().any(|&earlier| precedes(later, earlier)), "{query} puts :{later} too late");
        }
        assert_eq!(positions(data, &format!("{query} LIMIT 5")).concat(), sorted[..5], "{query}");
        let best = format!("{{ SELECT ({aggregate}(?a) AS ?best) {{ {pattern} }} }}");
        let best = positions(data, &format!("SELECT ?s {{ {best} {{ {pattern} }} FILTER(sameTerm(?a, ?best)) }}"));
        assert!(!(0..TERMS).any(|other| precedes(other, best[0][0])), "{aggregate} of {pattern}");
    }
}

#[test]
fn sorting_filters_and_joins_agree_with_the_comparisons() {
    for (seed, family) in seeds(3).flat_map(|seed| (0..=FAMILIES).map(move |family| (seed, family))) {
        let mut rng = Rng::with_seed(seed);
        let term = |_| {
            let family = if family == FAMILIES { rng.u8(..FAMILIES) } else { family };
            literal(&mut rng, family)
        };
        let terms: Vec<_> = (0..TERMS).map(term).collect();
        let triples: Vec<_> = terms.iter().enumerate().map(|(at, term)| format!(":{at} :p {term} . ")).collect();
        let (stored, mut updated) = (dataset(&triples.concat()), dataset(&triples[..TERMS / 2].concat()));
        updated.update(&format!("INSERT DATA {{ {} }}", triples.concat()), &options()).unwrap();

        let less = passing(&terms, "?a < ?b");
        assert!(!less.is_empty());
        let computed = listed(&terms, "?s", "?x") + "BIND(COALESCE(STRDT(STR(?x), DATATYPE(?x)), ?x) AS ?a)";
        check_sorting(&stored, "?s :p ?a", &less);
        check_sorting(&updated, "?s :p ?a", &less);
        check_sorting(&Dataset::new(), &computed, &less);

        for operator in ["<", "<=", "=", ">"] {
            let pairs = passing(&terms, &format!("?a {operator} ?b"));
            let join = format!("SELECT ?s ?t {{ ?s :p ?a . ?t :p ?b FILTER(?a {operator} ?b) }}");
            assert_eq!(BTreeSet::from_iter(positions(&stored, &join)), pairs, "{join} of {terms:?}");
            for (at, term) in terms.iter().enumerate().take(6) {
                let query = format!("SELECT ?s {{ ?s :p ?a FILTER(?a {operator} {term}) }} ORDER BY ?s");
                let expected = BTreeSet::from_iter(pairs.iter().filter(|pair| pair[1] == at).map(|pair| pair[0]));
                assert_eq!(BTreeSet::from_iter(positions(&stored, &query).concat()), expected, "{query} of {terms:?}");
            }
        }
    }
}

#[test]
fn a_duration_is_less_where_it_ends_sooner_from_each_of_four_dates() {
    let mut rng = Rng::with_seed(0);
    let terms: Vec<_> = (0..TERMS).map(|_| literal(&mut rng, 1)).collect();
    let sooner = ["1696-09", "1697-02", "1903-03", "1903-07"]
        .map(|month| format!("'{month}-01T00:00:00Z'^^xsd:dateTime"))
        .map(|start| format!("{start} + ?a < {start} + ?b"));
    assert_eq!(passing(&terms, "?a < ?b"), passing(&terms, &sooner.join(" && ")));
    let long = "SELECT ('P999999999999999D'^^xsd:duration > 'P1Y'^^xsd:duration AS ?v) {}";
    assert_eq!(rows(&Dataset::new(), long), ["true"]);
}

#[test]
fn a_later_key_decides_between_equal_values() {
    let pairs = [
        ["'PT60M'^^xsd:dayTimeDuration", "'PT1H'^^xsd:duration"],
        ["'12:00:00Z'^^xsd:time", "'13:00:00+01:00'^^xsd:time"],
        ["'2020Z'^^xsd:gYear", "'2020+00:00'^^xsd:gYear"],
        ["1.00000000000000000000001", "01.000000000000000000000010"],
    ];
    for [one, other] in pairs {
        let data = dataset(&format!(":a :p {one} . :b :p {other} . :c :p {one} ."));
        for key in ["?o", "DESC(?o)"] {
            let query = format!("SELECT ?s {{ ?s :p ?o }} ORDER BY {key} ?s");
            assert_eq!(rows(&data, &query), [":a", ":b", ":c"], "{one}");
            assert_eq!(rows(&data, &format!("{query} LIMIT 2")), [":a", ":b"], "{one}");
        }
    }
}

#[test]
fn a_prefix_is_found_in_the_spelling_of_any_type() {
    let data =
        dataset(":a :p '2020'^^xsd:gYear, '2020-01'^^xsd:gYearMonth, '20:00:00'^^xsd:time, 'P1D'^^xsd:duration .");
    for (prefix, count) in [("20", 3), ("P", 1)] {
        assert_eq!(
            rows(&data, &format!("SELECT ?o {{ ?s :p ?o FILTER(STRSTARTS(STR(?o), '{prefix}')) }}")).len(),
            count
        );
    }
}
