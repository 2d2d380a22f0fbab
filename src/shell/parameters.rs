//! Finds misspelt parameters. A `$name` that is not set is a variable, so an update that has it matches everything.

use std::collections::BTreeSet;

use gsmat::syntax::{TokenKind, is_update, tokenize};

use super::{Failure, Outcome, Session};

/// The parameters that no statement has used.
#[derive(Default)]
pub struct UnusedParameters {
    /// Since they were last set.
    pub names: BTreeSet<String>,
    /// Those of `--set`, since the start.
    pub options: BTreeSet<String>,
}

impl UnusedParameters {
    pub fn note_uses_in(&mut self, text: &str) {
        if self.names.is_empty() && self.options.is_empty() {
            return;
        }
        for name in parameters_in(text) {
            self.names.remove(name);
            self.options.remove(name);
        }
    }
}

fn parameters_in(text: &str) -> impl Iterator<Item = &str> {
    let variables = tokenize(text).filter(|token| token.kind == TokenKind::Variable);
    variables.filter_map(|token| token.text(text).strip_prefix('$'))
}

/// Whether one name may be a slip for the other. Single letters, as in `$s $p $o`, are near nothing but themselves.
fn are_near(one: &str, other: &str) -> bool {
    let mut names = [one, other].map(str::to_lowercase);
    names.sort_by_key(|name| name.chars().count());
    let [short, long] = names.each_ref().map(|name| name.chars().count());
    let most_edits = ((long + 1) / 3).min(3);
    short >= 3 && names[1].contains(&names[0])
        || long - short <= most_edits && strsim::damerau_levenshtein(&names[0], &names[1]) <= most_edits
}

impl Session {
    /// Refuses an update with an unset `$name` that is near a set name without a use. It warns where that name has a
    /// use, but only in earlier statements.
    pub fn check_parameters(&mut self, request: &str) -> Outcome {
        let deferred = self.deferred_parameters.iter().map(|(name, _)| name);
        let set: BTreeSet<_> = self.options.parameters.keys().chain(deferred).map(String::as_str).collect();
        if set.is_empty() || !is_update(request) {
            return Ok(());
        }
        let written: BTreeSet<_> = parameters_in(request).collect();
        for unset in written.difference(&set) {
            for near in set.difference(&written).filter(|name| are_near(name, unset)) {
                let slip = format!("${unset} is not set, so it matches anything, while ${near} is set");
                let cure = format!("correct the name, or write ?{unset} for a variable");
                if self.unused_parameters.names.contains(*near) {
                    return Err(Failure::new(format!("this update is refused: {slip} and has no use; {cure}")));
                }
                self.presenter.warn(&format!("{slip}; {cure}"));
            }
        }
        Ok(())
    }

    pub fn warn_of_unused_options(&mut self) {
        for name in &self.unused_parameters.options {
            self.presenter.warn(&format!("--set {name} has no use: no statement has ${name}"));
        }
    }
}
