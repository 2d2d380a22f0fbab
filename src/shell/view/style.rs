//! The palette. It names the terminal's own colours and sets no background, so it suits light and dark themes.

use ratatui::style::{Color, Modifier, Style};

use super::Line;

pub const PLAIN: Style = Style::new();
pub const STRONG: Style = PLAIN.add_modifier(Modifier::BOLD);
pub const FAINT: Style = PLAIN.add_modifier(Modifier::DIM);
pub const SELECTED: Style = PLAIN.add_modifier(Modifier::REVERSED);
pub const KEYWORD: Style = STRONG;
pub const VARIABLE: Style = PLAIN.fg(Color::Magenta);
pub const IRI: Style = PLAIN.fg(Color::Cyan);
pub const LITERAL: Style = PLAIN.fg(Color::Green);
pub const ACCENT: Style = PLAIN.fg(Color::Cyan);
pub const WARNING: Style = STRONG.fg(Color::Magenta);
pub const ERROR: Style = STRONG.fg(Color::Red);

/// Whether the user's environment lets a terminal show colour.
pub fn colour_is_wanted() -> bool {
    let variable = |name| std::env::var_os(name).unwrap_or_default();
    variable("NO_COLOR").is_empty() && variable("TERM") != "dumb"
}

/// The line's text, with escape sequences for its styles if `colour` is set.
pub fn paint(line: &Line, colour: bool) -> String {
    let mut painted = String::new();
    for span in &line.spans {
        match select_graphic_rendition(line.style.patch(span.style)) {
            codes if colour && !codes.is_empty() => painted.extend(["\x1b[", &codes, "m", &span.content, "\x1b[0m"]),
            _ => painted.push_str(&span.content),
        }
    }
    painted
}

fn select_graphic_rendition(style: Style) -> String {
    let modifiers = [(Modifier::BOLD, "1"), (Modifier::DIM, "2"), (Modifier::REVERSED, "7")];
    let colours = [(Color::Red, "31"), (Color::Green, "32"), (Color::Magenta, "35"), (Color::Cyan, "36")];
    let modifiers = modifiers.iter().filter(|(modifier, _)| style.add_modifier.contains(*modifier)).map(|pair| pair.1);
    let colour = colours.iter().filter(|(colour, _)| style.fg == Some(*colour)).map(|pair| pair.1);
    modifiers.chain(colour).collect::<Vec<_>>().join(";")
}
