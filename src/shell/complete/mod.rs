//! Completion, for the prompt and the full screen alike.

mod paths;
mod position;
mod terms;

use gsmat::syntax::{TokenKind, keywords, tokenize};
use gsmat::{Dataset, QueryOptions, Syntax};
use position::Position;

use super::commands::{self, Command, Takes, load};
use super::names::PrefixSource;
use super::{Outcome, Session, script};

/// What there is to complete with: the session as it was before a statement was typed.
#[derive(Default)]
pub struct Vocabulary {
    pub dataset: Dataset,
    pub options: QueryOptions,
    /// The names of the prefixes, those of the data before the well-known ones.
    prefix_names: Vec<String>,
}

/// The texts that could replace the one from `start` to the cursor, the likeliest first.
#[derive(Debug, Default)]
pub struct Completions {
    pub start: usize,
    pub candidates: Vec<String>,
}

impl Vocabulary {
    pub fn of(session: &mut Session) -> Outcome<Self> {
        session.invent_names()?;
        let mut names: Vec<_> = session.names.with_sources(&session.dataset).into_iter().collect();
        names.sort_by_key(|(_, (_, source))| *source == PrefixSource::WellKnown);
        let prefix_names = names.into_iter().map(|(name, _)| format!("{name}:")).collect();
        Ok(Self { dataset: session.dataset.clone(), options: session.options.clone(), prefix_names })
    }

    pub fn complete(&self, text: &str, cursor: usize) -> Completions {
        let before = &text[..cursor];
        let (earlier_lines, line) = before.split_at(before.rfind('\n').map_or(0, |at| at + 1));
        // At the start of a further line Tab indents, as it does in a query that is pasted key by key.
        if line.trim().is_empty() && !earlier_lines.is_empty() {
            return Completions { start: cursor, candidates: vec!["  ".into()] };
        }
        let command = line.trim_start().strip_prefix(':').filter(|_| script::unfinished(earlier_lines).is_none());
        let (word, candidates) = match command.map(|command| command.split_once(char::is_whitespace).ok_or(command)) {
            Some(Err(name)) => (name, starting_with(name, commands::all().map(Command::name))),
            Some(Ok((name, arguments))) if !commands::takes_query(name) => self.argument(name, arguments),
            _ => {
                let word = word_before(before);
                (word, self.sparql(word, Position::after(&before[..cursor - word.len()]), text))
            }
        };
        Completions { start: cursor - word.len(), candidates }
    }

    fn argument<'a>(&self, name: &str, arguments: &'a str) -> (&'a str, Vec<String>) {
        let word = word_before(arguments);
        let rules = || self.options.optimizer.rules().map(|rule| rule.name);
        let candidates = match commands::find(name).map(|command| command.takes) {
            Some(Takes::Paths) if name == "load" && word.starts_with('-') => {
                starting_with(word, load::flags().map(|flag| format!("--{}", flag.get_id())))
            }
            Some(Takes::Paths) if arguments[..arguments.len() - word.len()].trim_end().ends_with("--syntax") => {
                starting_with(word, Syntax::ALL.iter().map(|syntax| syntax.name()))
            }
            Some(Takes::Paths) => return paths::complete(arguments),
            Some(Takes::Word(words)) => starting_with(word, words),
            Some(Takes::Setting(_, choices, more)) => starting_with(word, choices().iter().chain(more)),
            Some(Takes::CommandName) => {
                let name = word.trim_start_matches(':');
                return (name, starting_with(name, commands::all().map(Command::name)));
            }
            Some(Takes::Rule) if arguments.trim_start() != word => starting_with(word, ["on", "off"]),
            Some(Takes::Rule) => starting_with(word, rules().chain(["all"])),
            Some(Takes::Prefix) => starting_with(word, &self.prefix_names),
            Some(Takes::Term) => self.entities(word),
            Some(Takes::Predicate) => self.predicates(word),
            _ => Vec::new(),
        };
        (word, candidates)
    }

    fn sparql(&self, word: &str, position: Position, text: &str) -> Vec<String> {
        if word.starts_with(['?', '$']) {
            return self.variables(word, text);
        }
        let keywords = || {
            let is_lower_case = word.starts_with(char::is_lowercase);
            let as_typed = move |keyword: String| if is_lower_case { keyword.to_lowercase() } else { keyword };
            starting_with(word, keywords()).into_iter().map(as_typed)
        };
        let terms = match position {
            Position::Quoted => return Vec::new(),
            Position::PrefixName => {
                let declarations = self.options.prefixes.iter().map(|(name, iri)| format!("{name}: <{iri}>"));
                return starting_with(word, declarations);
            }
            Position::Predicate => self.predicates(word),
            Position::Class => self.classes(word),
            Position::Clause | Position::Expression if !word.contains([':', '<']) => Vec::new(),
            Position::Subject if !word.is_empty() && !word.contains([':', '<']) => Vec::new(),
            _ => self.entities(word),
        };
        match position {
            _ if !terms.is_empty() => terms,
            Position::Clause if keywords().next().is_some() => keywords().collect(),
            _ => keywords().chain(self.entities(word)).collect(),
        }
    }

    fn variables(&self, word: &str, text: &str) -> Vec<String> {
        let used = tokenize(text).filter(|token| token.kind == TokenKind::Variable).map(|token| token.text(text));
        let mut variables = starting_with(word, used);
        variables.extend(starting_with(word, self.options.parameters.keys().map(|name| format!("${name}"))));
        let mut seen = std::collections::HashSet::from([word.to_owned()]);
        variables.retain(|variable| seen.insert(variable.clone()));
        variables
    }
}

