//! Tells from its first bytes which parser a stream is for, or what it is instead of RDF.

use crate::base::{Error, ErrorKind};
use crate::io::read::Syntax;

pub const WEB_PAGE: &str = "this is an HTML web page, not RDF: a download may have saved an error page in its place";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// N-Triples, N-Quads, Turtle or TriG, which one parser reads and tells apart.
    Text,
    Xml,
    Json,
}

impl From<Syntax> for Content {
    fn from(syntax: Syntax) -> Self {
        match syntax {
            Syntax::RdfXml => Self::Xml,
            Syntax::JsonLd => Self::Json,
            _ => Self::Text,
        }
    }
}

pub fn recognise(head: &[u8], told: Option<Syntax>, hint: Option<Syntax>) -> Result<Content, Error> {
    let text = String::from_utf8_lossy(head).to_ascii_lowercase();
    let text = text.trim_start_matches(|c: char| c.is_ascii_whitespace() || c == '\u{FEFF}');
    if let Some(format) = ontology_format(text) {
        return Err(not_rdf_ontology(format));
    }
    if let Some(message) = impostor(head, text) {
        return Err(Error::new(ErrorKind::Syntax, message));
    }
    let named_json = hint == Some(Syntax::JsonLd);
    let mut marks = text.chars().filter(|c| !c.is_ascii_whitespace());
    Ok(match (marks.next(), marks.next(), marks.next()) {
        _ if let Some(syntax) = told => syntax.into(),
        (Some('<'), ..) if is_xml(text) => Content::Xml,
        (Some('{'), Some('"'), _) | (Some('['), Some('{' | '['), _) | (Some('['), Some(']'), None) => Content::Json,
        (Some('['), Some('"' | '0'..='9'), _) | (Some('{' | '['), None, _) if named_json => Content::Json,
        _ => Content::Text,
    })
}

/// Turtle can begin with `<` too, but an IRI holds no attribute.
fn is_xml(text: &str) -> bool {
    let (tag, rest) = text.split_once('>').unwrap_or((text, ""));
    let has_attribute = tag.split_once(char::is_whitespace).is_some_and(|(_, rest)| rest.contains("xmlns"));
    let is_closed = rest.contains(&format!("</{}>", &tag[1..]));
    ["<?xml", "<?xpacket", "<!"].iter().any(|start| text.starts_with(start))
        || has_attribute
        || is_closed
        || tag == "<rdf:rdf"
}

/// The format of an ontology that is text but not RDF. Turtle begins in none of these ways.
fn ontology_format(text: &str) -> Option<&'static str> {
    let mut lines = text.split(['\n', '\r']).map(str::trim);
    let line = lines.find(|line| !line.is_empty() && !line.starts_with(['#', '!']))?;
    let (word, rest) = line.split_at(line.find([':', '(']).unwrap_or(line.len()));
    let (mark, value) = rest.split_at(rest.len().min(1));
    Some(match (word, mark, value.trim_start().chars().next()) {
        (_, "(", _) if matches!(word.trim_end(), "prefix" | "ontology") => "OWL's functional syntax",
        ("prefix", ":", Some(':' | 'a'..='z')) | ("ontology", ":", None | Some('<')) | ("class", ":", _) => {
            "OWL's Manchester syntax"
        }
        ("format-version" | "data-version" | "default-namespace" | "ontology", ":", _) => "the OBO format",
        ("[term]" | "[typedef]", ..) => "the OBO format",
        _ => return None,
    })
}

pub fn not_rdf_ontology(format: &str) -> Error {
    let cure =
        "convert it with ROBOT (`robot convert --input FILE --output FILE.ttl`), or save it as Turtle in Protégé";
    Error::new(ErrorKind::Syntax, format!("this is {format}, which is not RDF: {cure}"))
}

/// What the stream is, if it is something that gets mistaken for RDF. `text` is its head in lower case.
fn impostor(head: &[u8], text: &str) -> Option<&'static str> {
    let begins = |starts: &[&str]| starts.iter().any(|start| text.starts_with(start));
    Some(match head {
        [b'P', b'K', 3, 4, ..] => "this is a zip archive: unpack it, and load its files or their folder",
        [b'7', b'z', 0xBC, 0xAF, ..] => "this is a 7z archive: unpack it, and load its files or their folder",
        _ if head.get(257..262) == Some(b"ustar") && head[..257].contains(&0) => {
            "this is a tar archive: unpack it, and load its files or their folder"
        }
        _ if begins(&["version https://git-lfs"]) => {
            "this is a Git LFS pointer, not the data that it stands for: fetch that with `git lfs pull`"
        }
        _ if begins(&["<!doctype html", "<html>", "<html ", "<html\n", "<html\r", "<head>", "<body>"]) => WEB_PAGE,
        [b'4' | b'5', b'0'..=b'9', b'0'..=b'9', b' ' | b':', ..] => {
            "this is a web server's error message, not RDF: a download has saved an error page in its place"
        }
        _ if begins(&["$hdt"]) => "this is HDT: convert it to N-Triples with `hdt2rdf`",
        _ if begins(&["%pdf"]) => "this is a PDF document, not RDF",
        [first, ..] if head.contains(&0) && !first.is_ascii_graphic() && !first.is_ascii_whitespace() => {
            "this is binary data: it is no RDF syntax and no snapshot, or its beginning is damaged"
        }
        _ => return None,
    })
}
