//! What a load keeps though it is irregular, or skips though it is broken: how often, and where first.

use std::collections::BTreeMap;

use crate::base::{Error, ErrorKind, Place};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Irregular {
    Iri,
    RelativeIri,
    LanguageTag,
    MissingLanguage,
    SurrogatePair,
    BareValue,
    IgnoredTriple,
}

impl Irregular {
    /// One of the kind, several, and what was done with them.
    fn words(self) -> [&'static str; 3] {
        match self {
            Self::Iri => [
                "invalid IRI (with a space, a '|', a stray '%' or the like)",
                "invalid IRIs (with a space, a '|', a stray '%' or the like)",
                "kept as written",
            ],
            Self::RelativeIri => ["relative IRI with no base", "relative IRIs with no base", "kept as written"],
            Self::LanguageTag => ["ill-formed language tag", "ill-formed language tags", "kept"],
            Self::MissingLanguage => {
                ["rdf:langString with no language tag", "rdf:langStrings with no language tag", "kept"]
            }
            Self::SurrogatePair => ["escaped surrogate pair", "escaped surrogate pairs", "read as one character"],
            Self::IgnoredTriple => [
                "triple with an invalid IRI or language tag",
                "triples with an invalid IRI or language tag",
                "left out as JSON-LD prescribes",
            ],
            Self::BareValue => [
                "bare number or Boolean in N-Triples or N-Quads",
                "bare numbers or Booleans in N-Triples or N-Quads",
                "read as in Turtle",
            ],
        }
    }

    pub fn refusal(self) -> Error {
        Error::new(ErrorKind::Syntax, format!("{}: --strict refuses it", self.words()[0]))
    }
}

#[derive(Default)]
pub struct Warnings {
    irregular: BTreeMap<Irregular, (u64, Place)>,
    pub skipped_lines: u64,
    first_skipped: Option<Error>,
}

impl Warnings {
    pub fn irregular(&mut self, kind: Irregular, place: impl FnOnce() -> Place) {
        self.irregular.entry(kind).or_insert_with(|| (0, place())).0 += 1;
    }

    pub fn skipped(&mut self, lines: u64, cause: impl FnOnce() -> Error) {
        self.skipped_lines += lines;
        self.first_skipped.get_or_insert_with(cause);
    }

    /// Adds the irregularities of later input.
    pub fn append(&mut self, later: Self) {
        for (kind, (count, place)) in later.irregular {
            self.irregular.entry(kind).or_insert((0, place)).0 += count;
        }
    }

    pub fn messages(&self) -> Vec<String> {
        let irregular = self.irregular.iter().map(|(kind, (count, place))| {
            let [one, several, outcome] = kind.words();
            let message = match count {
                1 => format!("1 {one}, {outcome}"),
                _ => format!("{count} {several}, {outcome}; this is the first"),
            };
            Error::new(ErrorKind::Syntax, message).at(place.clone())
        });
        let skipped = self.first_skipped.iter().map(|first| {
            let message = match self.skipped_lines {
                1 => format!("skipped 1 bad line: {}", first.message()),
                count => format!("skipped {count} bad lines; this is the first: {}", first.message()),
            };
            Error::new(ErrorKind::Syntax, message).at(first.place().clone())
        });
        irregular.chain(skipped).map(|warning| warning.to_string()).collect()
    }
}
