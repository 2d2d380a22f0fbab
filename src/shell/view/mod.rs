//! How things look. Each view gives styled lines, which the prompt prints and the full screen draws.

pub mod charts;
pub mod highlight;
pub mod layouts;
pub mod plan;
mod rows;
pub mod style;
pub mod table;
pub mod text;

pub use rows::{Cell, Rows, Value, spell};

pub type Line = ratatui::text::Line<'static>;
pub type Span = ratatui::text::Span<'static>;
