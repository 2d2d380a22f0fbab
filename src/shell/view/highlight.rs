//! Colours for statements.

use std::ops::Range;

use gsmat::syntax::{Token, TokenKind, is_keyword, tokenize};
use ratatui::style::Style;

use super::{Line, Span, style, text};
use crate::shell::commands;

/// The style of each run of a text. The runs cover it, in order.
pub fn styles(text: &str) -> Vec<(Range<usize>, Style)> {
    let (mut runs, mut start) = (Vec::new(), 0);
    // Commands are recognised only before any SPARQL: after it, `:name` may be a prefixed name.
    while text[start..].starts_with(':') {
        let end_of = |wanted: fn(char) -> bool| text[start..].find(wanted).map_or(text.len(), |at| start + at);
        let (name_end, line_end) = (end_of(char::is_whitespace), end_of(|character| character == '\n'));
        let name = &text[start + 1..name_end];
        runs.push((start..name_end, if commands::find(name).is_some() { style::KEYWORD } else { style::PLAIN }));
        start = if commands::takes_query(name) { name_end } else { text.len().min(line_end + 1) };
        runs.push((name_end..start, style::PLAIN));
    }
    let rest = &text[start..];
    let run = |token: Token| (start + token.start..start + token.end, style_of(token.kind, token.text(rest)));
    runs.into_iter().chain(tokenize(rest).map(run)).collect()
}

fn style_of(kind: TokenKind, text: &str) -> Style {
    use TokenKind::*;
    match kind {
        Word if is_keyword(text) => style::KEYWORD,
        Variable => style::VARIABLE,
        Iri | UnclosedIri | PrefixedName => style::IRI,
        String | UnclosedString | LanguageTag | Integer | Decimal | Double => style::LITERAL,
        Comment | BlankNode => style::FAINT,
        Unknown => style::ERROR,
        _ => style::PLAIN,
    }
}

/// One part of a text, given the [`styles`] of the whole.
pub fn part(text: &str, styles: &[(Range<usize>, Style)], part: Range<usize>) -> Line {
    let runs = styles[styles.partition_point(|(run, _)| run.end <= part.start)..].iter();
    let span = |(run, style): &(Range<usize>, Style)| {
        Span::styled(text[run.start.max(part.start)..run.end.min(part.end)].to_owned(), *style)
    };
    runs.take_while(|(run, _)| run.start < part.end).map(span).collect()
}

/// The start of a piece of SPARQL, on one line.
pub fn fragment(sparql: &str) -> impl Iterator<Item = Span> {
    const MOST_TOKENS: usize = 300;
    tokenize(sparql).take(MOST_TOKENS).map(|token| {
        let spelled = token.text(sparql);
        Span::styled(text::escape(spelled).into_owned(), style_of(token.kind, spelled))
    })
}

/// The line in exactly `columns` columns.
pub fn fit(line: Line, columns: usize) -> Line {
    let (mut fitted, mut room) = (Line::default().style(line.style), columns);
    let is_cut = line.width() > columns;
    for span in line.spans {
        if is_cut && span.width() >= room {
            fitted.push_span(Span::styled(text::fit(&format!("{}  ", span.content), room), span.style));
            return fitted;
        }
        room -= span.width();
        fitted.push_span(span);
    }
    fitted.push_span(" ".repeat(room));
    fitted
}
