//! What a load keeps though it is irregular, or skips though it is broken: how often, and where first.

use std::collections::BTreeMap;
use std::fmt::Display;

use crate::base::{Error, ErrorKind, Place};

const EXAMPLE_CHARACTERS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Irregular {
    Iri,
    RelativeIri,
    LanguageTag,
    MissingLanguage,
    SurrogatePair,
    BareValue,
    LocalName,
    XmlName,
    MisplacedAttribute,
    IgnoredTriple,
}

impl Irregular {
    /// Its name, in which `*` marks where the plural has an `s`, and what was done with it.
    fn words(self) -> [&'static str; 2] {
        match self {
            Self::Iri => ["invalid IRI* (with a space, a '|', a stray '%' or the like)", "kept as written"],
            Self::RelativeIri => ["relative IRI* with no base", "kept as written"],
            Self::LanguageTag => ["ill-formed language tag*", "kept"],
            Self::MissingLanguage => ["rdf:langString* with no language tag", "kept"],
            Self::SurrogatePair => ["escaped surrogate pair*", "read as one character"],
            Self::IgnoredTriple => ["triple* with an invalid IRI or language tag", "left out as JSON-LD prescribes"],
            Self::LocalName => ["prefixed name* with a character that Turtle forbids, such as – or ’", "kept"],
            Self::XmlName => ["rdf:ID* or rdf:nodeID* whose value is no XML name", "kept"],
            Self::MisplacedAttribute => ["attribute* out of place in RDF/XML", "left out"],
            Self::BareValue => ["bare number* or Boolean* in N-Triples or N-Quads", "read as in Turtle"],
        }
    }

    pub fn refusal(self) -> Error {
        Error::new(ErrorKind::Syntax, format!("{}: --strict refuses it", self.words()[0].replace('*', "")))
    }
}

#[derive(Default)]
pub struct Warnings {
    irregular: BTreeMap<Irregular, (u64, Place)>,
    /// What the first of a kind was, where its place is too coarse to show that.
    examples: BTreeMap<Irregular, String>,
    pub skipped_lines: u64,
    first_skipped: Option<Error>,
}

impl Warnings {
    pub fn irregular(&mut self, kind: Irregular, place: impl FnOnce() -> Place) {
        self.irregular.entry(kind).or_insert_with(|| (0, place())).0 += 1;
    }

    pub fn irregular_like(&mut self, kind: Irregular, example: &dyn Display, place: impl FnOnce() -> Place) {
        if !self.irregular.contains_key(&kind) {
            let shown = example.to_string().replace(char::is_control, "\u{FFFD}");
            self.examples.insert(kind, shown.chars().take(EXAMPLE_CHARACTERS).collect());
        }
        self.irregular(kind, place);
    }

    pub fn skipped(&mut self, lines: u64, cause: impl FnOnce() -> Error) {
        self.skipped_lines += lines;
        self.first_skipped.get_or_insert_with(cause);
    }

    /// Adds the irregularities of later input.
    pub fn append(&mut self, later: Self) {
        self.examples.extend(later.examples.into_iter().filter(|(kind, _)| !self.irregular.contains_key(kind)));
        for (kind, (count, place)) in later.irregular {
            self.irregular.entry(kind).or_insert((0, place)).0 += count;
        }
    }

    pub fn messages(&self) -> Vec<String> {
        let irregular = self.irregular.iter().map(|(kind, (count, place))| {
            let [name, outcome] = kind.words();
            let message = match count {
                1 => format!("1 {}, {outcome}", name.replace('*', "")),
                _ => format!("{count} {}, {outcome}; this is the first", name.replace('*', "s")),
            };
            let example = self.examples.get(kind).map_or(String::new(), |example| format!(": {example}"));
            Error::new(ErrorKind::Syntax, message + &example).at(place.clone())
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