fn starting_with(word: &str, candidates: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
    let matching = candidates.into_iter().filter(|candidate| starts_alike(candidate.as_ref(), word));
    matching.map(|candidate| candidate.as_ref().into()).collect()
}

fn starts_alike(text: &str, start: &str) -> bool {
    text.get(..start.len()).is_some_and(|found| found.eq_ignore_ascii_case(start))
}

/// The name, variable or unfinished IRI that the text ends in.
fn word_before(text: &str) -> &str {
    let chunk = text.rsplit(char::is_whitespace).next().unwrap_or_default();
    let is_iri = |rest: &str| !rest.contains('>') && !rest[1..].starts_with(|first: char| !first.is_alphabetic());
    if let Some(iri) = chunk.rfind('<').map(|at| &chunk[at..]).filter(|rest| is_iri(rest)) {
        return iri;
    }
    let name = chunk.rsplit(|c: char| !c.is_alphanumeric() && !"_-:.%?$".contains(c)).next().unwrap_or_default();
    name[name.rfind(['?', '$']).unwrap_or(0)..].trim_start_matches('.')
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The candidates at the `|`.
    fn candidates(text: &str) -> Vec<String> {
        let vocabulary = Vocabulary::of(&mut Session::with_sample_data()).unwrap();
        vocabulary.complete(&text.replace('|', ""), text.find('|').unwrap()).candidates
    }

    #[test]
    fn commands_and_their_arguments() {
        assert_eq!(candidates(":ex|"), ["export", "explain"]);
        assert_eq!(candidates(":format s|"), ["spreadsheet"]);
        assert_eq!(candidates(":load --sk|"), ["--skip-bad-lines"]);
        assert_eq!(candidates(":load sample-data/so|"), ["sample-data/solar.ttl"]);
        assert_eq!(candidates(":spy vis|"), ["sol:visited"]);
    }

    #[test]
    fn the_place_in_a_triple_decides_and_the_commonest_lead() {
        assert_eq!(candidates("SELECT * { ?s sol:|")[..2], ["sol:visited", "sol:radiusKm"]);
        assert_eq!(candidates("SELECT * { ?s a sol:|")[..2], ["sol:Satellite", "sol:Probe"]);
        assert_eq!(
            candidates(":explain SELECT * { ?s a ?c ; sol:orbits sol:J|"),
            ["sol:Jupiter", "sol:Juno", "sol:JAXA"]
        );
        assert_eq!(candidates("ASK { ?s sol:orbits/sol:ra|"), ["sol:radiusKm"]);
        assert_eq!(candidates("ASK {\n <http://example.org/solar/Ph|"), ["<http://example.org/solar/Phobos>"]);
    }

    #[test]
    fn keywords_variables_and_prefixes() {
        assert_eq!(candidates("sel|"), ["select"]);
        assert_eq!(candidates("SELECT ?m| { ?moon ?p ?mass }"), ["?moon", "?mass"]);
        assert_eq!(candidates("ASK { ?s ?p ?o OPT|"), ["OPTIONAL"]);
        assert_eq!(candidates("PREFIX ow|"), ["owl: <http://www.w3.org/2002/07/owl#>"]);
        assert!(candidates("ASK { ?s ?p \"sel|").is_empty());
    }
}
