//! Loading and exporting, through the library's API.

mod corpora;
mod documents;
mod export;
mod limits;
mod messages;
mod round_trip;
mod sources;
mod w3c;

use crate::support::loading::*;
