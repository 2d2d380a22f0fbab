//! The language: its syntax, the W3C's suites, and queries and updates held against other evaluators.

mod cases;
mod large;
mod order;
mod regex;
mod update;
mod values;
mod w3c;
mod warnings;

use crate::support::example::{EXAMPLE, dataset, on_the_gpu, options, rows, written};
