//! The W3C's suites of queries.

use gsmat::{GpuMode, QueryOptions};

use super::on_the_gpu;
use crate::support::manifest::{Checkout, run_all};
use crate::support::w3c::{check_syntax, evaluate_queries, query_tests};

#[test]
fn query_syntax() {
    let Some(checkout) = Checkout::find() else { return };
    let passed = run_all(&query_tests(&checkout, true), &[], |test| check_syntax(&checkout, test));
    println!("{passed} tests of query syntax pass");
}

#[test]
fn queries_on_the_cpu() {
    let mut options = QueryOptions::default();
    options.gpu_mode = GpuMode::Off;
    evaluate_queries(&options, &[], |text, _| Ok(text.to_owned()));
}

#[test]
fn queries_on_the_gpu() {
    let Some(options) = on_the_gpu(QueryOptions::default()) else { return };
    evaluate_queries(&options, &[], |text, _| Ok(text.to_owned()));
}
