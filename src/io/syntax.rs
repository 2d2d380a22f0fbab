//! The RDF syntaxes and compressions, and what a file's name says of them.

use std::fmt;
use std::str::FromStr;

use crate::base::{Error, ErrorKind};

/// A way to write RDF down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Syntax {
    /// A triple on each line.
    NTriples,
    /// N-Triples with a graph on each line.
    NQuads,
    /// Triples with prefixes and abbreviations.
    Turtle,
    /// Turtle with named graphs.
    TriG,
    /// RDF/XML.
    RdfXml,
    /// JSON-LD, without remote contexts.
    JsonLd,
}

impl Syntax {
    /// Every syntax.
    pub const ALL: &[Self] = &[Self::NTriples, Self::NQuads, Self::Turtle, Self::TriG, Self::RdfXml, Self::JsonLd];

    /// The name that [`FromStr`] reads, as it also reads the syntax's file extensions.
    pub fn name(self) -> &'static str {
        self.spellings().1[0]
    }

    /// The title, and then the name and the other file extensions.
    fn spellings(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Self::NTriples => ("N-Triples", &["ntriples", "nt"]),
            Self::NQuads => ("N-Quads", &["nquads", "nq"]),
            Self::Turtle => ("Turtle", &["turtle", "ttl", "n3"]),
            Self::TriG => ("TriG", &["trig"]),
            Self::RdfXml => ("RDF/XML", &["rdfxml", "rdf", "rdfs", "owl", "xml"]),
            Self::JsonLd => ("JSON-LD", &["jsonld", "json"]),
        }
    }

    fn spelled(word: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|syntax| syntax.spellings().1.contains(&word))
    }

    pub(crate) fn has_graphs(self) -> bool {
        matches!(self, Self::NQuads | Self::TriG | Self::JsonLd)
    }
}

impl FromStr for Syntax {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::spelled(&name.to_lowercase().replace(['-', '/', '_'], "")).ok_or_else(|| {
            let names = Self::ALL.iter().map(|syntax| syntax.name()).collect::<Vec<_>>().join(", ");
            Error::new(ErrorKind::Unsupported, format!("unknown syntax '{name}': the syntaxes are {names}"))
        })
    }
}

impl fmt::Display for Syntax {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.spellings().0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

/// What the extensions of a name such as `data.TTL.gz` say.
pub fn named_by(name: &str) -> (Option<Syntax>, Option<Compression>) {
    let (extension, compression) = extensions(name);
    (Syntax::spelled(&extension), compression)
}

/// Whether a file of this name is loaded with its folder. RDF/JSON is only read, and known by its content.
pub fn is_rdf_name(name: &str) -> bool {
    named_by(name).0.is_some() || extensions(name).0 == "rj"
}

fn extensions(name: &str) -> (String, Option<Compression>) {
    let name = name.to_lowercase();
    let mut extensions = name.split('.').skip(1).collect::<Vec<_>>();
    let compression = extensions.last().and_then(|&last| match last {
        "gz" | "gzip" => Some(Compression::Gzip),
        "bz2" | "bzip2" => Some(Compression::Bzip2),
        "xz" => Some(Compression::Xz),
        "zst" | "zstd" => Some(Compression::Zstd),
        _ => None,
    });
    extensions.pop_if(|_| compression.is_some());
    (extensions.pop().unwrap_or_default().into(), compression)
}
