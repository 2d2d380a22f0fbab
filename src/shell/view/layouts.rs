//! The layouts of rows other than the boxed table.

use std::io::{self, Write};

use gsmat::{Error, Format, Term};
use unicode_width::UnicodeWidthStr;

use super::table::Excerpt;
use super::{Line, Span, Value, spell, style, text};

/// A line for each value, which is shown whole and with its datatype.
pub fn vertical(excerpt: Excerpt<'_>, colour: bool, out: &mut dyn Write) -> io::Result<()> {
    let names = excerpt.rows.columns();
    let width = names.iter().map(|name| name.width()).max().unwrap_or(0);
    let mut write = |line: Line| writeln!(out, "{}", style::paint(&line, colour).trim_end());
    for position in excerpt.positions() {
        let Some((row, number)) = position else {
            write(Line::styled("⋮", style::FAINT))?;
            continue;
        };
        write(Line::styled(format!("── row {} ──", text::count(number)), style::FAINT))?;
        for (column, name) in names.iter().enumerate() {
            let value = excerpt.rows.value(row, column);
            let mut cell = value.cell(excerpt.prefixes, usize::MAX);
            if let (Value::Term(term), true) = (&value, cell.is_number) {
                cell.text = spell(term, excerpt.prefixes);
            }
            let name = Span::styled(text::fit(name, width + 2), style::STRONG);
            write(Line::from(vec![name, Span::styled(cell.text, cell.style)]))?;
        }
    }
    Ok(())
}

pub fn markdown(excerpt: Excerpt<'_>, out: &mut dyn Write) -> io::Result<()> {
    let names = excerpt.rows.columns();
    let cell = |value: Value| value.cell(excerpt.prefixes, usize::MAX);
    let mut write = |cells: Vec<String>| writeln!(out, "| {} |", cells.join(" | "));
    write(names.iter().map(|name| markdown_text(name)).collect())?;
    let is_numeric = |column| excerpt.rows.len() > 0 && cell(excerpt.rows.value(0, column)).is_number;
    write((0..names.len()).map(|column| if is_numeric(column) { "---:" } else { "---" }.into()).collect())?;
    excerpt.values().try_for_each(|row| write(row.map(|value| markdown_text(&cell(value).text)).collect()))
}

/// Text in which nothing is markup.
fn markdown_text(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if "\\|`*_~[]<>&$".contains(character) {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}

/// CSV in which no cell can be taken for a formula.
pub fn spreadsheet(excerpt: Excerpt<'_>, out: &mut dyn Write) -> io::Result<()> {
    write!(out, "{}\r\n", excerpt.rows.columns().join(","))?;
    for row in excerpt.values() {
        let terms = row.map(Value::into_term);
        let cells: Vec<_> = terms.map(|term| term.as_ref().map(spreadsheet_cell).unwrap_or_default()).collect();
        write!(out, "{}\r\n", cells.join(","))?;
    }
    Ok(())
}

fn spreadsheet_cell(term: &Term) -> String {
    const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
    let value = term.value();
    if term.is_blank() {
        return term.to_string();
    }
    if term.is_numeric() && !value.ends_with("INF") {
        return value.into();
    }
    // Where the list separator is a semicolon or a tab, a cell also starts after those, and after a line break.
    const SEPARATORS: [char; 4] = [';', '\t', '\r', '\n'];
    let is_skipped = |character: char| character.is_whitespace() || character.is_control() || character == '"';
    let mut cell = String::from(if value.starts_with(['\t', '\r', '\n']) { "'" } else { "" });
    for piece in value.split_inclusive(SEPARATORS) {
        if piece.trim_start_matches(is_skipped).starts_with(FORMULA_STARTS) {
            cell.push('\'');
        }
        cell.push_str(piece);
    }
    let needs_quotes = cell.contains(SEPARATORS) || cell.contains([',', '"']);
    if needs_quotes { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell }
}

/// A command's rows in a W3C result format.
pub fn standard(excerpt: Excerpt<'_>, format: Format, out: &mut (dyn Write + Send)) -> Result<(), Error> {
    format.write_rows(excerpt.rows.columns(), excerpt.values().map(|row| row.map(Value::into_term).collect()), out)
}
