//! Stands in for the parts of the library that are not there yet.
#![allow(dead_code)]

use gsmat::{Dataset, Error, QueryOptions};

fn lacking<T>(what: &str) -> Result<T, Error> {
    Err(std::io::Error::other(format!("{what} is not supported yet")).into())
}
pub struct UpdateReport {
    pub inserted: u64,
    pub deleted: u64,
    pub warnings: Vec<String>,
}
pub trait Update {
    fn update(&mut self, _: &str, _: &QueryOptions) -> Result<UpdateReport, Error> {
        lacking("SPARQL Update")
    }
}
impl Update for Dataset {}
