//! The W3C's four formats for the answers of SELECT and ASK, byte for byte as `sparesults` writes them, except where
//! that would not read back: an invalid IRI in TSV, an IRI with a comma in CSV, and control characters in XML.

use std::ops::Range;

use super::Format;
use super::escape::{self, push};
use super::turtle::append_term;
use crate::base::{Error, ErrorKind};
use crate::model::{TermRef, Variable};
use crate::store::{QueryTerms, RowCopier, TermId};

const XML_START: &str = r#"<?xml version="1.0"?><sparql xmlns="http://www.w3.org/2005/sparql-results#"><head>"#;

/// A format that is not for rows stands for TSV.
impl Format {
    pub(super) fn boolean(self, value: bool, out: &mut Vec<u8>) {
        let value = if value { "true" } else { "false" };
        match self {
            Self::Json => push(out, [r#"{"head":{},"boolean":"#, value, "}"]),
            Self::Xml => push(out, [XML_START, "</head><boolean>", value, "</boolean></sparql>"]),
            _ => push(out, [value]),
        }
    }

    /// A variable's name never needs an escape.
    pub(super) fn header(self, names: &[(Variable, String)], out: &mut Vec<u8>) {
        let [start, before, after, between, end] = match self {
            Self::Csv => ["", "", "", ",", "\r\n"],
            Self::Json => [r#"{"head":{"vars":["#, "\"", "\"", ",", r#"]},"results":{"bindings":["#],
            Self::Xml => [XML_START, "<variable name=\"", "\"/>", "", "</head><results>"],
            _ => ["", "?", "", "\t", "\n"],
        };
        push(out, [start]);
        for (position, (_, name)) in names.iter().enumerate() {
            push(out, [if position == 0 { "" } else { between }, before, name, after]);
        }
        push(out, [end]);
    }

    pub(super) fn footer(self) -> &'static str {
        match self {
            Self::Json => "]}}",
            Self::Xml => "</results></sparql>",
            _ => "",
        }
    }
}

/// Buffers that serve row after row.
#[derive(Default)]
pub(super) struct Scratch {
    pub(super) term: String,
    rows: RowCopier,
}

/// The columns of a batch, in the order of the answer.
pub(super) struct ResultRows<'a> {
    pub(super) names: &'a [(Variable, String)],
    pub(super) columns: &'a [&'a [TermId]],
    pub(super) terms: &'a QueryTerms,
}

impl ResultRows<'_> {
    /// Appends these rows. In JSON each begins with a comma, which the writer takes off the very first.
    pub(super) fn append(
        &self,
        format: Format,
        rows: Range<usize>,
        scratch: &mut Scratch,
        out: &mut Vec<u8>,
    ) -> Result<(), Error> {
        match format {
            Format::Csv => rows.for_each(|row| self.append_csv(row, &mut scratch.term, out)),
            Format::Json => rows.for_each(|row| self.append_json(row, &mut scratch.term, out)),
            Format::Xml => rows.into_iter().try_for_each(|row| self.append_xml(row, &mut scratch.term, out))?,
            _ => _ = self.append_tsv(rows, None, scratch, out),
        }
        Ok(())
    }

    /// Returns false, and appends nothing, where the weights make too much text of these rows.
    pub(super) fn append_tsv(
        &self,
        rows: Range<usize>,
        weights: Option<&[u64]>,
        scratch: &mut Scratch,
        out: &mut Vec<u8>,
    ) -> bool {
        let other = &mut |id, out: &mut Vec<u8>| self.append_tsv_cell(id, &mut scratch.term, out);
        scratch.rows.locate(self.terms.dictionary(), self.columns, rows, other).append(weights, out)
    }

    fn append_tsv_cell(&self, id: TermId, scratch: &mut String, out: &mut Vec<u8>) {
        if id.is_bound() {
            match self.terms.get(id, scratch) {
                term if term.is_bare() => push(out, [term.value()]),
                term => append_term(term, escape::tsv, escape::iri, out),
            }
        }
    }

    fn append_csv(&self, row: usize, scratch: &mut String, out: &mut Vec<u8>) {
        for (position, column) in self.columns.iter().enumerate() {
            if position > 0 {
                out.push(b',');
            }
            if column[row].is_bound() {
                match self.terms.get(column[row], scratch) {
                    TermRef::Blank(label) => push(out, ["_:", label]),
                    term => escape::csv(term.value(), out),
                }
            }
        }
        push(out, ["\r\n"]);
    }

    fn bindings(&self, row: usize) -> impl Iterator<Item = (&str, TermId)> {
        let cells = self.names.iter().zip(self.columns).map(move |((_, name), column)| (name.as_str(), column[row]));
        cells.filter(|(_, id)| id.is_bound())
    }

    fn append_json(&self, row: usize, scratch: &mut String, out: &mut Vec<u8>) {
        push(out, [",{"]);
        for (position, (name, id)) in self.bindings(row).enumerate() {
            let term = self.terms.get(id, scratch);
            let (kind, attribute) = describe(term);
            push(out, [if position == 0 { "\"" } else { ",\"" }, name, r#"":{"type":""#, kind, r#"","value":""#]);
            escape::json(term.value(), out);
            if let Some((key, value)) = attribute {
                push(out, ["\",\"", key, "\":\""]);
                escape::json(value, out);
            }
            push(out, ["\"}"]);
        }
        out.push(b'}');
    }

    fn append_xml(&self, row: usize, scratch: &mut String, out: &mut Vec<u8>) -> Result<(), Error> {
        push(out, ["<result>"]);
        for (name, id) in self.bindings(row) {
            let term = self.terms.get(id, scratch);
            let (kind, attribute) = describe(term);
            push(out, ["<binding name=\"", name, "\"><", kind]);
            if let Some((key, value)) = attribute {
                push(out, [" ", key, "=\""]);
                escape::xml(value, true, out).map_err(|character| not_xml(character, name, term))?;
                out.push(b'"');
            }
            out.push(b'>');
            escape::xml_literal(term.value(), out).map_err(|character| not_xml(character, name, term))?;
            push(out, ["</", kind, "></binding>"]);
        }
        push(out, ["</result>"]);
        Ok(())
    }
}

#[cold]
fn not_xml(character: char, variable: &str, term: TermRef<'_>) -> Error {
    let (code, start) = (u32::from(character), term.to_string().chars().take(100).collect::<String>());
    let message =
        format!("XML cannot hold the character U+{code:04X}, which ?{variable} has in {start}: use JSON or TSV");
    Error::new(ErrorKind::Unsupported, message)
}

/// What JSON and XML call the term's kind, and the attribute that they give it.
fn describe(term: TermRef<'_>) -> (&'static str, Option<(&'static str, &str)>) {
    match term {
        TermRef::Iri(_) => ("uri", None),
        TermRef::Blank(_) => ("bnode", None),
        TermRef::String(_) => ("literal", None),
        TermRef::LangString { language, .. } => ("literal", Some(("xml:lang", language))),
        TermRef::Typed { datatype, .. } => ("literal", Some(("datatype", datatype))),
    }
}
