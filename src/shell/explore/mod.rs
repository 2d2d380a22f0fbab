//! Questions about the data that are answered from the matrices directly, and data to ask them of.

pub mod advice;
pub mod catalog;
pub mod generate;
pub mod search;
