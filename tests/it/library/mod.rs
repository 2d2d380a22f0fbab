//! The library, as a program that depends on it meets it.

mod release_api;
