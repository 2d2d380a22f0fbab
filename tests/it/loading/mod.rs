//! Loading and exporting, through the library's API.

mod cases;
mod corpora;
mod documents;
mod export;
mod json;
mod limits;
mod messages;
mod rdf_xml;
mod round_trip;
mod sources;
mod w3c;

use crate::support::loading::*;
