//! A snapshot of format 1 answers as its data does.

use gsmat::Dataset;

use crate::support::example::rows;
use crate::support::loading::{lines, load, load_with, options, source};
use crate::support::project;

const VALUES: &str = "tests/snapshots/version-1-values.gsmat";

#[test]
fn it_opens_whole_and_sorts_by_value() {
    let text = load(project(VALUES).with_extension("trig"));
    // The limit leaves no room to sort the terms.
    for memory_limit in [None, Some(4000)] {
        let (dataset, _) = load_with(project(VALUES), &options(|options| options.memory_limit = memory_limit)).unwrap();
        assert_eq!((lines(&dataset), dataset.prefixes()), (lines(&text), text.prefixes()));
        let sorted = |pattern: &str| {
            rows(&dataset, &format!("SELECT (STR(?o) AS ?v) {{ {pattern} }} ORDER BY ?o")).join(" ").replace('"', "")
        };
        assert_eq!(sorted(":span :is ?o"), "PT45M PT100M PT2H P2M P1Y");
        assert_eq!(sorted(":time :is ?o"), "09:30:00+05:00 06:00:00Z 23:00:00+10:00");
        assert_eq!(sorted(":year :is ?o"), "-0300 -0044 1999 12000");
        assert_eq!(sorted(":month :is ?o"), "-0300-01 -0044-03 1999-12");
        assert_eq!(sorted("?s :is ?o FILTER(?o < 0)"), "-1.0000000000000000000002 -1.0000000000000000000001 -1");
        assert_eq!(
            sorted("?s :is ?o FILTER(?o > 0.5)"),
            "0.99999999999999999999999 1 2.5e0 999999999999999999999999999999 1000000000000000000000000000001"
        );
        assert_eq!(sorted("?s :is ?o FILTER(?o = 'PT120M'^^xsd:dayTimeDuration)"), "PT2H");
        assert_eq!(rows(&dataset, "SELECT ?s { ?s :is '-0044'^^xsd:gYear }"), [":year"]);
    }
}

#[test]
fn it_loads_before_and_after_other_data() {
    let more = || source("more.ttl", "<urn:s> <urn:p> 'PT45M'^^<http://www.w3.org/2001/XMLSchema#dayTimeDuration> .");
    let (mut first, mut last) = (Dataset::new(), Dataset::new());
    first.load([project(VALUES).into(), more()], &Default::default()).unwrap();
    last.load([more(), project(VALUES).into()], &Default::default()).unwrap();
    for dataset in [first, last] {
        assert_eq!(dataset.len(), load(project(VALUES)).len() + 1);
        assert_eq!(rows(&dataset, "SELECT ?s { <urn:s> <urn:p> ?o . ?s :is ?o }"), [":span"]);
    }
}
