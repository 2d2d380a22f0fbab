//! RDF terms and their order, with no ids.

mod calendar;
mod construct;
mod digits;
mod long_number;
mod number;
mod order;
mod quad;
mod term;
mod vocabulary;

pub use calendar::Calendar;
pub use digits::Digits;
pub use long_number::LongNumber;
pub use number::{Number, Operator, Unary};
pub use order::{Kind, SortKey};
pub use quad::Quad;
pub use term::{Term, TermRef, split_iri};
pub use vocabulary::*;

/// A variable of a query, by its position in the query's list of names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable(pub u32);

/// Namespaces by the name of their prefix.
pub type Prefixes = std::collections::BTreeMap<String, String>;
