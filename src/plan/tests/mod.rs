//! The planner's own tests.

mod random;
mod reference;
